"""The slow part of a report: all that refits the model on earlier dates. It does not depend on the proposal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import pandas as pd

from nts_core.analysis import history
from nts_core.analysis.analysis import Analysis
from nts_core.analysis.default_backtest import model_record
from nts_core.common import Progress
from nts_core.errors import NTSError
from nts_core.model.checks import check_progress
from nts_core.risk.crises import Conditions
from nts_core.validation.backtesting import Backtest
from nts_core.validation.cross_validation import part_of

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class LookBack:
    """Of the current holdings. What the data cannot give is a reason."""

    timeline: history.Timeline | str
    change: history.DatedChange | str
    crises: pd.DataFrame | str
    record: Backtest | str | None


class Known(NamedTuple):
    timeline: history.Timeline | None = None
    change: history.DatedChange | None = None
    crises: Mapping[str, Conditions] | None = None


_NOTHING = Known()


class _StoppedError(Exception):
    """Carries what ``progress`` raised past the handlers that would take it for a reason."""


def look_back(analysis: Analysis, progress: Progress | None = None, known: Known = _NOTHING) -> LookBack:
    """What is ``known`` already is not worked out again."""
    check_progress(progress)

    def report(share: float) -> None:
        try:
            if progress:
                progress(share)
        except NTSError as stop:
            raise _StoppedError(stop) from None

    def part(start: float, end: float, work: Callable[[Progress | None], Result]) -> Result | str:
        try:
            report(start)
            return work(part_of(report, start, end))
        except NTSError as problem:
            return f"This cannot be shown. {problem}"
        except _StoppedError as stopped:
            raise stopped.args[0] from None

    return LookBack(
        part(0, 0.2, lambda told: known.timeline or history.timeline(analysis, progress=told)),
        part(0.2, 0.25, lambda told: known.change or history.change_between(analysis, progress=told)),
        part(
            0.25,
            0.4,
            lambda told: history.crises(analysis, known=known.crises or history.crisis_conditions(analysis, told)),
        ),
        part(0.4, 1, lambda told: model_record(analysis, analysis.current, told)),
    )
