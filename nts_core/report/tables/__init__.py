"""Results in tables, with their units."""
