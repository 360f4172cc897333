"""Parts of the page with the MCT table."""
