"""Where the prices and holdings come from, how much of the book is measured, and what looks wrong."""

from pages.panels.data import set_up
from pages.widgets import shell

with shell.page("data", warnings="none") as session:
    set_up.draw(session, "data")
