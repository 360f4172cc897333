"""Presentation only: figures, tables, HTML and Excel."""
