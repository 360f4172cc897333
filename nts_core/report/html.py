"""The report as one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import pandas as pd

from nts_core.report.document import compose
from nts_core.report.figures import risk
from nts_core.report.tables import DECIMALS, Unit
from nts_core.workspace.analysis import Analysis
from nts_core.workspace.state import WORKING


def html_report(analysis: Analysis, scenario: str = WORKING, *, appendix: bool = False) -> str:
    """The working portfolio's risk, every scenario, and the trades to ``scenario``."""
    import jinja2
    import plotly.io
    from plotly.offline import get_plotlyjs

    charts = []
    for title, figure in (
        (f"Each {analysis.period} in the window", risk.joint_days(analysis)),
        ("Who carries the risk", risk.weight_against_share(analysis.risk, most=12)),
    ):
        # A fixed size, because a printer does not give charts the time to reflow.
        figure.update_layout(template=plotly.io.templates["plotly_white"], width=680, height=360, font_size=12)
        charts.append((title, figure.to_html(full_html=False, include_plotlyjs=False, config={"staticPlot": True})))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["cell"] = _cell
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(document=compose(analysis, scenario), charts=charts, plotly=get_plotlyjs())


def _cell(value: Any, unit: Unit = "text") -> str:
    if pd.isna(value):
        return "–"
    if unit not in DECIMALS:
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    return f"{value:z,.{DECIMALS[unit]}{'%' if 'percent' in unit else 'f'}}".replace("-", "−")
