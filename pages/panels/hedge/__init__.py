"""Parts of the Hedge page."""
