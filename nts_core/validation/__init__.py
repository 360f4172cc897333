"""Out-of-sample tests and estimation uncertainty."""
