"""Read the rows of a table of positions: names, sizes and sides, without the totals and small print."""

import re

import numpy as np
import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.holdings.ledger_warnings import AMBIGUOUS
from nts_core.market.exchanges import exchange_named
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.dates import find_day, is_date
from nts_core.readers.cells.numbers import CURRENCY_SIGN, is_number
from nts_core.readers.cells.units import as_code, scale_in
from nts_core.readers.prices.names import looks_like_ticker
from nts_core.readers.reading import quoted
from nts_core.readers.statements import row_kinds
from nts_core.readers.statements.positions import Positions
from nts_core.readers.statements.sizing import KINDS, RATE, Sizing, currency_column
from nts_core.readers.statements.terms import ungrouped, with_terms

_AS_OF = words.words("""as of date, as of, as at, report date, holdings date, holding date, valuation date,
    position date, portfolio date, effective date, stichtag, cob date, cob, close of business, business date,
    statement date, snapshot date, balance date, eod date""")
_DATES = words.words(f"{','.join(_AS_OF)}, date, price date, datum, kursdatum, fecha, data")
_NOTIONAL = words.words("notional value, notional, exposure, market exposure")
_NOTHING = "[-–—]*|N/A|n/a"


def read_lots(positions: Positions, sizing: Sizing) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """A row for each lot, the rows that are totals, and the kind of size that they have."""
    lots = row_kinds.classify(positions, ungrouped(positions, _columns(positions, sizing)))
    lots = with_terms(positions, _without_detail(positions, lots))
    kind = sizing.kind
    trades = lots["side"].isin(["buy", "sell"]).any()
    if trades and sizing.shares is not None and positions.reading.stated("column") is None:
        lots, kind = _as_trades(positions, sizing, lots), "shares"
    elif kind == "shares":
        lots = _with_amounts(positions, sizing, lots)
    worth = (lots["quantity"] * lots["price"]).where(lots["kind"] == "security")
    # A future's market value is often left blank, being nothing.
    is_open = lots["kind"].eq("future") & (lots["quantity"].notna() | lots["exposure"].notna())
    if kind == "value":
        lots["size"] = lots["size"].mask(is_open & lots["size"].isna() & ~lots["unreadable"], 0.0)
    if kind == "value" and (unvalued := lots["size"].isna() & ~lots["unreadable"] & worth.notna()).any():
        lots["size"] = lots["size"].mask(unvalued, worth)
        positions.reading.note(f"valued as shares times price, having no value: {name_some(lots['label'][unvalued])}.")
    lots, totals = _without_totals(positions, _latest(positions, _with_sizes(positions, lots)), kind)
    if lots.empty:
        raise positions.reading.error("found no holdings. Give a ticker and a size on each row, such as AAPL,25%.")
    if lots["percent"].any() and len(bare := lots[~lots["percent"] & (lots["size"] != 0)]):
        raise positions.reading.error(
            f"{quoted(bare['cell'].iloc[0])} in row {bare['row'].iloc[0]} has no % sign although other rows do. "
            "Write every size the same way."
        )
    lots = _with_signs(positions, lots, kind)
    kind = kind or _kind_from_figures(positions, lots["size"])
    column = sizing.shares if kind == "shares" and sizing.shares is not None else sizing.column
    if column is None:
        positions.reading.note("it lists tickers only, so they were given equal weights.")
    else:
        named = f"the column {quoted(positions.headers[column])}" if positions.headers[column] else "the figures"
        scale = scale_in(positions.headers[column])
        positions.reading.note(f"read {named} as {KINDS[kind].lower()}{f', times {scale:,.0f}' * (scale != 1)}.")
    return lots, totals, kind


def _columns(positions: Positions, sizing: Sizing) -> pd.DataFrame:
    def figures(column: int | None) -> np.ndarray | float:
        return np.nan if column is None else positions.read(column).values * scale_in(positions.headers[column])

    def names(column: int | None) -> pd.Series:
        cells = pd.Series(positions.cells(column), dtype=str).str.replace(r'^="(.*)"$', r"\1", regex=True)
        return cells.mask(cells.str.fullmatch(_NOTHING), "")

    numbers = None if sizing.column is None else positions.read(sizing.column)
    exchanges = names(positions.find(words.EXCHANGE))
    others = [names(column) for column in positions.other_identifiers]
    lots = pd.DataFrame(
        {
            "row": positions.rows + 1,
            "identifier": names(positions.ticker_column),
            "name": names(positions.find(words.DESCRIPTION)),
            "other_ids": list(zip(*others, strict=True)) if others else [()] * len(positions.rows),
            "cell": positions.cells(sizing.column),
            "size": figures(sizing.column) if numbers else 1.0,
            "in_money": False,
            "percent": numbers.percent if numbers else False,
            "unreadable": numbers.unreadable if numbers else False,
            "quantity": figures(sizing.shares),
            "price": figures(sizing.price),
            "price_cell": positions.cells(sizing.price),
            "figures": sum(np.fromiter(map(is_number, positions.cells(c)), int) for c in positions.figures[:12]),
            "traded_at": np.nan,
            "rate": figures(positions.find(RATE)),
            "exposure": figures(positions.find(_NOTIONAL)),
            "multiplier": figures(positions.find(words.words("multiplier, mult, contract size"))),
            "sector": names(positions.find(words.SECTOR)),
            "code": [as_code(cell) for cell in positions.cells(currency_column(positions))],
            "exchange": exchanges.map({name: exchange_named(name) for name in set(exchanges)}),
            "asset_class": positions.text(words.ASSET_CLASS),
            "side": row_kinds.sides(positions),
            "date": [_as_date(cell) for cell in positions.text(_DATES)],
        }
    )
    if sizing.short is not None:
        sizes = pd.DataFrame({"long": lots["size"], "short": -np.abs(figures(sizing.short))})
        lots["size"] = sizes.sum(axis=1, min_count=1)
        lots["percent"] |= positions.read(sizing.short).percent
        positions.reading.note(f"took the column {quoted(positions.label(sizing.short))} as short positions.")
    lots["price"] = lots["price"].where(lots["price"] > 0)
    for at in np.flatnonzero((lots["identifier"] == "") & (lots["name"] == "")).tolist():
        lots.loc[at, "name"] = _name_from_row(positions, at)
    return lots.assign(label=lots["identifier"].mask(lots["identifier"] == "", lots["name"]))


def _as_date(cell: str) -> str:
    """A spreadsheet's day number is written out."""
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", cell):
        return f"{pd.Timestamp('1899-12-30') + pd.Timedelta(days=float(cell)):%Y-%m-%d}"
    return cell


def _name_from_row(positions: Positions, at: int) -> str:
    """For a row with no ticker or name: a cell of its own, not the fund's or the account's that every row repeats."""
    cells = [(column, positions.cells(column)[at]) for column in positions.used]
    texts = [(column, cell) for column, cell in cells if re.search(r"[^\W\d]{2}", cell) and not is_date(cell)]
    own = [cell for column, cell in texts if positions.cells(column)[:200].count(cell) <= 1 and not as_code(cell)]
    total = next((cell for _, cell in texts if row_kinds.is_total(cell) or row_kinds.CASH_NAME.fullmatch(cell)), "")
    return total or max(own, key=len, default="")


def _without_detail(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """Some statements list each position and then its lots."""
    for column in positions.texts:
        detail = pd.Series(positions.cells(column)).str.lower()
        if (detail == "summary").any() and (detail == "lot").any():
            positions.reading.note("left out the rows marked Lot, which repeat those marked Summary.")
            return _set_aside(positions, lots, detail[lots.index] == "lot")
    # Others put a lot's date where the ticker would be.
    dated = lots["identifier"].map(is_date).astype(bool) & lots["size"].notna() & lots["kind"].eq("security")
    detail = _adds_up_to_heading(lots, dated | (lots["label"].eq("") & lots["quantity"].notna()))
    if detail.any():
        positions.reading.note(f"left out {counted(int(detail.sum()), 'dated lot')} below their positions.")
    return _set_aside(positions, lots, detail)


def _adds_up_to_heading(lots: pd.DataFrame, maybe: pd.Series) -> pd.Series:
    """Which of the rows ``maybe`` are in a run whose shares, or else sizes, add up to the row above it."""
    run = (~maybe).cumsum()
    sizes = lots["quantity"].fillna(lots["size"])
    heading = sizes.mask(maybe).groupby(run).transform("first")
    return maybe & np.isclose(sizes.where(maybe).groupby(run).transform("sum"), heading, rtol=1e-3)


def _set_aside(positions: Positions, lots: pd.DataFrame, repeats: pd.Series) -> pd.DataFrame:
    positions.set_aside.update(lots["row"][repeats])
    return lots[~repeats].copy()


def _with_splits(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """A split among trades gives the new shares, as a purchase would."""
    cells = [
        " ".join(positions.grid.row(row - 1)) if side == "other" else "" for row, side in lots[["row", "side"]].values
    ]
    is_split = pd.Series(cells, lots.index).str.contains(r"(?i)\bsplit") & (lots["quantity"].abs() > 0)
    if not is_split.any():
        return lots
    positions.reading.warn(
        f"the split of {name_some(lots['label'][is_split].unique())} was read as the shares that it added. "
        "If the row gives the new total or the ratio, correct it.",
        AMBIGUOUS,
    )
    side = lots["side"].mask(is_split, np.where(lots["quantity"] > 0, "buy", "sell"))
    return lots.assign(side=side, price=lots["price"].mask(is_split))


def _as_trades(positions: Positions, sizing: Sizing, lots: pd.DataFrame) -> pd.DataFrame:
    """What was paid for a trade is not what it is worth, so only the shares count."""
    lots = _with_splits(positions, lots)
    if len(others := lots[(lots["side"] == "other") & (lots["kind"] != "total")]):
        positions.reading.note(
            f"left out {counted(len(others), 'row')} that neither buy nor sell (first: row {others['row'].iloc[0]}). "
            "Transfers and cash are not counted."
        )
    moves_shares = others["quantity"].abs() > 0
    positions.unread.update(dict.fromkeys(others["row"][moves_shares], "it neither buys nor sells"))
    positions.set_aside.update(others["row"][~moves_shares])
    lots = lots.drop(others.index)
    paid = lots["price"].fillna((lots["size"] / lots["quantity"]).abs() if sizing.kind == "value" else np.nan)
    if sizing.price is None or words.key(positions.headers[sizing.price]) not in words.CURRENT_PRICE:
        paid = paid.where(paid.between(1e-12, 1e12))
        days = pd.to_datetime(lots["date"].map(lambda text: find_day(text, False)))
        newest = paid[days.sort_values(kind="stable").index].groupby(lots["label"]).transform("last")
        lots = lots.assign(price=np.nan, traded_at=newest)
    return lots.assign(size=lots["quantity"], unreadable=lots["unreadable"] & (sizing.kind == "shares"))


def _with_amounts(positions: Positions, sizing: Sizing, lots: pd.DataFrame) -> pd.DataFrame:
    """Among share counts, mark the rows ``in_money``: those with a currency sign, or with a value and no count."""
    in_money = lots["size"].notna() & lots["cell"].map(lambda cell: bool(re.search(CURRENCY_SIGN, cell)))
    if sizing.value is not None:
        beside = _columns(positions, Sizing(sizing.value, "value")).loc[lots.index]
        # A last row with a value alone, and no ticker, may be the total in an unknown language.
        named = lots["label"].map(looks_like_ticker) | ((lots["identifier"] != "") & (lots["row"] < lots["row"].max()))
        held = (lots["kind"] == "cash") | ((lots["kind"] != "total") & named)
        valued = held & lots["size"].isna() & ~lots["unreadable"] & (beside["size"].notna() | beside["unreadable"])
        taken = ("size", "cell", "unreadable")
        lots = lots.assign(**{name: lots[name].mask(valued, beside[name]) for name in taken})
        in_money |= valued
    if in_money.any():
        positions.reading.note(f"read as money, not as shares: {name_some(lots['label'][in_money].unique())}.")
    return lots.assign(in_money=in_money)


def _with_sizes(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    reading = positions.reading
    # Small print and units rows have text in the size column too, but no ticker beside it.
    holding = (lots["identifier"] != "") & (lots["identifier"].str.count(" ") <= 2) & (lots["kind"] != "total")
    sure = lots["cell"].str.contains(r"\d") | (lots["identifier"].str.isupper() & lots["size"].notna().cummax())
    if len(bad := lots[lots["unreadable"] & holding & sure]):
        row, name, cell = bad[["row", "identifier", "cell"]].iloc[0]
        raise reading.error(
            f"{quoted(cell)} for {name} in row {row} is not a number. Leave only the figure in the cell."
        )
    empty = lots["size"].isna()
    if len(blank := lots[empty & holding & lots["identifier"].str.contains(r"\w") & (lots["kind"] != "cash")]):
        reading.note(f"left out for having no size: {name_some(blank['identifier'].map(quoted))}.")
        # A lone word is a caption, unless it is a ticker.
        is_holding = (blank["figures"] > 0) | blank["identifier"].map(looks_like_ticker).astype(bool)
        positions.unread.update(dict.fromkeys(blank["row"][is_holding & (blank["quantity"] != 0)], "it has no size"))
    if len(rest := lots[empty & ~holding & (lots["kind"] == "security")]):
        reading.note(f"left out {counted(len(rest), 'row')} of text (first: row {rest['row'].iloc[0]}).")
    return lots[~empty]


def _latest(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """Of a portfolio listed on several reporting dates, the last."""
    if positions.find(_AS_OF) is None or lots["date"].nunique() < 2:
        return lots
    orders = [lots["date"].map({text: find_day(text, first) for text in set(lots["date"])}) for first in (True, False)]
    if orders[0].isna().any() or not lots["label"].duplicated().any():
        return lots
    last = [days == days.max() for days in orders]
    if not last[0].equals(last[1]):
        return lots
    positions.reading.note(f"it lists several dates, and the last was read: {lots['date'][last[0]].iloc[0]}.")
    return _set_aside(positions, lots, ~last[0])


def _without_totals(positions: Positions, lots: pd.DataFrame, kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row is a total if it says so, or if it names no security and equals the rows above or below it."""
    sizes, cash = lots["size"].to_numpy(), (lots["kind"] == "cash").to_numpy()
    labels = lots["label"].tolist()
    total = (lots["kind"] == "total").to_numpy(copy=True)
    uncounted = lots["quantity"].isna() & lots["quantity"].notna().any() & (kind == "value")
    uncounted |= (lots["figures"] == 1) & (lots["figures"].median() >= 3)
    bare = (uncounted & ~lots["label"].map(looks_like_ticker).astype(bool)).to_numpy() & ~cash
    proven = np.zeros(len(lots), bool)
    overall = section = held_in_cash = 0.0
    for at, (label, size) in enumerate(zip(labels, sizes, strict=True)):
        worded = not label or bool(row_kinds.TOTAL.fullmatch(label))
        if cash[at]:
            proven[at] = worded and bool(np.isclose(size, held_in_cash, rtol=1e-4))
        elif total[at] or worded or bare[at]:
            above = np.isclose(size, [overall, section], rtol=5e-3 if total[at] or worded else 1e-5).any()
            rest = slice(at + 1, at + 5000)
            below = np.cumsum(np.where(total[rest] | bare[rest], 0, sizes[rest]))
            proven[at] = above or (bare[at] and np.isclose(size, below, rtol=1e-5).any())
        total[at] |= proven[at]
        overall, section = (overall, 0.0) if total[at] else (overall + size, section + size)
        held_in_cash += size * (cash[at] and not total[at])
    # Below the last total, rows without a name only break it down.
    if proven.any() and not any(labels[(after := np.flatnonzero(proven)[-1] + 1) :]):
        total[after:] = proven[after:] = True
    if total.any():
        positions.reading.note(f"left out as totals: row {name_some(lots['row'][total])}.")
    # TOTAL in capitals that is no sum may be a ticker, which only the prices can tell.
    doubtful = total & ~proven & lots["unless_listed"].to_numpy() & lots["quantity"].notna().to_numpy()
    lots = lots.assign(label=lots["label"].mask(lots["label"] == "", "(row " + lots["row"].astype(str) + ")"))
    return lots[~total | doubtful].copy(), lots.assign(proven=proven)[total & ~cash]


def _with_signs(positions: Positions, lots: pd.DataFrame, kind: str) -> pd.DataFrame:
    # Some files sign only the share count, and some only the value.
    short = lots["side"].isin(["short", "sell"]) | ((lots["quantity"] < 0) & (lots["kind"] != "future"))
    short &= lots["side"] != "buy"
    short |= lots["kind"].eq("cash") & lots["label"].map(row_kinds.DEBT_NAME.fullmatch).notna()
    size = lots["size"].mask(short, -lots["size"].abs()).mask(lots["side"] == "buy", lots["size"].abs())
    sign = np.where(short | ((size < 0) & (lots["kind"] != "future")), -1, 1)
    lots = lots.assign(size=size, quantity=lots["quantity"].mask(sign < 0, -lots["quantity"].abs()))
    falling = (lots["quantity"] < 0) | short
    lots["exposure"] = lots["exposure"].mask(falling, -lots["exposure"].abs()).where(lots["kind"] == "future")
    if (sold := lots["side"] == "sell").any():
        positions.reading.note(f"took sales from purchases for {name_some(lots['label'][sold].unique())}.")
        closed = lots.groupby("label")["size"].transform("sum").abs() < 1e-9
        if closed.any() and not closed.all():
            positions.reading.note(f"left out as sold in full: {name_some(lots['label'][closed].unique())}.")
            lots = _set_aside(positions, lots, closed)
        _warn_of_oversold(positions, lots)
    elif (lots[lots["date"] != ""].groupby("label")["date"].nunique() > 1).any():
        whole = lots["size"].sum()
        if kind == "weight" and (1.5 < whole < 50 or whole > 150):
            raise positions.reading.error("it lists the portfolio on several dates. Keep the rows of one date.")
        positions.reading.warn(
            "rows with different dates were added up as lots. If they are snapshots, keep one date only.", AMBIGUOUS
        )
    return lots


def _warn_of_oversold(positions: Positions, lots: pd.DataFrame) -> None:
    nets = lots[lots["kind"] == "security"].groupby("label", sort=False)["size"].sum()
    if len(short := nets.index[nets < -1e-9]):
        positions.reading.warn(
            f"it sells more than it buys of {name_some(short)}, which is taken to be held short. If earlier trades are "
            "missing, or Sell is only advice, load the positions instead.",
            AMBIGUOUS,
            grave=True,
        )


def _kind_from_figures(positions: Positions, sizes: pd.Series) -> str:
    fractions = sizes.abs().max() <= 1 and (sizes % 1 != 0).any()
    if fractions or abs(sizes.sum() - 1) < 0.005 or abs(sizes.sum() - 100) < 0.5:
        return "weight"
    reading = positions.reading
    if answer := reading.answer("kind"):
        return answer
    question = f"Are the figures in {reading.label} numbers of shares, market values or weights?"
    raise reading.ask(question, "kind", {label: kind for kind, label in KINDS.items()}, positions.preview())
