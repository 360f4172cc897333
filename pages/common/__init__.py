"""State, layout and widgets that the pages share."""
