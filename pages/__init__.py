"""The pages: one script each. Their parts are in the folders beside them."""
