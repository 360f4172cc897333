"""Parts of the Prices and holdings page."""
