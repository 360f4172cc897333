"""What a portfolio loses when chosen series make chosen moves."""
