"""Find the column that sizes the positions, by its heading or by the arithmetic between columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import Array
from nts_core.errors import name_some
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import CURRENCY_SIGN, is_number
from nts_core.readers.cells.units import DOLLAR, as_code, currency_in
from nts_core.readers.reading import column_called, quoted
from nts_core.readers.statements.positions import Positions
from nts_core.readers.statements.row_kinds import CASH_NAME
from nts_core.readers.statements.sections import SIZES

KINDS = {"shares": "Numbers of shares", "value": "Market values", "weight": "Weights or percentages"}
_NOT_CURRENT = r"(?i)cost|paid|purchase|invested|begin|prior|prev|gain|loss|p.?[&/]l|change|einstand|kauf|revient|book"
_NOT_CURRENT += r"|cash.?flow|proceeds"
_ACCOUNT = r"(?i)acc(oun)?t|konto|depot|compte|cuenta|^(fund|portfolio)$"
RATE = words.words("""fx rate to base, rate to base, fx to base, fx rate, exchange rate, fx, conversion rate,
    devisenkurs, wechselkurs, taux de change, tipo de cambio, cambio, wisselkoers, valutakurs""")


@dataclass(frozen=True)
class Sizing:
    """``column`` is None for a list of tickers, and ``kind`` blank where only the figures can tell."""

    column: int | None
    kind: str
    shares: int | None = None
    price: int | None = None
    weight: int | None = None
    short: int | None = None
    """Short positions have a column of their own."""
    value: int | None = None
    """Beside share counts, the column that sizes the rows which have none."""


def find_sizing(positions: Positions) -> Sizing:
    found, prices = _by_heading(positions)
    _complete(positions, found, prices)
    if not positions.figures and positions.reading.stated("column") is None:
        _check_is_list(positions)
        return Sizing(None, "weight")
    options = _candidates(positions, found, prices)
    if sides := _long_and_short(positions, options):
        long, short = sides
        return Sizing(long, positions.reading.stated("kind") or _kind_of_sides(positions, long), short=short)
    column = _chosen(positions, options)
    _note_targets(positions, column, found["shares"])
    kind = _kind_of(positions, column, found)
    sizing = Sizing(column, kind, _first(found["shares"]), _first(prices), _first(found["weight"]))
    if kind == "shares":
        return replace(sizing, shares=column, value=_first(_of_one_name(positions, found["value"])))
    return sizing


def _first(columns: list[int]) -> int | None:
    return columns[0] if columns else None


def _by_heading(positions: Positions) -> tuple[dict[str, list[int]], list[int]]:
    """The columns of figures by the kind of size that their headings name, and those of prices."""
    headers = positions.headers

    def named(vocabulary: dict[str, int]) -> list[int]:
        return [column for column in words.find(headers, vocabulary) if column in positions.figures]

    found = {kind: named(vocabulary) for kind, vocabulary in SIZES.items()}
    prices = named(words.SHARE_PRICE)
    # "Market Value (%)" is a weight.
    found["weight"] += [column for column in found["value"] if "%" in headers[column]]
    found["value"] = [column for column in found["value"] if "%" not in headers[column]]
    found["value"] += [column for column in found[""] if currency_in(headers[column])]
    if prices and not found["shares"]:
        found["shares"] = [column for column in found[""] if words.key(headers[column]) in ("position", "bestand")]
    return found, prices


def _check_is_list(positions: Positions) -> None:
    """A table without figures must be a bare list of tickers."""
    headed = any(words.find(positions.headers, names) for names in SIZES.values() if names is not words.AMOUNT)
    if headed or any(len(positions.grid.row(row)) > 1 for row in positions.rows[:200]):
        raise positions.reading.error(
            "found no weights, values or share counts. Give a figure after each ticker: AAPL,25%."
        )


def _candidates(positions: Positions, found: dict[str, list[int]], prices: list[int]) -> list[int]:
    reading = positions.reading
    if (wanted := reading.stated("column")) is not None:
        if not any(words.fold(str(wanted)) in _names(positions, column) for column in positions.figures):
            choices = name_some(map(positions.label, positions.figures), 12) or "a file with figures"
            raise reading.error(f"there is no column of figures called {wanted!r}. Choose from {choices}.")
        return [column_called(reading, "column", positions.headers) or 0]
    kind = reading.stated("kind")
    options = _of_one_name(positions, found["value"]) if kind == "value" else found.get(kind or "?", [])
    options = options or _best(positions, found, prices)
    options = options or [column for column in positions.figures if column not in prices]
    if not options:
        raise reading.error("it has prices but no weights, values or share counts. Add a column with one of them.")
    return options


def _chosen(positions: Positions, options: list[int]) -> int:
    if len(options) == 1:
        return options[0]
    reading = positions.reading
    labels = {positions.label(column): column for column in options}
    if (answer := reading.answer("column")) in labels:
        return labels[answer]
    question = f"Which column of {reading.label} gives the size of each holding?"
    raise reading.ask(question, "column", {label: label for label in labels}, positions.preview())


def _note_targets(positions: Positions, column: int, counts: list[int]) -> None:
    if counts and "target" in words.fold(positions.headers[column]) and positions.reading.stated("column") is None:
        held = quoted(positions.headers[counts[0]])
        positions.reading.note(f"its weights are targets. For what is held, choose {held}.")


def _kind_of(positions: Positions, column: int, found: dict[str, list[int]]) -> str:
    """By the user's word, then the column's signs, then its heading; blank if none of them tells."""
    has_percent = any("%" in cell for cell in positions.cells(column) if is_number(cell))
    if kind := positions.reading.stated("kind"):
        if has_percent and kind != "weight":
            raise positions.reading.error(
                f"{quoted(positions.label(column))} holds percentages, not {KINDS[kind].lower()}. Read it as weights."
            )
        return kind
    if has_percent or "%" in positions.headers[column]:
        return "weight"
    if _all_money(positions, column, column in found["shares"]):
        return "value"
    return next((kind for kind, columns in found.items() if column in columns), "")


def _kind_of_sides(positions: Positions, long: int) -> str:
    header = positions.headers[long]
    if "%" in header + "".join(positions.sample(long)):
        return "weight"
    word = words.key(re.sub(r"(?i)\blongs?\b", "", header) or "?")
    return next((kind for kind, names in SIZES.items() if word in names), "")


def _all_money(positions: Positions, column: int, counts: bool) -> bool:
    """Whether currency signs speak for the whole column. Among ``counts``, each speaks for its own row."""
    rows = zip(positions.cells(positions.ticker_column), positions.cells(column), strict=True)
    signs = [(name, bool(re.search(CURRENCY_SIGN, cell))) for name, cell in rows if is_number(cell)]
    signed = [name for name, sign in signs if sign]
    if counts or len(signed) in (0, len(signs)):
        return len(signed) == len(signs)
    if not positions.headers[column] and all(map(CASH_NAME.fullmatch, signed)):
        positions.reading.note('only cash has a currency sign. If the rest are share counts, write "AAPL 10 shares".')
    return True


def _long_and_short(positions: Positions, options: list[int]) -> tuple[int, int] | None:
    """Two columns whose headings differ only in Long and Short."""
    folded = {
        words.fold(positions.headers[column]): column
        for column in options
        if "term" not in words.fold(positions.headers[column])
    }
    pairs = [(column, folded.get(name.replace("long", "short"))) for name, column in folded.items() if "long" in name]
    return next(((long, short) for long, short in pairs if short is not None), None)


def _names(positions: Positions, column: int) -> set[str]:
    return {words.fold(positions.headers[column]), f"column{column + 1}", str(column + 1)} - {""}


def _complete(positions: Positions, found: dict[str, list[int]], prices: list[int]) -> None:
    """Name the columns that the headings do not, where shares times price gives the value."""
    if (found["value"] and found["shares"] and prices) or not 3 <= len(positions.figures) <= 30:
        return
    products = [each for each in _products(positions, found["weight"]) if _fits_headings(each, found, prices)]
    values = list(dict.fromkeys(each.value for each in products))
    if not found["value"] and (len(values) == 1 or not (found["shares"] and prices)):
        found["value"] = values
    counted = [each for each in products if each.value in found["value"]]
    counted = [each for each in counted if each.shares in found[""]] or counted
    if len({(each.shares, each.price) for each in counted}) == 1:
        found["shares"] = found["shares"] or [counted[0].shares]
        prices[:] = prices or [counted[0].price]


class _Product(NamedTuple):
    shares: int
    price: int
    value: int


def _products(positions: Positions, weights: list[int]) -> Iterator[_Product]:
    """Each way in which two columns multiply to give a third."""
    current = [c for c in positions.figures if c not in weights and not re.search(_NOT_CURRENT, positions.headers[c])]
    sizes = {column: np.abs(positions.read(column).values[:200]) for column in current}
    for one, other in combinations(current, 2):
        product = sizes[one] * sizes[other]
        if any((sizes[column][np.isfinite(product)] == 1).all() for column in (one, other)):
            continue  # A multiplier or an exchange rate of 1 proves nothing.
        for value in current:
            if value not in (one, other) and _mostly_equal(product, sizes[value]):
                yield _Product(one, other, value)
                yield _Product(other, one, value)


def _fits_headings(product: _Product, found: dict[str, list[int]], prices: list[int]) -> bool:
    if found["shares"] and product.shares not in found["shares"]:
        return False
    if prices and (product.price not in prices or product.shares in prices):
        return False
    return product.shares not in found["value"] and product.price not in found["value"]


def _mostly_equal(one: Array, other: Array) -> bool:
    both = (one > 0) & (other > 0)
    return bool(both.any() and np.isclose(one[both], other[both], rtol=2e-3).mean() > 0.6)


def _of_one_name(positions: Positions, values: list[int]) -> list[int]:
    """The best-named columns of values. One in a named currency outranks one in each holding's own."""

    def named(column: int) -> bool:
        header = positions.headers[column]
        return bool(currency_in(header) or re.search(r"(?i)base|report|portfolio", header))

    ranks = [words.MARKET_VALUE.get(words.key(positions.headers[column])) for column in values]
    local = [column for column in values if re.search(r"(?i)lo[ck]al", positions.headers[column])]
    others = [column for column in values if column not in local]
    best = [column for column, rank in zip(values, ranks, strict=True) if rank == ranks[0]]
    if len(best) > 1 or best == local or (len(values) > 1 and currency_column(positions) is not None):
        best = (
            [c for c in best if named(c)] or [c for c in others if named(c)] or [c for c in best if c in others] or best
        )
    return best[:1] if len({tuple(positions.cells(column)) for column in best}) == 1 else best


def currency_column(positions: Positions) -> int | None:
    """By its heading, or else because it holds nothing but currency codes."""
    named = words.find(positions.headers, words.CURRENCY)
    for column in named + positions.texts:
        cells = positions.sample(column)
        coded = sum(map(bool, map(as_code, cells))) > (0 if column in named else 0.8 * len(cells))
        if coded and column != positions.ticker_column and not re.search(r"(?i)base", positions.headers[column]):
            return column
    return None


def _best(positions: Positions, found: dict[str, list[int]], prices: list[int]) -> list[int]:
    """Values carry more digits than weights, but only count where the two tell the same story."""
    values, weights = _of_one_name(positions, found["value"]), found["weight"]
    if found["shares"]:
        counts = found["shares"][0]
        values = [column for column in values if _covers(positions, counts, [column, *prices[:1]])]
        weights = [column for column in weights if _covers(positions, counts, [column])]
    if not (values and weights):
        return values or weights or found["shares"] or found[""]
    if len(weights) == 1:
        for value in values:
            if agree(positions, positions.read(value).values, weights[0]):
                return [value]
        codes = {as_code(cell) for cell in positions.cells(currency_column(positions))} - {"", DOLLAR}
        if len(codes) > 1:
            # The values are in each holding's own currency, and without rates only the weights compare.
            return values if positions.find(RATE) is not None else weights
    return values + weights


def _covers(positions: Positions, counts: int, columns: list[int]) -> bool:
    """Whether half the rows with a share count have a figure in one of the columns, which may be there for cash."""
    counted, *filled = (np.isfinite(positions.read(column).values) for column in (counts, *columns))
    return bool(2 * (counted & np.any(filled, axis=0)).sum() >= counted.sum())


def agree(positions: Positions, values: Array, weight_column: int, *, by_account: bool = True) -> bool:
    """Whether the weights are the values' shares of the whole, or with ``by_account`` of each account."""
    pair = pd.DataFrame({"value": values, "weight": positions.read(weight_column).values})
    held = [bool(name) and "total" not in name.lower() for name in positions.cells(positions.ticker_column)]
    pair = pair[pair.notna().all(axis=1) & np.array(held)]
    gross = pair.abs()
    if not gross.sum().all():
        return False
    if ((gross / gross.sum()).diff(axis=1)["weight"].abs() < 0.01).all():
        return True
    if not by_account:
        return False
    for column in positions.used:
        if re.search(_ACCOUNT, positions.headers[column]) and column != weight_column:
            groups = pd.Series(positions.cells(column))[pair.index]
            shares = gross / gross.groupby(groups).transform("sum")
            if 1 < groups.nunique() < len(groups) and ((shares["value"] - shares["weight"]).abs() < 0.01).all():
                return True
    # Each account's rows follow one another, and imply one value for that account.
    implied = (gross["value"] / gross["weight"])[gross["weight"] > 0.02 * gross["weight"].max()]
    account = (np.log(implied.where(implied > 0)).diff().abs() > 0.03).cumsum().reindex(pair.index).ffill().bfill()
    totals = pair["weight"].groupby(account).sum() / (100 if gross["weight"].max() > 1.5 else 1)
    named = any(re.search(_ACCOUNT, header) for header in positions.headers)
    return len(totals) > 1 and bool(totals.between(0.5 if named else 0.97, 1.03).all() and totals.sum() > 1.2)
