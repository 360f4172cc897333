"""Suspect prices, and their remedies."""
