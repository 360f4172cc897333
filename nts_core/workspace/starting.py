"""Making a workspace from prices and a book, and moving one to other or newer prices."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from nts_core.common import Progress, check_type
from nts_core.errors import NTSError, name_some
from nts_core.holdings.answers import BookAnswers, lasting
from nts_core.holdings.book import Book
from nts_core.holdings.instruments import with_terms, yahoo_underlying
from nts_core.market.combining import combine_prices, with_actions_since
from nts_core.market.exchange_rates import last_close, rate_series
from nts_core.market.prices import PriceData, as_price_data
from nts_core.market.sources.yahoo import download_with_benchmark, with_rates
from nts_core.workspace.policy import Policy
from nts_core.workspace.pricing import Pricing
from nts_core.workspace.settings import Settings
from nts_core.workspace.workspace import MAX_EARLIER_BOOKS, Workspace, sample_workspace

USUAL_RETURNS = 1000
"""The length of the paper's window."""
LONG_HISTORY = timedelta(days=20 * 365)
"""How far back a download for a book goes: enough for the crises, and for a backtest."""


def new_workspace(
    data: PriceData | pd.DataFrame,
    benchmark: str,
    book: Book | None = None,
    answers: BookAnswers | None = None,
    **settings: Any,
) -> Workspace:
    """Make a workspace from prices, a benchmark and, if there is one, a book.

    Parameters
    ----------
    data
        Loaded prices, or a DataFrame of prices by date and ticker.
    benchmark
        The benchmark's ticker.
    book
        From `read_book`; equal weights without one. If it cannot be valued, ``valuation.problem`` says why.
    answers
        What the user has said about the book.
    **settings
        Other fields of `Settings`. By default the model is the paper's, and the window is all the dates.

    Returns
    -------
    Workspace

    Examples
    --------
    >>> import nts_core as nts
    >>> from nts_core import read_book
    >>> new_workspace(nts.load_sample(), "SP500", read_book("ko 60%, xom 40%")).current.to_dict()
    {'KO': 0.6, 'XOM': 0.4}
    """
    if unknown := settings.keys() - Settings.__dataclass_fields__.keys():
        raise NTSError(f"There is no setting {name_some(sorted(unknown))}. See help(Settings).")
    if book is None and answers is not None:
        raise NTSError("answers are about a book. Pass the book too.")
    space = Workspace(as_price_data(data), Settings(benchmark, **settings))
    space = replace(space, model_chosen="volatility" in settings)
    return space if book is None else replace(space.with_book(book, answers), settings=space.settings)


def with_prices(workspace: Workspace, data: PriceData, benchmark: str, **settings: Any) -> Workspace:
    """The same holdings, limits and scenarios on other prices, as the dashboard opens them.

    The window is the last 1,000 returns unless ``settings`` give dates. Unless the user has chosen a model, it is the
    paper's for the sample and the adaptive one for any other prices.
    """
    old, own = workspace.settings, data.kind != "sample"
    if own:
        dated = data.prices[benchmark].loc[: last_close(data)].dropna().index
        start, end = (dated[-USUAL_RETURNS - 1 :][0].date(), dated[-1].date()) if len(dated) else (None, None)
    else:
        sample = sample_workspace()
        start, end = sample.settings.start, sample.settings.end
        workspace = replace(workspace, sectors={**sample.sectors, **workspace.sectors})
    carried: dict[str, Any] = {
        "start": start,
        "end": end,
        "volatility": old.volatility if workspace.model_chosen else "adaptive" if own else None,
        "currency": old.currency if own else None,
        "currencies": {name: unit for name, unit in old.currencies.items() if name not in data.currencies},
        "proxies": old.proxies,
        "roles": old.roles,
    }
    return replace(workspace, data=data, settings=Settings(benchmark, **carried | settings))


def download_for(
    settings: Settings,
    tickers: Iterable[str],
    start: date | str,
    end: date | str,
    book: Book | None = None,
    **options: Any,
) -> tuple[PriceData, str]:
    """Yahoo's prices and the benchmark's column, with the rates that the base currency and the book need."""
    data, symbol = download_with_benchmark(settings.benchmark, tickers, start, end, **options)
    if book is None and not settings.convert:
        return data, symbol
    needed = Pricing(data, replace(settings, benchmark=symbol), book, BookAnswers()).currencies
    return with_rates(data, needed, **options), symbol


def asked_for(data: PriceData) -> list[str]:
    """The tickers that a download was asked for. The rates that were added to it have no currency."""
    added = [name for name in rate_series(data) if name not in data.currencies and data.currencies]
    return [*data.prices.columns.drop(added).tolist(), *data.failures]


def symbols_for(workspace: Workspace) -> list[str]:
    """What to ask Yahoo for so as to measure the book, the user's matches and proxies included."""
    answers, book = workspace.answers, workspace.book
    if book is None:
        return []
    answered = {*answers.tickers, *answers.proxies, *answers.cash}
    rest = [row for row in book.positions if row.label not in answered]
    chosen = {**answers.proxies, **answers.tickers}
    named = [chosen[row.label] for row in book.positions if row.label in chosen]
    own = replace(book, positions=tuple(rest)).symbols() if rest else []
    underlyings = (yahoo_underlying(with_terms(row, answers, book.date)) for row in rest)
    return list(dict.fromkeys([*own, *named, *filter(None, underlyings)]))


def today() -> date:
    return datetime.now(UTC).date()


def bring_to_newest(
    workspace: Workspace, data: PriceData | None = None, progress: Progress | None = None, *, refresh: bool = False
) -> Workspace:
    """Move a workspace to the newest prices: the window keeps its length, and the book is valued again.

    Parameters
    ----------
    workspace
        Its limits, scenarios and choices stay.
    data
        Newer prices, or just the next day's. By default they are downloaded again from Yahoo
        Finance, if the old ones came from there.
    progress
        Called with the share of the download that is done, from 0 to 1.
    refresh
        Download even what was fetched in the last hour.

    Returns
    -------
    Workspace
    """
    check_type("workspace", workspace, Workspace, "a Workspace")
    old, settings = workspace.data, workspace.settings
    if data is None:
        if old.kind != "yahoo":
            raise NTSError("These prices did not come from Yahoo Finance, so it cannot renew them. Give newer files.")
        first, options = old.prices.index[0].date(), {"progress": progress, "refresh": refresh}
        data, _ = download_for(settings, asked_for(old), first, today(), workspace.book, **options)
    data = as_price_data(data)
    if settings.benchmark not in data.prices:
        raise NTSError(f"The newer prices lack the benchmark, {settings.benchmark}. Include it.")
    data = combine_prices(old, data)
    dated = data.prices[settings.benchmark].loc[: last_close(data)].dropna().index
    start = settings.start
    if start is not None:
        last = min(pd.Timestamp(settings.end or last_close(old)), last_close(old))
        length = np.count_nonzero((dated >= pd.Timestamp(start)) & (dated <= last))
        start = dated[-length:][0].date() if length else start
    moved = replace(settings, start=start, end=settings.end and dated[-1].date())
    was = old.prices[settings.benchmark].last_valid_index()
    seen = was.date() if was < dated[-1] else workspace.last_seen
    return replace(before_newer(workspace, data), data=data, settings=moved, last_seen=seen)


def with_renewed_prices(workspace: Workspace, data: PriceData, benchmark: str, **settings: Any) -> Workspace:
    """`with_prices`, for prices that replace those which the book has been valued at. Splits between them count."""
    if workspace.data.kind == "sample" or workspace.valuation is None or workspace.valuation.problem:
        return with_prices(workspace, data, benchmark, **settings)
    data = with_actions_since(workspace.data, data)
    return with_prices(before_newer(workspace, data), data, benchmark, **settings)


def before_newer(workspace: Workspace, newer: PriceData) -> Workspace:
    """A book without a date is taken to be of the prices that it was last seen at.

    Shares and money then follow the newer prices. Weights are a rule that stays, so they only go on record.
    """
    book, ledger = workspace.book, workspace.pricing.ledger
    if book is None or ledger is None or ledger.problem or ledger.day is not None:
        return workspace
    day = ledger.market.today
    if day is None or (last_close(newer) <= day and newer.actions == workspace.data.actions):
        return workspace
    if not book.by_weight:
        return replace(workspace, answers=replace(workspace.answers, seen_on=day.date()))
    record = workspace.earlier_books
    if record and (record[-1].positions == book.positions or pd.Timestamp(record[-1].date) >= day):
        return workspace
    return replace(workspace, earlier_books=(*record, replace(book, date=day.date()))[-MAX_EARLIER_BOOKS:])


def another(workspace: Workspace) -> Workspace:
    """A new portfolio on the same prices and model, with none of this one's holdings, limits or names."""
    old = workspace.settings
    sectors = sample_workspace().sectors if workspace.data.kind == "sample" else {}
    return Workspace(
        workspace.data,
        replace(old, currency=None, proxies={}),
        workspace.eta,
        workspace.zeta,
        sectors=sectors,
        model_chosen=workspace.model_chosen,
        answers=replace(lasting(workspace.answers), currency=""),
    )


def with_starting_bands(workspace: Workspace) -> Workspace:
    """A book without limits gets bands around today's weights, so that its first proposal is one a manager would place.

    A holding may move by half the mean weight, but by 2 to 10 points, and may at most triple.
    """
    if workspace.book is None or workspace.policy != Policy():
        return workspace
    band = min(max(round(0.5 / len(workspace.book.positions), 2), 0.02), 0.1)
    return replace(workspace, policy=Policy(band=band, max_multiple=3.0, sector_band=max(band, 0.05)))  # type: ignore[call-arg]
