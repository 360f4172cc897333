"""An analysis through time: its risk day by day, why that changed, and past crises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.fit_inputs import replay_history_of
from nts_core.common import CASH, Progress
from nts_core.errors import NTSError
from nts_core.holdings.listed_options import YEAR
from nts_core.holdings.option import Option
from nts_core.market.prices import to_date
from nts_core.market.window.selection import Window
from nts_core.model.checks import MIN_PERIODS
from nts_core.model.estimators import estimator_for
from nts_core.model.fitting import fit
from nts_core.model.market import NTSModel
from nts_core.risk.attribution import Change, explain_change
from nts_core.risk.crises import Conditions, conditions, replay
from nts_core.risk.measures import TailRisk, tail_risk
from nts_core.risk.options.gains import option_gains, underlyings
from nts_core.risk.stress import worst_periods
from nts_core.validation.cross_validation import part_of
from nts_core.validation.history import risk_history
from nts_core.workspace.workspace import CURRENT, WORKING

YEARS = 3
WORST_DAYS = "The ten worst falls, on average"
_MOST_SLOW_SERIES = 100


@dataclass(frozen=True, eq=False)
class Timeline:
    """The current holdings' ``days`` as ``risk_history`` gives them, and their risk ``today`` from a fresh fit."""

    days: pd.DataFrame
    today: TailRisk

    @property
    def share_lower(self) -> float:
        """The share of the days on which CoCVaR was below today's."""
        return float((self.days["cocvar"] < self.today.cocvar).mean())


@dataclass(frozen=True, eq=False)
class DatedChange:
    """The ``change`` between two closes. ``books`` are the dates of the books in force at each; None is today's."""

    start: date
    end: date
    change: Change
    books: tuple[date | None, date | None]


def moving_volatility(analysis: Analysis) -> str | None:
    """The model to follow through time.

    The adaptive one stands in for the paper's, which describes a whole window, and for one that would take minutes.
    """
    kind = estimator_for(analysis.fit.volatility)
    too_slow = kind.slow and len(analysis.model.assets) > _MOST_SLOW_SERIES
    return analysis.fit.volatility if kind.current and not too_slow else "adaptive"


def timeline(analysis: Analysis, years: int | None = YEARS, progress: Progress | None = None) -> Timeline:
    """The last ``years`` of the current holdings' risk at today's weights. None is all that is loaded."""
    returns, settings = analysis.history.returns, analysis.workspace.settings
    days = risk_history(
        returns,
        analysis.window.benchmark,
        analysis.exposed(analysis.current),
        _look_back(analysis),
        moving_volatility(analysis),
        refit=max(analysis.per_year // 2, 1),
        start=returns.index[0] if years is None else returns.index[-1] - pd.DateOffset(years=years),
        alpha=settings.alpha,
        theta=settings.theta,
        progress=progress,
        **analysis.levels,
    )
    today = _risk(analysis, _model_on(analysis, returns.index[-1]), analysis.current)
    days.loc[days.index[-1], ["covar", "cocvar"]] = today.covar, today.cocvar  # the last day is a refit of its own
    return Timeline(days, today)


def change_range(analysis: Analysis) -> tuple[date, date]:
    """The first and last dates with enough returns behind them for a model."""
    dates = analysis.history.returns.index
    return dates[MIN_PERIODS - 1].date(), dates[-1].date()


def month_before(analysis: Analysis, end: date) -> date:
    """The last close a month or more before ``end``, or else the first that has a model."""
    dates = analysis.history.returns.index
    return dates.asof(max(pd.Timestamp(end) - pd.DateOffset(months=1), dates[MIN_PERIODS - 1])).date()


def change_between(
    analysis: Analysis, start: date | None = None, end: date | None = None, progress: Progress | None = None
) -> DatedChange:
    """Why the holdings' CoCVaR changed between two dates: by default a month ago and the window's end."""
    earliest, latest = change_range(analysis)
    end = latest if end is None else to_date("end", end)
    start = month_before(analysis, end) if start is None else to_date("start", start)
    if earliest == latest:
        raise NTSError(f"There are only {MIN_PERIODS} returns, so no earlier date has a model. Load more history.")
    if not (earliest <= start <= latest and earliest <= end <= latest):
        raise NTSError(f"A model needs {MIN_PERIODS} earlier returns. Choose dates from {earliest} to {latest}.")
    first, last = (analysis.history.returns.index.asof(pd.Timestamp(day)) for day in (start, end))
    if first >= last:
        raise NTSError(f"There is no close after {start} and up to {end}. Choose an earlier first date.")

    (old_book, before), (new_book, after) = _book_on(analysis, first), _book_on(analysis, last)
    drifted = _carried(analysis, before, first, last) if old_book != new_book else None
    old, new = (
        _model_on(analysis, first, part_of(progress, 0, 0.5)),
        _model_on(analysis, last, part_of(progress, 0.5, 1)),
    )
    change = explain_change(
        old,
        _known_to(old, before),
        new,
        _known_to(new, after),
        drifted=None if drifted is None else _known_to(old, drifted),
        **analysis.levels,
    )
    return DatedChange(first.date(), last.date(), change, (old_book, new_book))


def crisis_conditions(analysis: Analysis, progress: Progress | None = None) -> Mapping[str, Conditions]:
    """The slow part of ``crises``, which all portfolios share."""
    found = conditions(analysis.history.returns, progress)
    return {name: Conditions(day, _as_viewed(analysis, model)) for name, (day, model) in found.items()}


def crises(
    analysis: Analysis,
    weights: pd.Series | None = None,
    known: Mapping[str, Conditions] | None = None,
    options_of: str = CURRENT,
) -> pd.DataFrame:
    """The current holdings, or ``weights``, in each named crisis that the history covers.

    The columns are ``replay``'s, the ``estimated`` share, the ``wildest`` date and the ``cocvar`` under its conditions.
    """
    weights = analysis.current if weights is None else weights
    known = crisis_conditions(analysis) if known is None else known
    history = replay_history_of(analysis.workspace, analysis.window, closes=None)
    table = _replayed(analysis, weights, options_of)
    risks = {name: _risk(analysis, model, weights, options_of).cocvar for name, (_, model) in known.items()}
    return table.assign(
        estimated=estimated_shares(history, weights, table),
        wildest=pd.Series({name: day for name, (day, _) in known.items()}, dtype="datetime64[ns]"),
        cocvar=pd.Series(risks, dtype=float),
    )


def worst_falls(analysis: Analysis, weights: pd.Series, length: int, options_of: str = CURRENT) -> pd.DataFrame:
    """``worst_periods`` over all the history, by last date, with the ``estimated`` share of each."""
    history = replay_history_of(analysis.workspace, analysis.window, analysis.workspace.settings.closes)
    table = _worst(analysis, weights, length, options_of)
    table = table.assign(estimated=estimated_shares(history, weights, table))
    return table.set_axis(table["end"].dt.strftime("%Y-%m-%d"))


def _replayed(analysis: Analysis, weights: pd.Series, options_of: str) -> pd.DataFrame:
    returns = replay_history_of(analysis.workspace, analysis.window, closes=None).returns
    return _with_options(replay(returns, analysis.exposed(weights)), returns, analysis.options_of(options_of))


def _worst(analysis: Analysis, weights: pd.Series, length: int, options_of: str) -> pd.DataFrame:
    history = replay_history_of(analysis.workspace, analysis.window, analysis.workspace.settings.closes)
    table = worst_periods(history.returns, analysis.window.benchmark, analysis.exposed(weights), length)
    dates = history.prices.index
    table["start"] = dates[dates.get_indexer(table["start"]) - 1]  # a return starts at the close before it
    return _with_options(table, history.returns, analysis.options_of(options_of))


def _with_options(table: pd.DataFrame, returns: pd.DataFrame, options: Sequence[Option]) -> pd.DataFrame:
    """Add what the options would have gained between each row's closes, at today's moneyness and time to expiry."""
    if not options:
        return table
    gains = [
        sum(_replayed_gain(option, returns, start, end) for option in options)
        for start, end in zip(table["start"], table["end"], strict=True)
    ]
    return table.assign(portfolio=table["portfolio"] + gains)


def _replayed_gain(option: Option, returns: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> float:
    """An option that expires on the way is settled at that day's close, and is not replaced."""
    expiry = start + pd.Timedelta(days=round(YEAR * option.years))
    moves = returns.loc[start:end, underlyings([option])]
    moves = moves[moves.index > start]
    # Weekly or monthly prices may have no close before the expiry.
    lived = moves.loc[: max(expiry, moves.index[0])]
    last_day = max(lived.index[-1], min(expiry, end))
    return float(option_gains([option], lived.sum(), (last_day - start).days / YEAR).sum())


def before_and_after(analysis: Analysis, weights: pd.Series, options_of: str = WORKING) -> pd.DataFrame:
    """The returns ``before`` and ``after`` a proposal in each past crisis, and on the benchmark's ten worst days."""
    sides = {"before": (analysis.current, CURRENT), "after": (weights, options_of)}
    columns = {}
    for side, (held, whose) in sides.items():
        named, worst = _replayed(analysis, held, whose), _worst(analysis, held, 1, whose)
        for column, source in (("benchmark", "benchmark"), (side, "portfolio")):
            columns[column] = [*named[source].tolist(), worst[source].to_numpy().mean()]
    return pd.DataFrame(columns, [*named.index, WORST_DAYS])


def since_last(analysis: Analysis, progress: Progress | None = None) -> DatedChange | None:
    """The change since the last visit's prices, or else the close before. None if the model does not follow time."""
    dates = analysis.history.returns.index
    if moving_volatility(analysis) != analysis.fit.volatility or len(dates) <= MIN_PERIODS:
        return None
    seen = analysis.workspace.last_seen
    is_usable = seen is not None and change_range(analysis)[0] <= seen < dates[-1].date()
    return change_between(analysis, seen if is_usable else dates[-2].date(), progress=progress)


def estimated_shares(history: Window, weights: pd.Series, spans: pd.DataFrame) -> list[float]:
    """For each row's start and end, the share of the gross holdings whose return then is estimated and not real."""
    if history.estimates.empty:
        return [0.0] * len(spans)
    gross = weights.abs()
    sizes = gross.reindex(history.estimates.index, fill_value=0.0) / gross.sum()
    unpriced = history.prices[sizes.index].isna().to_numpy()
    dates = history.prices.index
    rows = zip(dates.searchsorted(spans["start"]), dates.searchsorted(spans["end"], side="right"), strict=True)
    return [float(sizes.to_numpy() @ unpriced[first:last].any(axis=0)) for first, last in rows]


def _look_back(analysis: Analysis) -> int:
    """As long as the window. One that takes in all the history grows with it, so it did so on earlier dates too."""
    periods = len(analysis.window.returns)
    return periods if periods < len(analysis.history.returns) else 1_000_000


def _model_on(analysis: Analysis, day: pd.Timestamp, progress: Progress | None = None) -> NTSModel:
    returns, settings, volatility = analysis.window.returns, analysis.workspace.settings, moving_volatility(analysis)
    if day < returns.index[-1]:
        returns = analysis.history.returns.loc[:day].tail(_look_back(analysis))
        returns = returns.loc[:, (np.ptp(returns.to_numpy(), axis=0) > 0) | (returns.columns == settings.benchmark)]
    elif volatility == analysis.fit.volatility:
        return analysis.model
    found = fit(
        returns,
        settings.benchmark,
        alpha=settings.alpha,
        theta=settings.theta,
        volatility=volatility,
        progress=progress,
    )
    return _as_viewed(analysis, found.model)


def _as_viewed(analysis: Analysis, model: NTSModel) -> NTSModel:
    return model.against_benchmark() if analysis.workspace.relative else model


def _known_to(model: NTSModel, weights: pd.Series) -> pd.Series:
    """A holding that did not move in the model's window is not in it, and counts as cash."""
    return weights.groupby(weights.index.where(weights.index.isin(model.names), CASH), sort=False).sum()


def _risk(analysis: Analysis, model: NTSModel, weights: pd.Series, options_of: str | None = None) -> TailRisk:

    def has_series(option: Option) -> bool:
        return all(name in model.names for name in underlyings([option]))

    options = [each for each in analysis.options_of(options_of) if has_series(each)] if options_of else []
    held = _known_to(model, weights)
    return tail_risk(model, held, **analysis.levels, options=options, periods_per_year=analysis.per_year)


def _book_on(analysis: Analysis, day: pd.Timestamp) -> tuple[date | None, pd.Series]:
    """The book in force on a day, or else the first on record, at that day's prices; with its date, unless today's."""
    space, last = analysis.workspace, analysis.history.returns.index[-1]
    if space.current is None or analysis.holds_nothing_loaded:
        return None, analysis.current  # equal weights are a rule, not a book, and do not drift
    held_since = min(space.pricing.book_date or last.date(), last.date())
    older = {dated: weights for dated, weights in analysis.earlier.items() if dated < held_since}
    if not older or day.date() >= held_since:
        return None, _carried(analysis, analysis.current, last, day)
    dated = max((each for each in older if each <= day.date()), default=min(older))
    return dated, _carried(analysis, older[dated], pd.Timestamp(dated), day)


def _carried(analysis: Analysis, weights: pd.Series, since: pd.Timestamp, until: pd.Timestamp) -> pd.Series:
    """The weights that the same positions have on another date, later or earlier."""
    returns = analysis.history.returns
    between = returns[(returns.index > min(since, until)) & (returns.index <= max(since, until))].sum()
    values = weights * np.exp((1 if until > since else -1) * between.reindex(weights.index, fill_value=0.0))
    if values.sum() <= 1e-6:
        raise NTSError(f"At the prices of {until:%Y-%m-%d} these positions are worth nothing. Choose a nearer date.")
    return values / values.sum()
