"""Dates, numbers and units, as cells spell them."""
