"""A user's session, undo and saved portfolios."""
