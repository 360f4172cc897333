"""Workspaces, and the figures, tables and documents made from them."""
