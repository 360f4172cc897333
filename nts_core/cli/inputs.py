"""From the report command's flags to a workspace."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import nts_core as nts
from nts_core.analysis.dating import STALE
from nts_core.cli import flags
from nts_core.errors import name_some
from nts_core.holdings.answers import with_term
from nts_core.holdings.security_mapping import ALL_BONDS
from nts_core.market.prices import to_date
from nts_core.messages import warning

Read = TypeVar("Read")
_TERM_FLAGS = {"multiplier": "multiplier", "duration": "duration", "implied": "volatility"}
_BOOK_FLAGS = (
    *("as_stated", "reconciled", "holdings_date", "map", "cash", *_TERM_FLAGS),
    *(f"holdings_{name}" for name in flags.BOOK_KEYWORDS),
)


def workspace_from(options: Namespace) -> nts.Workspace:
    """Flags override a workspace's own choices. Neither its file nor a saved portfolio is changed."""
    settings = _settings(options)
    space = _opened(options)
    settings["currencies"] = {**space.settings.currencies, **dict(options.currencies or ())}
    settings["roles"] = {**space.settings.roles, **dict(options.role or ())}
    tickers = space.data.prices.columns
    for name, pairs, side in (
        ("--map", options.map, 1),
        ("--proxy", options.proxy, 1),
        ("--currencies", options.currencies, 0),
        ("--role", options.role, 0),
    ):
        if unknown := [pair[side] for pair in pairs or () if pair[side] not in tickers]:
            raise nts.NTSError(
                f"{name} names {name_some(unknown)}, which has no prices. Choose among {name_some(tickers)}."
            )
    # A holding with some prices of its own is estimated only where it lacks them.
    settings["proxies"] = {**space.settings.proxies, **{k: v for k, v in options.proxy or () if k in tickers}}
    space = _with_book(replace(space, settings=replace(space.settings, **settings)), options)
    space = replace(space, **_given(options, ("eta", "zeta", "name", "relative", "risk_limit", "value")))
    if problem := _problem(space):
        raise flags.as_flags(problem) if isinstance(problem, nts.AmbiguousInput) else problem
    return space


def _given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _settings(options: Namespace) -> dict[str, Any]:
    given = _given(options, ("benchmark", "start", "end", "volatility", "currency", "closes"))
    given |= {name: to_date(f"--{name}", given[name]) for name in ("start", "end") if name in given}
    return given | ({"volatility": None} if options.volatility == flags.PAPER else {})


def _read(reader: Callable[..., Read], source: object, options: Namespace, names: Iterable[str], prefix: str) -> Read:
    try:
        return reader(source, **{name: getattr(options, prefix + name) for name in names})
    except nts.AmbiguousInput as error:
        raise flags.as_flags(error, prefix) from None


def read_price_files(names: list[str], options: Namespace) -> nts.PriceData:
    return _read(nts.read_prices, names, options, flags.PRICE_KEYWORDS, "")


def _opened(options: Namespace) -> nts.Workspace:
    files = [name for name in options.prices if Path(name).suffix.lower() == ".nts"]
    prices = [name for name in options.prices if name not in files]
    if len(files) + (options.saved is not None) > 1:
        raise nts.NTSError("A report is of one portfolio. Give one workspace file, or --saved.")
    stored = bool(files) or options.saved is not None
    if not stored and not (prices and options.benchmark):
        raise nts.NTSError("Give price files and --benchmark, or a workspace. See --help.")
    if options.refresh and not stored:
        raise nts.NTSError("--refresh is for a workspace. Price files are read as they are now.")
    data = read_price_files(prices, options) if prices else None
    if not stored:
        return nts.new_workspace(data, options.benchmark)
    space = nts.open_workspace(files[0]) if files else nts.open_saved(options.saved)
    if not (data or options.refresh):
        return space
    return _renewed(space, data)


def _renewed(space: nts.Workspace, data: nts.PriceData | None) -> nts.Workspace:
    """A file that brings no newer day is last night's feed over again."""
    renewed = nts.bring_to_newest(space, data)
    benchmark = space.settings.benchmark
    last = space.data.prices[benchmark].last_valid_index()
    if data is None or data.prices[benchmark].last_valid_index() > last:
        return renewed
    stale = warning(f"The prices are stale: {data.source} has none after {last:%Y-%m-%d}.", STALE, grave=True)
    return replace(renewed, data=replace(renewed.data, warnings=(*renewed.data.warnings, stale)))


def _with_book(space: nts.Workspace, options: Namespace) -> nts.Workspace:
    if options.holdings:
        space = space.with_book(_read(nts.read_book, Path(options.holdings), options, flags.BOOK_KEYWORDS, "holdings_"))
    tickers = space.data.prices.columns
    labels = space.valuation.account.index if space.valuation else ()
    # A bond that goes by its issuer's ticker is meant, unless the shares are held too.
    bonds = {
        held: f"{held} (bond)" for held, _ in options.proxy or () if held not in labels and f"{held} (bond)" in labels
    }
    proxies = {
        bonds.get(held, held): proxy for held, proxy in options.proxy or () if held in bonds or held not in tickers
    }
    if space.book is None or space.valuation is None:
        if unused := [*_given(options, _BOOK_FLAGS), *["proxy"] * bool(proxies)]:
            raise nts.NTSError(f"{flags.flag_of(unused[0])} is about a holdings file. Pass --holdings too.")
        return space
    account = space.valuation.account
    known = {*account.index, *account["underlying"], ALL_BONDS}
    terms = [(name, term, text) for flag, term in _TERM_FLAGS.items() for name, text in getattr(options, flag) or ()]
    asked = (*dict(options.map or ()), *proxies, *(options.cash or ()), *(name for name, _, _ in terms))
    if unknown := [name for name in asked if name not in known]:
        raise nts.NTSError(f"The book has no holding {name_some(unknown)}. It has {name_some(account.index)}.")
    space = replace(space, answers=_answers(space.answers, options, proxies, terms))
    is_asked = getattr(_problem(space), "argument", None) == "fund_value"
    if options.value is not None and (is_asked or options.holdings):
        space = replace(space, answers=replace(space.answers, fund_value=options.value))
        options.value = None  # it is the value on the book's date, which the prices may since have moved
    return space


def _answers(
    answers: nts.BookAnswers, options: Namespace, proxies: dict[str, str], terms: list[tuple[str, str, str]]
) -> nts.BookAnswers:
    switches = _given(options, ["as_stated", "reconciled"])
    answers = replace(answers, **switches, date=options.holdings_date or answers.date)
    for name, ticker in options.map or ():
        answers = answers.with_answer(name, ticker=ticker)
    for name, proxy in proxies.items():
        answers = answers.with_answer(name, proxy=proxy)
    for name in options.cash or ():
        answers = answers.with_answer(name, cash=True)
    for name, term, text in terms:
        try:
            figure = float(text)
        except ValueError:
            raise nts.NTSError(f"The {term} of {name} must be a number, not {text!r}.") from None
        answers = with_term(answers, name, term, figure)
    return answers


def _problem(space: nts.Workspace) -> nts.NTSError | None:
    return space.valuation.problem if space.valuation else None
