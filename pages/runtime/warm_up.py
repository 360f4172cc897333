"""What the first visitor's Overview needs, put in the shared caches before that visitor has connected."""

from nts_core.workspace.state import sample_workspace
from pages.panels import answer, risk_over_time
from pages.runtime import tuning
from pages.state.desk import Desk, analyse
from pages.state.intervals import interval
from pages.widgets import shell  # noqa: F401


def first_page() -> None:
    """It must not read Streamlit's configuration, which would then be fixed before the command's options are in."""
    tuning.tune_process()
    desk = Desk(analyse(sample_workspace()))
    interval(desk)
    answer.other_model(desk.analysis)
    risk_over_time.timeline_of(desk)
