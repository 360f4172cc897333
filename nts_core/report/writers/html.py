"""The report as one HTML file that needs no network."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.lookback import look_back
from nts_core.analysis.results.findings import Findings
from nts_core.common import Progress, check_choice
from nts_core.report import appendix as in_full
from nts_core.report.document import compose
from nts_core.report.tables.table import DECIMALS, Unit
from nts_core.report.text import interval_wording, wording
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.workspace import WORKING

_WIDTH = 680
_LONGEST_LABEL = 24
_AXIS = {"gridcolor": "#E6E9ED", "linecolor": "#C5CAD1", "title": {"standoff": 6, "font": {"size": 10}}}
_LOOK = {"font": {"size": 10, "family": "system-ui, sans-serif", "color": "#1C2430"}, "xaxis": _AXIS, "yaxis": _AXIS}


def html_report(
    analysis: Analysis,
    scenario: str = WORKING,
    *,
    appendix: bool = False,
    fair: Fair | None = None,
    progress: Progress | None = None,
) -> str:
    """Write a client's report on the current holdings, which prints to at most four A4 pages.

    Parameters
    ----------
    analysis
        From `analyse`.
    scenario
        The name of the proposal to set against them: the working portfolio, or a saved scenario.
    appendix
        Add the full tables, orders included, and all notes on the data and the fit, on further pages.
    fair
        If an optimiser chose the proposal, its cross-validated figures from `fair_risk`, on which the promise rests.
    progress
        Called with the share of the work done. Raising from it cancels the work.

    Returns
    -------
    str
        One HTML file, with its charts.

    Examples
    --------
    >>> import nts_core as nts
    >>> space = nts.new_workspace(nts.load_sample(), "SP500", nts.read_book("ko 60%, xom 40%"), start="2019-01-02")
    >>> "Who carries the risk" in html_report(nts.analyse(space))
    True
    """
    check_choice("appendix", appendix, (True, False))
    return write_html(Findings(analysis, scenario, fair, partial(look_back, progress=progress)), appendix)


def write_html(found: Findings, appendix: bool) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    analysis = found.analysis
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": _cell, "chart": _chart}
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(
        document=compose(found),
        provenance=wording.provenance(analysis) if appendix else wording.basis(analysis),
        method=[wording.method_note(analysis), interval_wording.interval_caveat(analysis)],
        tables=in_full.full_tables(found) if appendix else [],
        notes=[in_full.Notes("Warnings", list(analysis.warnings)), *in_full.notes(found)] if appendix else [],
        plotly=get_plotlyjs(),
    )


def _chart(figure: go.Figure, abreast: int) -> str:
    import plotly.io

    plain = figure.to_dict()
    # A fixed size, because a printer does not give charts the time to reflow.
    plain["layout"] |= {"template": {"layout": _LOOK}, "width": _WIDTH // abreast}
    if plain["layout"]["yaxis"].get("type") == "category":
        long = {name for trace in plain["data"] for name in trace["y"] if len(name) > _LONGEST_LABEL}
        plain["layout"]["yaxis"]["labelalias"] = {name: f"{name[: _LONGEST_LABEL - 1]}…" for name in sorted(long)}
    return plotly.io.to_html(plain, {"staticPlot": True}, include_plotlyjs=False, full_html=False, validate=False)


def _cell(value: Any, unit: Unit = "text", rounded: bool = False) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if rounded and unit == "whole" and abs(value) >= 10_000:
        return wording.rough(value)
    if unit not in DECIMALS:
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    return f"{value:z,.{DECIMALS[unit]}{'%' if 'percent' in unit else 'f'}}".replace("-", "−")
