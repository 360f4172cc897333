"""What the first visitor's Overview needs, put in the shared caches before that visitor has connected."""

from nts_core.workspace.workspace import sample_workspace
from pages.panels.overview import answer
from pages.runtime import tuning
from pages.state.intervals import interval
from pages.state.past import timeline
from pages.state.session import Session, analyse
from pages.widgets import shell  # noqa: F401


def first_page() -> None:
    """It must not read Streamlit's configuration, which would then be fixed before the command's options are in."""
    tuning.tune_process()
    session = Session(analyse(sample_workspace()))
    interval(session)
    answer.other_cocvar(session)
    timeline(session)
