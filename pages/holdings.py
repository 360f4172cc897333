"""Prices and holdings, opened at the holdings."""

from pages.panels import set_up
from pages.widgets import shell

with shell.page("holdings", warnings="none") as desk:
    set_up.draw(desk, "holdings")
