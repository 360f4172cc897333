"""A report as HTML, Excel or JSON."""
