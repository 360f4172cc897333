"""Prices and holdings, opened at the holdings."""

from pages.panels.data import set_up
from pages.widgets import shell

with shell.page("holdings", warnings="none") as session:
    set_up.draw(session, "holdings")
