"""Read a portfolio from a statement, a fund's export or typed text."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import CASH
from nts_core.data.files import vocabulary as words
from nts_core.data.files.lots import read_lots
from nts_core.data.files.matching import Matcher
from nts_core.data.files.positions import KINDS, Positions, find_positions, holds_positions, size_column, typed_list
from nts_core.data.files.reading import PerFile, Reading, check_answers, quoted
from nts_core.data.files.sources import File, Source, open_files
from nts_core.data.files.workbook import read_grids
from nts_core.errors import NTSError, name_some


@dataclass(frozen=True, eq=False)
class Holdings:
    """A portfolio as read from a file.

    Attributes
    ----------
    weights
        By matched ticker, summing to 1. Cash is under ``CASH``.
    value
        The money value of the matched holdings with cash; None if the file gives only weights.
    shares, prices, sectors
        By matched ticker, as far as the file states them.
    unmatched
        By name in the file, largest first. Its ``share`` is of the file's total value, NaN if that is unknown.
    notes
        What was summed, left out or rescaled.
    """

    weights: pd.Series
    value: float | None
    shares: pd.Series
    prices: pd.Series
    sectors: pd.Series
    unmatched: pd.DataFrame
    notes: tuple[str, ...]


def read_holdings(
    source: Source,
    tickers: Iterable[str] | None = None,
    *,
    prices: pd.Series | Mapping[str, float] | None = None,
    column: PerFile[str] = None,
    kind: PerFile[str] = None,
    decimal: PerFile[str] = None,
    encoding: PerFile[str] = None,
    sheet: PerFile[str | int] = None,
) -> Holdings:
    """Read weights, percentages, market values or share counts by ticker.

    Parameters
    ----------
    source
        A path, an open file, a ``(name, bytes)`` pair or the text itself. A list of accounts is added up.
    tickers
        The tickers to match against, whatever the case or spelling. None keeps every holding.
    prices
        Last tradable prices by ticker, to value share counts that the file gives no price for.
    column
        The heading of the column that sizes the holdings.
    kind
        What that column holds: ``"weight"`` (fractions or percentages), ``"value"`` or ``"shares"``.
    decimal, encoding, sheet
        As for `read_prices`.

    Raises
    ------
    AmbiguousInput
        If the file can be read in more than one way. It names the keyword that settles it.

    Examples
    --------
    >>> read_holdings("brk.b 60%, cash 40%", ["BRK-B"]).weights.to_dict()
    {'BRK-B': 0.6, '(cash)': 0.4}
    """
    if isinstance(tickers, str):
        raise NTSError(f"tickers must be a list of tickers, such as [{tickers!r}].")
    files = open_files(("pasted text", source.encode()) if isinstance(source, str) and _is_typed(source) else source)
    answers = check_answers(
        {"column": column, "kind": kind, "decimal": decimal, "encoding": encoding, "sheet": sheet},
        [file.name for file in files],
        {"kind": tuple(KINDS), "decimal": (".", ",")},
    )
    matcher = None if tickers is None else Matcher(tickers)
    notes: list[str] = []
    parts = []
    for file in files:
        reading = Reading(file.name, answers, len(files) == 1, notes=notes)
        parts += [_size(positions, matcher, _last_prices(prices)) for positions in _tables(file, reading)]
    whole = Reading(name_some((file.name for file in files), 3), answers, notes=notes)
    in_money = all(money for _, money in parts)
    if len(parts) > 1 and not in_money:
        raise whole.error("weights from several tables cannot be added up. Give market values, or one table.")
    return _total(pd.concat([lots for lots, _ in parts], ignore_index=True), in_money, whole)


def _is_typed(text: str) -> bool:
    """Holdings rather than a path: several lines, or one with a figure or a list and no file extension."""
    if "\n" in text or not text.strip():
        return True
    return not re.search(r"(?i)\.(csv|tsv|txt|xls\w?|ods|gz|zip)$|^[/~.]|\\", text) and bool(
        re.search(r"[,;\t]|[\s:=]\s*[-$€£]?\d", text)
    )


def _last_prices(prices: pd.Series | Mapping[str, float] | None) -> dict[str, float]:
    try:
        return {} if prices is None else {str(name): float(price) for name, price in prices.items() if price > 0}
    except (AttributeError, TypeError, ValueError):
        raise NTSError("prices must hold one number for each ticker, such as data.quotes['price'].") from None


def _tables(file: File, reading: Reading) -> list[Positions]:
    typed = typed_list(file.content)
    grids = [typed] if typed else read_grids(file.content, reading, holds_positions, "holdings")
    return [find_positions(grid, reading) for grid in grids]


def _size(positions: Positions, matcher: Matcher | None, last: dict[str, float]) -> tuple[pd.DataFrame, bool]:
    """The lots with a comparable ``size``, and whether that is money."""
    reading = positions.reading
    column, kind = size_column(positions)
    lots = read_lots(positions, column, kind, matcher)
    kind = kind or _kind_from_figures(positions, lots["size"])
    if column is None:
        reading.note("it lists tickers only, so they were given equal weights.")
    else:
        named = f"the column {quoted(positions.headers[column])}" if positions.headers[column] else "the figures"
        reading.note(f"read {named} as {KINDS[kind].lower()}.")
    if (lots[lots["date"] != ""].groupby("ticker")["date"].nunique() > 1).any():
        total = lots["size"].sum()
        if kind == "weight" and (1.5 < total < 50 or total > 150):
            raise reading.error("it lists the portfolio on several dates. Keep the rows of one date.")
        reading.note("rows with different dates were added up as lots. If they are snapshots, keep one date only.")
    if kind == "shares":
        lots["shares"] = lots["size"]
        lots["size"] = _value_shares(lots, last, reading)
    elif kind == "weight" and column is not None:
        total = lots["size"].sum()
        # A spreadsheet stores the cells under "Weight %" as fractions.
        headed = "%" in positions.headers[column] and abs(total - 1) > 0.05
        percent = total if lots["percent"].any() or headed or lots["size"].abs().sum() > 5 else 100 * total
        if abs(percent - 100) > 1e-6 and total > 0:
            reading.note(f"the weights add up to {percent:.6g}%, so they were rescaled to 100%.")
    if kind != "weight":
        _check_money(positions, lots, column, kind)
    return lots, kind != "weight"


def _kind_from_figures(positions: Positions, sizes: pd.Series) -> str:
    fractions = sizes.abs().max() <= 1 and (sizes % 1 != 0).any()
    if fractions or abs(sizes.sum() - 1) < 0.005 or abs(sizes.sum() - 100) < 0.5:
        return "weight"
    reading = positions.reading
    if answer := reading.answer("kind"):
        return answer
    question = f"Are the figures in {reading.label} numbers of shares, market values or weights?"
    raise reading.ask(question, "kind", {label: kind for kind, label in KINDS.items()}, positions.preview())


def _value_shares(lots: pd.DataFrame, last: dict[str, float], reading: Reading) -> pd.Series:
    matcher = Matcher(last)
    known = lots["ticker"].map({name: last.get(matcher.match(name) or "", np.nan) for name in set(lots["ticker"])})
    stated = lots["price"].fillna(lots.groupby("ticker")["price"].transform("last"))
    price = stated.fillna(known).mask(lots["ticker"] == CASH, 1.0)
    if len(unpriced := lots["ticker"][price.isna() & lots["matched"]].unique()):
        raise reading.error(
            f"there is no last price for {name_some(unpriced)}, so the share counts cannot be valued. "
            "Add a Price column, or give market values or weights."
        )
    securities = (lots["ticker"] != CASH) & price.notna()
    if (securities & stated.notna()).any():
        reading.note("share counts were valued at the prices in the file.")
    if len(borrowed := lots["ticker"][securities & stated.isna()].unique()):
        reading.note(f"valued at the last prices in the price data: {name_some(borrowed)}.")
    return lots["size"] * price


def _check_money(positions: Positions, lots: pd.DataFrame, column: int | None, kind: str) -> None:
    reading = positions.reading
    currencies = [name for name in lots["currency"].unique() if re.fullmatch("[A-Za-z]{3}", name)]
    signs = set(re.findall("[$€£¥]", "".join(positions.cells(column))))
    if len(signs) > 1:
        raise reading.error(
            f"the values mix {name_some(sorted(signs))}. Convert them to one currency, or give weights."
        )
    if kind == "shares" and lots["currency"][lots["matched"] & lots["currency"].isin(currencies)].nunique() > 1:
        raise reading.error(
            f"the shares are priced in {name_some(currencies)}. Give market values in one currency, or weights."
        )
    if len(currencies) > 1 and positions.find(words.WEIGHT) is None:
        reading.note(
            f"the holdings are in {name_some(currencies)}, and their values were added without conversion. "
            "Check that the figures are all in one currency."
        )
    # Pence, bond points and foreign prices would give wrong share counts later.
    implied = lots["shares"] * lots["price"]
    off = lots["matched"] & (lots["ticker"] != CASH) & ((implied - lots["size"]).abs() > 0.02 * implied.abs() + 1)
    if off.any():
        lots.loc[off, "price"] = np.nan
        reading.note(
            f"the stated price was not kept for {name_some(lots['ticker'][off].unique())}, "
            "where shares times price differs from the value."
        )


def _total(lots: pd.DataFrame, in_money: bool, reading: Reading) -> Holdings:
    held, rest = lots[lots["matched"]], lots[~lots["matched"]]
    securities = held[held["ticker"] != CASH]
    if securities.empty:
        if rest.empty:
            raise reading.error("it holds only cash. Add at least one security.")
        raise reading.error(
            f"none of its holdings ({name_some(rest['ticker'].unique())}) is in the price data. "
            "Load prices for them first, or check the tickers."
        )
    sizes = held.groupby("ticker", sort=False)["size"].sum()
    total = float(sizes.sum())
    if not total > 1e-9 * sizes.abs().sum():
        raise reading.error(
            "the matched holdings add up to zero or less, so they have no weights. "
            "Add a cash row with the proceeds of the short positions."
        )
    if len(repeated := securities["ticker"][securities["ticker"].duplicated()].unique()):
        reading.note(f"added up the several rows of {name_some(repeated)}.")
    if len(short := sizes.index[(sizes < 0) & (sizes.index != CASH)]):
        reading.note(f"held short: {name_some(short)}.")

    missed = rest.groupby("ticker", sort=False)["size"].sum(min_count=1)
    everything = total + missed.sum()
    share = (missed / everything if everything > 0 else missed * np.nan).sort_values(ascending=False, key=abs)
    if len(share):
        unknown = share.index[share.isna()]
        amount = f" ({share.sum():.1%} of the total)" if share.notna().any() else ""
        reading.note(
            f"not in the price data and left out{amount}: {name_some(share.index)}. The rest was rescaled to 100%."
            + f" The value of {name_some(unknown)} is unknown." * (len(unknown) > 0)
        )
    by_ticker = securities.groupby("ticker", sort=False)
    return Holdings(
        weights=(sizes / total).rename("weight"),
        value=total if in_money else None,
        shares=by_ticker["shares"].sum(skipna=False).dropna(),
        prices=by_ticker["price"].last().dropna(),
        sectors=securities[securities["sector"] != ""].groupby("ticker", sort=False)["sector"].first(),
        unmatched=share.to_frame("share"),
        notes=tuple(dict.fromkeys(reading.notes)),
    )
