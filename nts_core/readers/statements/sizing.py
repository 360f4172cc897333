"""Find the column that sizes the positions, by its heading or by the arithmetic between columns."""

import re
from dataclasses import dataclass, replace
from itertools import combinations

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
    reading, headers, figures = positions.reading, positions.headers, positions.figures
    found = {kind: [c for c in words.find(headers, names) if c in figures] for kind, names in SIZES.items()}
    prices = [column for column in words.find(headers, words.SHARE_PRICE) if column in figures]
    # "Market Value (%)" is a weight.
    found["weight"] += [column for column in found["value"] if "%" in headers[column]]
    found["value"] = [column for column in found["value"] if "%" not in headers[column]]
    found["value"] += [column for column in found[""] if currency_in(headers[column])]
    if prices and not found["shares"]:
        found["shares"] = [column for column in found[""] if words.key(headers[column]) in ("position", "bestand")]
    _complete(positions, found, prices)
    kind, wanted = reading.stated("kind"), reading.stated("column")
    if wanted is not None:
        if not any(words.fold(str(wanted)) in _names(positions, column) for column in figures):
            choices = name_some(map(positions.label, figures), 12) or "a file with figures"
            raise reading.error(f"there is no column of figures called {wanted!r}. Choose from {choices}.")
        options = [column_called(reading, "column", headers) or 0]
    elif not figures:
        if any(words.find(headers, names) for names in SIZES.values() if names is not words.AMOUNT) or any(
            len(positions.grid.row(row)) > 1 for row in positions.rows[:200]
        ):
            raise reading.error("found no weights, values or share counts. Give a figure after each ticker: AAPL,25%.")
        return Sizing(None, "weight")
    else:
        options = _of_one_name(positions, found["value"]) if kind == "value" else found.get(kind or "?", [])
        options = options or _best(positions, found, prices) or [column for column in figures if column not in prices]
    if not options:
        raise reading.error("it has prices but no weights, values or share counts. Add a column with one of them.")
    if sides := _long_and_short(positions, options):
        long, short = sides
        word = words.key(re.sub(r"(?i)\blongs?\b", "", headers[long]) or "?")
        named = "weight" if "%" in headers[long] + "".join(positions.sample(long)) else ""
        named = named or next((kind for kind, names in SIZES.items() if word in names), "")
        return Sizing(long, kind or named, short=short)
    if len(options) > 1:
        options = [c for c in options if positions.label(c) == reading.answer("column")][:1] or options
    if len(options) > 1:
        question = f"Which column of {reading.label} gives the size of each holding?"
        raise reading.ask(
            question, "column", {(name := positions.label(c)): name for c in options}, positions.preview()
        )
    column = options[0]
    cells = "\n".join(cell for cell in positions.cells(column) if is_number(cell))
    if kind and kind != "weight" and "%" in cells:
        raise reading.error(
            f"{quoted(positions.label(column))} holds percentages, not {KINDS[kind].lower()}. Read it as weights."
        )
    if wanted is None and found["shares"] and "target" in words.fold(headers[column]):
        reading.note(f"its weights are targets. For what is held, choose {quoted(headers[found['shares'][0]])}.")
    money = not kind and _all_money(positions, column, column in found["shares"])
    signed = "weight" if "%" in cells + headers[column] else "value" if money else ""
    kind = kind or signed or next((kind for kind, columns in found.items() if column in columns), "")
    shares, price, weight = (next(iter(columns), None) for columns in (found["shares"], prices, found["weight"]))
    sizing = Sizing(column, kind, shares, price, weight)
    value = next(iter(_of_one_name(positions, found["value"])), None)
    return replace(sizing, shares=column, value=value) if kind == "shares" else sizing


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
    headers = positions.headers
    current = [c for c in positions.figures if c not in found["weight"] and not re.search(_NOT_CURRENT, headers[c])]
    sizes = {column: np.abs(positions.read(column).values[:200]) for column in current}
    triples = []
    for one, other in combinations(current, 2):
        product = sizes[one] * sizes[other]
        if any((sizes[column][np.isfinite(product)] == 1).all() for column in (one, other)):
            continue  # A multiplier or an exchange rate of 1 proves nothing.
        for value in current:
            if value in (one, other) or not _mostly_equal(product, sizes[value]):
                continue
            for shares, price in ((one, other), (other, one)):
                fits = shares in (found["shares"] or [shares]) and price in (prices or [price])
                if fits and shares not in prices and not {shares, price} & {*found["value"]}:
                    triples.append((shares, price, value))
    if not triples:
        return
    values = list(dict.fromkeys(value for _, _, value in triples))
    if not found["value"] and (len(values) == 1 or not (found["shares"] and prices)):
        found["value"] = values
    counted = [triple for triple in triples if triple[2] in found["value"]]
    counted = [triple for triple in counted if triple[0] in found[""]] or counted
    if len({triple[:2] for triple in counted}) == 1:
        found["shares"] = found["shares"] or [counted[0][0]]
        prices[:] = prices or [counted[0][1]]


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
