"""Plotly figures. Each function returns a ``go.Figure``."""
