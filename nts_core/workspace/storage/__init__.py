"""The workspace file, and the store of saved portfolios."""
