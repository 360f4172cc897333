"""Work out which currency each value and price of a table is in, and the file's own exchange rates."""

import re

import numpy as np
import pandas as pd

from nts_core.errors import name_some
from nts_core.holdings.ledger_warnings import AMBIGUOUS
from nts_core.market.currencies import major
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.units import DOLLAR, as_code, currency_in, scale_in
from nts_core.readers.reading import quoted
from nts_core.readers.statements.positions import Positions
from nts_core.readers.statements.sizing import RATE, Sizing, agree

LOCAL = "local"
"""As the answer to ``currency``: each value is in the currency beside it."""

# Orders of magnitude in dollars. They only tell which way up a file's rate is, and never convert anything.
_ROUGH = """USD:1 EUR:1.13 GBP:1.3 CHF:1.12 CAD:.75 AUD:.68 NZD:.62 SGD:.75 JPY:.008 HKD:.13 CNY:.14 INR:.012 KRW:.0008
    TWD:.032 SEK:.1 NOK:.1 DKK:.15 PLN:.26 CZK:.044 HUF:.003 BRL:.19 MXN:.055 ZAR:.057 ILS:.28"""
_ROUGH_WORTH = {code: float(worth) for code, worth in (pair.split(":") for pair in _ROUGH.split())}


def with_currencies(
    positions: Positions, sizing: Sizing, lots: pd.DataFrame, totals: pd.DataFrame, kind: str, reported: str
) -> tuple[pd.DataFrame, str]:
    """Add ``currency``, ``price_currency`` and ``rate``; and name the currency that the table reports in."""
    priced_in = _marked(positions, sizing.price, lots["price_cell"], lots["code"], columns_first=True)
    valued_in = pd.Series("", lots.index)
    stated = positions.reading.stated("currency")
    written = set(positions.text(words.CURRENCY))
    unknown = sorted(cell for cell in written if cell.isalpha() and not as_code(cell))
    if kind != "weight" and stated is None and unknown and len(unknown) + lots["code"].str.len().any() > 1:
        positions.reading.warn(
            f"{name_some(map(quoted, unknown))} is no known currency, so those figures were not converted. "
            "Check that they are in the same one as the rest.",
            AMBIGUOUS,
            grave=True,
        )
    if kind == "value":
        valued_in = _marked(positions, sizing.column, lots["cell"], lots["code"], columns_first=False)
        if stated not in (None, LOCAL):
            valued_in[:] = stated
        elif (valued_in == "").any() and (stated == LOCAL or _is_local(positions, sizing, lots, totals)):
            valued_in = valued_in.mask(valued_in == "", lots["code"])
        elif (valued_in == "").all():
            valued_in[:] = _common_currency(positions, lots) or reported
        valued_in, priced_in = _reconcile(lots, valued_in, priced_in)
    elif kind == "shares":
        named = lots["label"].map(currency_in).where(lots["kind"] == "cash", "")
        priced_in = named.mask(named == "", priced_in)
        if stated not in (None, LOCAL):
            priced_in = priced_in.mask(priced_in.map(_major) != _major(stated), stated)
        valued_in = priced_in.map(_major)
        if stated in (None, LOCAL) and lots["in_money"].any():
            marked = _marked(positions, sizing.value, lots["cell"], lots["code"], columns_first=True).map(_major)
            valued_in = valued_in.mask(lots["in_money"] & (marked != ""), marked)
    valued_in, priced_in = _dollars(valued_in, priced_in)
    used = [code for code in valued_in.map(_major).unique() if code]
    rates, base = _rates(positions, sizing, lots, totals, valued_in) if len(used) > 1 or reported else (np.nan, "")
    base = base or reported or (used[0] if len(used) == 1 else "")
    return lots.assign(currency=valued_in, price_currency=priced_in, rate=rates), base


def _major(code: str) -> str:
    return major(code)[0]


def _marked(
    positions: Positions, column: int | None, cells: pd.Series, codes: pd.Series, *, columns_first: bool
) -> pd.Series:
    """The currency in each cell, or else in the heading. For prices, the currency column counts too."""
    heading = "" if column is None else currency_in(positions.headers[column])
    found = cells.map(lambda cell: currency_in(re.sub(r"\d+", "0", cell)) or heading).astype(str)
    same_sign = ((found == DOLLAR) & codes.str.endswith("D") | (found == "JPY") & (codes == "CNY")) & (codes != "")
    if not columns_first and found.nunique() == 1 and codes[codes != ""].nunique() > 1:
        return found  # One sign on every row is the account's currency, whatever each holding trades in.
    return found.mask(same_sign | ((found == "") & columns_first), codes)


def _dollars(valued_in: pd.Series, priced_in: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Beside other currencies a bare $ is the US dollar. Alone it could be any, and is left unknown."""
    dollar = "USD" if set(valued_in) - {"", DOLLAR} else ""
    return valued_in.replace(DOLLAR, dollar), priced_in.replace(DOLLAR, dollar)


def _ratio(lots: pd.DataFrame) -> pd.Series:
    """Each security's value over its shares times price."""
    ratio = (lots["size"] / (lots["quantity"] * lots["price"])).abs()
    return ratio.where((lots["kind"] == "security") & ratio.between(1e-12, 1e12))


def _near(ratio: pd.Series, figure: float) -> pd.Series:
    return (ratio / figure - 1).abs() < 0.02


def in_whole_units(
    positions: Positions, sizing: Sizing, lots: pd.DataFrame, totals: pd.DataFrame, by_title: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Scale values whose heading does not say that they are thousands, but a title or shares times price does."""
    ratio = _ratio(lots).dropna()
    headed = sizing.column is not None and scale_in(positions.headers[sizing.column]) != 1
    if (
        len(ratio)
        and _near(ratio, 1e-3).mean() > 0.8
        and lots["code"].nunique() == 1
        and "KWF" not in set(lots["code"])
    ):
        scale, why = 1e3, "they are a thousandth of shares times price"
    elif by_title != 1 and not headed and not _near(ratio, 1).any():
        scale, why = by_title, "its title says so"
    else:
        return lots, totals
    positions.reading.note(f"the values were multiplied by {scale:,.0f}, since {why}.")
    return lots.assign(size=scale * lots["size"]), totals.assign(size=scale * totals["size"])


def _is_local(positions: Positions, sizing: Sizing, lots: pd.DataFrame, totals: pd.DataFrame) -> bool:
    """Whether the currency column is that of the values, rather than only of the listings."""
    codes = lots["code"][lots["code"] != ""]
    if codes.empty or sizing.column is None or re.search(r"(?i)base|report", positions.headers[sizing.column]):
        return False
    ratio = _ratio(lots)[codes.index].dropna()
    plain = _near(ratio, 1) | _near(ratio, 0.01)
    several = codes.map(_major).nunique() > 1
    if len(ratio) and (plain.groupby(codes).mean() < 0.5).any():
        return False
    # Another heading in a currency of its own shows that the account may be kept in that one.
    others = sorted({_major(currency_in(header)) for header in positions.headers} - {"", DOLLAR, *codes.map(_major)})
    if not several and (len(ratio) or not others):
        return True
    if not several:
        return _answered_local(positions, sizing.column, codes, others)
    if sizing.weight is not None and agree(positions, positions.read(sizing.column).values, sizing.weight):
        return False
    if len(ratio) or lots["rate"].notna().any():
        return True
    if np.isclose(totals["size"], lots["size"].sum(), rtol=1e-4).any():
        return False
    if lots["quantity"].isna().all():
        return True
    return _answered_local(positions, sizing.column, codes, [*others, *codes.map(_major)])


def _answered_local(positions: Positions, column: int, codes: pd.Series, candidates: list[str]) -> bool:
    reading = positions.reading
    if answer := reading.answer("currency"):
        return bool(answer == LOCAL)
    choices = {"Each in the currency beside it": LOCAL} | {f"All in {code}": code for code in candidates}
    question = (
        f"{reading.label} lists holdings in {name_some(codes.unique())}. Are the figures under "
        f"{quoted(positions.label(column))} each in that currency, or all in one?"
    )
    raise reading.ask(question, "currency", choices, positions.preview())


def _common_currency(positions: Positions, lots: pd.DataFrame) -> str:
    """The one currency of the values: that of the holdings whose prices need no conversion."""
    home = set(lots["code"][_near(_ratio(lots), 1) | _near(lots["rate"], 1)]) - {""}
    answer = positions.reading.answer("currency")
    return home.pop() if len(home) == 1 else answer if answer not in (None, LOCAL) else ""


def _reconcile(lots: pd.DataFrame, valued_in: pd.Series, priced_in: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Shares times price tells whether the price is in the value's currency, or in its hundredths."""
    ratio = _ratio(lots)
    hundredths = _near(ratio, 0.01)
    valued_in = valued_in.mask(hundredths, valued_in.map(_major))
    valued_in = valued_in.mask(hundredths & (valued_in == "") & (priced_in == "GBp"), "GBP")
    if set(valued_in) == {"", "GBP"} and set(priced_in) <= {"", "GBp"}:
        valued_in[:] = "GBP"
    subunit = valued_in.map({"GBP": "GBp", "ZAR": "ZAc", "ILS": "ILA"})
    priced_in = priced_in.mask(hundredths & subunit.notna(), subunit).mask(_near(ratio, 1), valued_in)
    return valued_in, priced_in


def _rates(
    positions: Positions, sizing: Sizing, lots: pd.DataFrame, totals: pd.DataFrame, valued_in: pd.Series
) -> tuple[pd.Series | float, str]:
    """Units of the reporting currency for one of each value's, and that currency if the rates show it."""
    rates, column = lots["rate"].where(lots["rate"] > 0), positions.find(RATE)
    if column is None or rates.isna().all():
        return _rates_from_totals(totals, valued_in)
    if (valued_in != lots["code"])[lots["code"] != ""].any() and valued_in.nunique() == 1:
        return np.nan, ""  # The values are converted already.
    home = valued_in[rates == 1].map(_major)
    base = home.iloc[0] if len(home) else ""
    units = valued_in.map(lambda code: major(code)[1])
    if "base" in positions.headers[column].lower():
        return rates.where(units == 1), base
    # Whether to multiply or divide shows against the currencies' usual worth.
    worth = np.log(valued_in.map(_major).map(_ROUGH_WORTH).astype(float))
    lean = ((worth - worth.mean()) * (np.log(rates) - np.log(rates).mean())).sum()
    if worth.max() - worth.min() < 0.1 or not lean:
        return np.nan, base
    return (rates if lean > 0 else 1 / rates).where(units == 1), base


def _rates_from_totals(totals: pd.DataFrame, valued_in: pd.Series) -> tuple[pd.Series | float, str]:
    """A total in one currency, with the same total in another on the next row, gives the rate between them."""
    after = totals.shift(-1)
    pairs = (after["row"] == totals["row"] + 1) & (after["code"] != totals["code"]) & totals["proven"]
    pairs &= (totals["code"] != "") & (after["code"] != "") & (totals["size"] * after["size"] > 0)
    if not pairs.any() or after["code"][pairs].nunique() > 1:
        return np.nan, ""
    rates = dict(zip(totals["code"][pairs], (after["size"] / totals["size"])[pairs], strict=True))
    base = after["code"][pairs].iloc[0]
    return valued_in.map(rates | {base: 1.0}).astype(float), base
