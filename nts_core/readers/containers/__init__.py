"""File formats, each opened as grids of text cells."""
