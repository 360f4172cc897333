"""What the first visitor's first figure needs, put in the shared caches while that visitor's browser loads."""

from nts_core.workspace.workspace import sample_workspace
from pages.panels.overview import answer  # noqa: F401
from pages.runtime import tuning
from pages.state.session import analyse
from pages.widgets import shell  # noqa: F401


def first_page() -> None:
    """It must not read Streamlit's configuration, since it may run before the command's options are in."""
    tuning.tune_process()
    analyse(sample_workspace())
