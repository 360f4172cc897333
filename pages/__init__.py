"""The pages: one script each. Their shared parts are in ``pages.common``."""
