"""Edits, hedges and orders."""
