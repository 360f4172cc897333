"""Statements and lists of holdings."""
