"""Where prices come from, other than files: the sample and Yahoo Finance."""
