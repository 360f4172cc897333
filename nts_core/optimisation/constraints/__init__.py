"""The constraints on a portfolio."""
