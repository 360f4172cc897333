"""Tell a statement's securities from its cash, totals, options and bonds, and longs from shorts."""

import re

import numpy as np
import pandas as pd

from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import CURRENCY_CODES
from nts_core.readers.cells.units import is_plainly_currency
from nts_core.readers.statements.positions import Positions

TOTAL = re.compile(
    r"(?i)((grand|sub|account|portfolio|positions|net|fund)[ -]?)?(totals?|totale|totaal|totalt)(\b[ :].*)?"
    r"|.+ (sub)?total:?|(sum|summe|summa|gesamt|gesamtsumme|gesamtwert|depotwert|zwischensumme|suma|somme|razem"
    r"|sous-total|net assets|net asset value|итого?|всего|.{0,8}(合计|总计|合計|합계)):?"
)
CASH_NAME = re.compile(
    rf"(?i)\W*(({CURRENCY_CODES})[ _-]?)?((core|net|total|free|uninvested|settled) )?(cash|money market|money accounts)"
    rf"([ _:-]*\(?({CURRENCY_CODES})\)?| (&|and|\+) .*|&\w+| (balances?|equivalents?|collateral|sweep|account|gbp)\b.*"
    r"| (position|total|held|at bank|on hand))?\W*"
    r"|pending activity|us dollars?|net current assets"
    r"|(bargeld|barmittel|barbestand|kasse|kontostand|kontosaldo|guthaben"
    r"|verrechnungskonto|liquidität|liquidités|liquidità|liquidez|efectivo|caixa|espèces|solde espèces|trésorerie"
    r"|liquide middelen|likvida medel|kontanter|gotówka|деньги|денежные средства|现金|現金|預り金|현금|예수금)"
    rf"( \(?({CURRENCY_CODES})\)?)?:?"
)
_CASH_CLASS = re.compile(r"(?i)(cash|money market|geldmarkt|efectivo|forex$|деньги)(?!.*derivat).*")
# US money-market funds have five letters ending in XX.
_CASH_SYMBOL = re.compile(r"[A-Z]{3}XX\**|FCASH\**|CORE\*\*")
_OPTION_CLASS = re.compile(r"(?i)(?!.*(fund|etf)).*(\boption|opción|opzion|warrant|опцион)|(opt|fop|war|puts?|calls?)$")
_FUTURE_CLASS = re.compile(r"(?i)(?!.*(fund|etf))(.*\b(futures?|фьючерс)|fut$)")
_OPTION_SYMBOL = re.compile(
    r"\d{6} ?[CP] ?\d|\d\d[A-Z]{3}\d\d [\d.]+ [CP]\b|\d/\d\d?/\d{2,4} ([\d.]+ [CP]\b|[CP][\d.]+)"
    r"|\d\d[A-Z]{3}\d+[CP]E$| [CP][\d.]+ \d\d[A-Z]{3}\d\d"
)
_OPTION_NAME = re.compile(r"(?i)(?!.*\b(etf|fund|ucits|covered|write|income)\b)(?=.*\d).*\b(put|call)s?\b")
_COUPON = re.compile(r"\d ?%.*\d\d|\d (\d/\d )?\d\d/\d\d/\d{2,4}")
_OPTION_FIELDS = words.words("put call, call put, option type, strike, strike price, right")
_BOND_FIELDS = words.words("coupon, coupon rate, maturity, maturity date, kupon, fälligkeit")

_SELL = re.compile(
    r"(?i)(you |market |limit |stop )?(sell|sold|sale|sld|stc|sto|verkauf|vente|venta|venda|vendita|verkoop|sälj|sålt"
    r"|salg|solgt|myynti|sprzedaż|продажа)\b.*|(現物)?売[り却付]?|卖出|매도"
)
_BUY = re.compile(
    r"(?i)(you |market |limit |stop )?(buy|bought|purchase|bot|bto|btc|cover|reinvest\w*|kauf|achat|compra|acquisto"
    r"|a?a?n?koop|köpt?|kjøpt?|købt?|osto|kupno|покупка)\b.*|(現物)?買[い付]?|买入|매수"
)
_SHORT = re.compile(r"(?i)(short|ss|sh|leer|corto|courte?|vendid[oa]|шорт|короткая|空头|売建)( sale| sell| position)?")
_LONG = re.compile(r"(?i)(long|l|b|largo|longue|comprad[oa]|лонг|длинная|多头|買建)( position)?")
# A holding period is long or short too, and an analyst says buy or sell.
_NOT_A_SIDE = r"(?i)term|period|gain|tax|duration|matur|horizon|rating|recomm|signal|view|opinion|consens|prn|status"


def classify(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """Add ``kind``, and ``unless_listed`` for names such as CASH that are tickers too."""
    classes = [positions.cells(c) for c in words.find(positions.headers, words.ASSET_CLASS | words.SIDE)]
    option = _any_filled(positions, _OPTION_FIELDS) | _any_holds(positions, r"(?i)put|call")
    bond = _any_filled(positions, _BOND_FIELDS) | _any_holds(positions, "PRN|BOND")
    kinds, doubts = [], []
    for at, identifier, name, asset_class in lots[["identifier", "name", "asset_class"]].itertuples():
        types = [cells[at] for cells in classes]
        cash, sure = _is_cash(identifier, name, asset_class)
        if not identifier and is_total(name) and not CASH_NAME.fullmatch(name):
            kind = "total"
        elif any(map(_FUTURE_CLASS.match, types)) and not any(map(_OPTION_CLASS.match, types)):
            kind = "future"
        elif cash or is_total(identifier):
            kind = "cash" if cash else "total"
        elif option[at] or any(map(_OPTION_CLASS.match, types)) or _names_option(identifier) or _names_option(name):
            kind = "option"
        else:
            kind = "bond" if bond[at] or (asset_class and _COUPON.search(name)) else "security"
        kinds.append(kind)
        doubts.append(kind in ("cash", "total") and identifier.isupper() and not sure)
    return lots.assign(kind=kinds, unless_listed=doubts)


def _is_cash(identifier: str, name: str, asset_class: str) -> tuple[bool, bool]:
    """Whether the row reads as cash, and whether it does so even if its identifier is a loaded ticker."""
    company = bool(name) and not re.search(r"(?i)cash|money|dollar|sweep|liquid|currency|euro|pound|yen|franc", name)
    classed = bool(_CASH_CLASS.fullmatch(asset_class))
    named = bool(
        CASH_NAME.fullmatch(identifier) or _CASH_SYMBOL.fullmatch(identifier) or is_plainly_currency(identifier)
    )
    stock = identifier.isupper() and len(identifier) <= 4 and company and name != identifier
    cash = classed or (named and not stock) or bool(CASH_NAME.fullmatch(name))
    return cash, named and (classed or (bool(name) and not company))


def is_total(label: str) -> bool:
    # "Total Stock Market Index" with no ticker is a fund, unless its figure proves otherwise.
    return bool(TOTAL.fullmatch(label)) and len(label.split()) <= 3 and label != "SUM"


def _names_option(text: str) -> bool:
    return len(text) > 8 and bool(_OPTION_SYMBOL.search(text) or _OPTION_NAME.match(text))


def _any_filled(positions: Positions, vocabulary: dict[str, int]) -> np.ndarray:
    found = np.zeros(len(positions.rows), bool)
    for column in words.find(positions.headers, vocabulary):
        found |= pd.Series(positions.cells(column)).str.contains(r"(?i)[1-9]|^(?:p|c|put|call)$").to_numpy()
    return found


def _any_holds(positions: Positions, pattern: str) -> np.ndarray:
    found = np.zeros(len(positions.rows), bool)
    for column in set(positions.texts) - {positions.ticker_column}:
        found |= pd.Series(positions.cells(column)).str.fullmatch(pattern).to_numpy()
    return found


def sides(positions: Positions) -> pd.Series:
    """For each row: "long" or "short"; in a list of trades "buy", "sell" or "other"; blank if it does not say."""
    named = words.find(positions.headers, words.SIDE)
    for column in named + positions.texts:
        header = positions.headers[column]
        if column == positions.ticker_column or re.search(_NOT_A_SIDE, header):
            continue
        if len(set(positions.sample(column))) > 30:
            continue
        lettered = column in named and not re.search(r"(?i)^(typ|art)", header)
        if set(positions.sample(column)) in ({"B", "S"}, {"L", "S"}):
            lettered = not re.search(r"(?i)cap|size|class", header)
        cells = pd.Series(positions.cells(column))
        found = cells.map({cell: _side(cell, lettered) for cell in set(cells)})
        told = found[found != ""]
        if (
            len(told)
            and (told != "other").mean() > (0 if column in named else 0.9)
            and (lettered or _long_words(cells))
        ):
            trades = found.isin(["buy", "sell"]).any()
            return found.replace("short", "sell") if trades else found.replace("other", "")
    return _sides_by_caption(positions)


def _long_words(cells: pd.Series) -> bool:
    return any(len(cell) > 2 or not cell.isascii() for cell in cells if _side(cell, False) not in ("", "other"))


def _side(cell: str, lettered: bool) -> str:
    if _SHORT.fullmatch(cell) or (lettered and cell.upper() == "S"):
        return "short"
    if _LONG.fullmatch(cell):
        return "buy" if cell.upper() == "B" else "long"
    return "sell" if _SELL.fullmatch(cell) else "buy" if _BUY.fullmatch(cell) else "other" if cell.strip("-") else ""


def _sides_by_caption(positions: Positions) -> pd.Series:
    """Rows under a line such as "Short positions", until the next line of its kind."""

    def side(caption: str) -> str:
        short = re.fullmatch(
            r"(?i)shorts?( (open )?(positions?|book|equit\w+|stocks|sales))?:?|.* sold short:?", caption
        )
        return "short" if short else ""

    current, found = side(positions.caption), []
    grid = positions.grid
    for row, width in zip(positions.rows, grid.widths[positions.rows], strict=True):
        # A lone ticker is a holding without a figure, not a caption.
        if width == 1 and (len(caption := grid.row(row)[0]) > 4 or not caption.isupper()):
            current = side(caption)
        found.append(current)
    return pd.Series(found)
