"""What the first visitor's page needs, made before that visitor has connected."""

import plotly.io

from nts_core.report.figures.risk import joint_days
from nts_core.workspace.state import sample_workspace
from pages.runtime import tuning
from pages.state.desk import analyse
from pages.widgets import shell  # noqa: F401


def first_page() -> None:
    tuning.apply()
    plotly.io.to_json(joint_days(analyse(sample_workspace())), validate=False)
