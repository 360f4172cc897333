"""Parts of the Stress page."""
