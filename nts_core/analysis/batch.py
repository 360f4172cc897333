"""Many portfolios at once: bring each to newer prices and measure it. One that fails stops no other."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

from nts_core.analysis.analysis import Analysis, analyse
from nts_core.analysis.summary import summarise
from nts_core.common import Progress
from nts_core.errors import NTSError
from nts_core.market.prices import PriceData
from nts_core.market.sources.yahoo import SharedDownloads
from nts_core.workspace.starting import bring_to_newest, today
from nts_core.workspace.storage.store import Entry, Store
from nts_core.workspace.storage.summary import Summary
from nts_core.workspace.workspace import Workspace


class Attention(IntEnum):
    """Why a portfolio needs looking at, the gravest last."""

    NONE = 0
    WARNING = 1
    OLD_PRICES = 2
    GRAVE_WARNING = 3
    LIMIT_BROKEN = 4
    FAILED = 5


@dataclass(frozen=True, eq=False)
class Source:
    """A portfolio that is opened only when its turn comes. ``summary`` is its last known one, which saves a fit."""

    name: str
    open: Callable[[], Workspace]
    summary: Summary | None = None


@dataclass(frozen=True, eq=False)
class Review:
    """What became of one portfolio.

    ``failure`` says why it could not be opened or measured, and there is then no ``analysis`` or ``summary``.
    ``refresh_failure`` says why it could not take the newer prices, so that its figures are those of the old ones.
    """

    source: Source
    analysis: Analysis | None = None
    summary: Summary | None = None
    refreshed: bool = False
    failure: str = ""
    refresh_failure: str = ""

    @property
    def attention(self) -> Attention:
        return attention(self.summary, refresh_failed=bool(self.refresh_failure))


def attention(summary: Summary | None, refresh_failed: bool = False) -> Attention:
    if summary is None or summary.cocvar is None:
        return Attention.FAILED
    if summary.broken_limits:
        return Attention.LIMIT_BROKEN
    if summary.grave_warnings:
        return Attention.GRAVE_WARNING
    if refresh_failed:
        return Attention.OLD_PRICES
    return Attention.WARNING if summary.warnings else Attention.NONE


def saved_source(store: Store, owner: str, entry: Entry) -> Source:
    return Source(entry.name or "Draft", partial(store.load_revision, owner, entry), entry.summary)


def review_all(
    sources: Sequence[Source],
    prices: PriceData | None = None,
    *,
    download: bool = False,
    refresh: bool = False,
    analyse: Callable[[Workspace], Analysis] = analyse,
    progress: Progress | None = None,
) -> Iterator[Review]:
    """Each portfolio's review, in the order given. Nothing is saved, and one portfolio is in memory at a time.

    From ``prices`` each takes only the series that it has already. With ``download`` each ticker is fetched from Yahoo
    Finance once, however many hold it; with ``refresh`` too, even if it was fetched in the last hour.
    """
    report = progress or (lambda _: None)
    newer: Callable[[Workspace], Workspace] | None = None
    if prices is not None:
        newer = partial(_from_file, prices)
    elif download:
        newer = partial(_from_yahoo, _shared_downloads(sources, report), refresh)
    for done, source in enumerate(sources):
        report(done / len(sources))
        try:
            review = _review(source, newer, analyse)
        except Exception as error:
            review = Review(source, failure=_cause(error))
        yield review
    report(1.0)


def _review(
    source: Source, newer: Callable[[Workspace], Workspace] | None, analyse: Callable[[Workspace], Analysis]
) -> Review:
    workspace = source.open()
    earlier = source.summary if source.summary and source.summary.is_current else None
    refresh_failure = ""
    if newer:
        try:
            analysis = analyse(newer(workspace))
            summary = summarise(analysis)
        except Exception as error:
            refresh_failure = _cause(error)
        else:
            with suppress(NTSError):  # the old prices may be just what kept it from being measured
                summary = summary.after(earlier or summarise(analyse(workspace)))
            return Review(source, analysis, summary, refreshed=True)
    analysis = analyse(workspace)
    summary = summarise(analysis)
    return Review(source, analysis, summary.after(earlier or summary), refresh_failure=refresh_failure)


def _cause(error: Exception) -> str:
    if isinstance(error, NTSError):
        return str(error)
    logging.getLogger(__name__).error("A portfolio could not be reviewed", exc_info=error)
    return f"An unexpected {type(error).__name__} stopped it. The log has the details."


def _shared_downloads(sources: Sequence[Source], report: Progress) -> SharedDownloads:
    """They reach back as far as any of the portfolios does."""
    start = today()
    for source in sources:
        report(0.0)
        with suppress(Exception):  # its review says why
            data = source.open().data
            if data.kind == "yahoo":
                start = min(start, data.prices.index[0].date())
    return SharedDownloads(start)


def _from_yahoo(downloads: SharedDownloads, refresh: bool, workspace: Workspace) -> Workspace:
    with downloads.in_use():
        return bring_to_newest(workspace, refresh=refresh)


def _from_file(prices: PriceData, workspace: Workspace) -> Workspace:
    """Another portfolio's series would become assets of this one, which its optimisers could buy."""
    old, benchmark = workspace.data, workspace.settings.benchmark
    if benchmark not in prices.prices:
        raise NTSError(f"The newer prices lack the benchmark, {benchmark}. Include it.")
    own = _only(prices, {*old.prices.columns, *old.failures, *workspace.unmatched})
    last, known = (data.prices[benchmark].last_valid_index() for data in (own, old))
    if last <= known:
        raise NTSError(f"The file ends on {last:%Y-%m-%d}, so it has no day that this portfolio's prices lack.")
    renewed = bring_to_newest(workspace, own)
    if old.kind == "yahoo":  # its tickers are still Yahoo's, so tomorrow's prices can come from there
        renewed = replace(renewed, data=replace(renewed.data, kind="yahoo"))
    return renewed


def _only(data: PriceData, tickers: set[str]) -> PriceData:
    others = [flag for flag in data.flags if flag.ticker not in tickers]
    unwanted = {flag.message for flag in others}
    return replace(
        data,
        prices=data.prices.loc[:, data.prices.columns.isin(tickers)].dropna(how="all"),
        notes=tuple(note for note in data.notes if note not in unwanted),
        flags=tuple(flag for flag in data.flags if flag.ticker in tickers),
        quotes=data.quotes[data.quotes.index.isin(tickers)],
        currencies={name: unit for name, unit in data.currencies.items() if name in tickers},
    )
