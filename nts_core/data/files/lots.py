"""Sort a statement's rows into securities, cash, totals and small print."""

import re

import numpy as np
import pandas as pd

from nts_core.data.files import vocabulary as words
from nts_core.data.files.numbers import CURRENCY_CODES
from nts_core.data.files.positions import Positions
from nts_core.data.files.reading import quoted
from nts_core.errors import counted, name_some

_TOTAL = re.compile(
    r"(?i)((grand|sub|account|portfolio|net|fund)[ -]?)?(totals?|totale|totaal)(\b[ :].*)?|.+ (sub)?total:?"
    r"|(sum|summe|gesamt|gesamtsumme|gesamtwert|zwischensumme|suma|somme|net assets|итого|合计|合計|합계):?"
)
_CASH = re.compile(
    rf"(?i)\W*(({CURRENCY_CODES})[ _-]?)?(cash|money market|core cash|net cash|total cash)"
    rf"([ _:-]*\(?({CURRENCY_CODES})\)?| (&|and) .*| (balance|equivalents?|collateral|sweep|account)\b.*)?\W*"
    r"|pending activity|us dollars?|bargeld|barmittel|kasse|liquidität|liquidités|liquidità|liquidez|efectivo|caixa"
    r"|espèces|现金|現金|현금"
)
_CASH_CLASS = re.compile(r"(?i)(cash|money market|geldmarkt|efectivo)(?!.*derivat).*")
# US money-market funds have five letters ending in XX.
_CASH_SYMBOL = re.compile(rf"[A-Z]{{3}}XX\**|FCASH\**|CORE\*\*|{CURRENCY_CODES}")


def read_lots(positions: Positions, column: int | None, kind: str) -> pd.DataFrame:
    """One row for each lot: ticker, matched, size, percent, shares, price, sector and currency."""

    def text(vocabulary: dict[str, int]) -> list[str]:
        return positions.cells(positions.find(vocabulary))

    def figures(vocabulary: dict[str, int]) -> np.ndarray | float:
        found = positions.find(vocabulary)
        return np.nan if found is None else positions.read(found).values

    numbers = None if column is None else positions.read(column)
    lots = pd.DataFrame(
        {
            "row": positions.rows + 1,
            "name": [re.sub(r'^="(.*)"$', r"\1", name) for name in positions.cells(positions.ticker_column)],
            "cell": positions.cells(column),
            "size": numbers.values if numbers else 1.0,
            "percent": numbers.percent if numbers else False,
            "unreadable": numbers.unreadable if numbers else False,
            "shares": figures(words.SHARES),
            "price": figures(words.SHARE_PRICE),
            "sector": text(words.SECTOR),
            "currency": text(words.CURRENCY),
            "description": text(words.DESCRIPTION),
            "asset_class": text(words.ASSET_CLASS),
            "side": text(words.SIDE),
            "date": text(words.words("as of date, as of, date, datum, fecha")),
        }
    )
    lots["price"] = lots["price"].where(lots["price"] > 0)
    lots["name"] = lots["name"].mask(lots["name"].str.fullmatch("[-–—]*|N/A|n/a"), "")
    lots["sector"] = lots["sector"].mask(lots["sector"].str.fullmatch("[-–—]*"), "")
    # Interactive Brokers lists each position and then its lots.
    detail = pd.Series(text(words.words("data discriminator, level of detail"))).str.lower()
    if (detail == "summary").any() and (detail == "lot").any():
        lots = lots[detail != "lot"]
        positions.reading.note("left out the rows marked Lot, which repeat those marked Summary.")
    lots = _identify(positions, lots)
    worth = lots["shares"] * lots["price"]
    if kind == "value" and (unvalued := lots["size"].isna() & ~lots["unreadable"] & worth.notna()).any():
        lots["size"] = lots["size"].mask(unvalued, worth)
        positions.reading.note(f"valued as shares times price, having no value: {name_some(lots['name'][unvalued])}.")
    lots = _without_totals(positions, _with_sizes(positions, lots))
    if lots.empty:
        raise positions.reading.error("found no holdings. Give a ticker and a size on each row, such as AAPL,25%.")
    if lots["percent"].any() and len(bare := lots[~lots["percent"] & (lots["size"] != 0)]):
        raise positions.reading.error(
            f"{quoted(bare['cell'].iloc[0])} in row {bare['row'].iloc[0]} has no % sign although other rows do. "
            "Write every size the same way."
        )
    short = lots["side"].str.fullmatch("(?i)short|s") & (lots["size"] > 0)
    lots["size"] = lots["size"].mask(short, -lots["size"])
    lots["shares"] = lots["shares"].mask(short, -lots["shares"].abs())
    return lots


def _identify(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    kinds, labels, doubts = [], [], []
    for row, name, description, asset_class in lots[["row", "name", "description", "asset_class"]].to_numpy():
        label = name or description
        if not label:
            texts = [cell for cell in positions.grid.row(row - 1) if re.search(r"[^\W\d]{3}", cell)]
            label = next(filter(_is_total, texts), texts[0] if texts else "")
        company = description and not re.search(r"(?i)cash|money|dollar|sweep|liquid|currency", description)
        classed = bool(_CASH_CLASS.fullmatch(asset_class))
        stock = name in ("CASH", "USD") and company and name != description
        named = bool(_CASH.fullmatch(label) or _CASH_SYMBOL.fullmatch(name))
        cash = classed or (named and not stock) or bool(_CASH.fullmatch(description))
        sure = named and (classed or bool(description and not company))
        kinds.append("cash" if cash else "total" if _is_total(label) else "security")
        labels.append(label or f"(row {row})")
        doubts.append(kinds[-1] != "security" and name.isupper() and not sure)
    return lots.assign(ticker=labels, kind=kinds, unless_listed=doubts, total=[kind == "total" for kind in kinds])


def _is_total(label: str) -> bool:
    # "Total Stock Market Index" with no ticker is a fund, unless its figure proves otherwise.
    return bool(_TOTAL.fullmatch(label)) and len(label.split()) <= 3 and label != "SUM"


def _with_sizes(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    reading = positions.reading
    # Small print and units rows have text in the size column too, but no ticker beside it.
    holding = (lots["name"] != "") & (lots["name"].str.count(" ") <= 2) & ~lots["total"]
    figure = lots["cell"].str.contains(r"\d")
    bad = lots[
        lots["unreadable"]
        & ((holding & figure) | (lots["name"].str.isupper() & holding & lots["size"].notna().cummax()))
    ]
    if len(bad):
        row, name, cell = bad[["row", "name", "cell"]].iloc[0]
        raise reading.error(
            f"{quoted(cell)} for {name} in row {row} is not a number. Leave only the figure in the cell."
        )
    empty = lots["size"].isna()
    if len(blank := lots[empty & holding & lots["name"].str.contains(r"\w")]):
        reading.note(f"left out for having no size: {name_some(blank['name'].map(quoted))}.")
    if len(rest := lots[empty & ~holding & ~lots["total"]]):
        reading.note(f"left out {counted(len(rest), 'row')} of text (first: row {rest['row'].iloc[0]}).")
    return lots[~empty]


def _without_totals(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """A row is a total if it says so, or if it has no ticker and equals the rows above it."""
    total = lots["total"].to_numpy(copy=True)
    overall = section = 0.0
    agrees = False
    for at, (ticker, size) in enumerate(lots[["ticker", "size"]].to_numpy()):
        if total[at] or str(ticker).startswith("(row ") or _TOTAL.fullmatch(str(ticker)):
            adds_up = bool(np.isclose(size, [overall, section], rtol=5e-3).any())
            total[at] |= adds_up
            agrees = adds_up if total[at] else agrees
        overall, section = (overall, 0.0) if total[at] else (overall + size, section + size)
    if total.any():
        reading, stated = positions.reading, lots["size"][total]
        reading.note(f"left out as totals: row {name_some(lots['row'][total])}.")
        if not agrees and not np.isclose([stated.iloc[0], stated.sum()], overall, rtol=5e-3).any():
            reading.note(
                f"its total is {stated.iloc[-1]:,.2f} but the rows add up to {overall:,.2f}. Check for missing rows."
            )
    return lots[~total].copy()
