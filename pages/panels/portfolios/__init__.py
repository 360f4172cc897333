"""Parts of the Saved portfolios page."""
