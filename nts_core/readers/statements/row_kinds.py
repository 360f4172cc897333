"""Tell a statement's securities from its cash, totals, options and bonds, and longs from shorts."""

import re

import numpy as np
import pandas as pd

from nts_core.holdings.contract_symbols import parse_future, parse_option
from nts_core.holdings.contract_terms import is_bond_fund
from nts_core.market.identifiers import is_isin
from nts_core.readers import vocabulary as words
from nts_core.readers.cells.numbers import CURRENCY_CODES
from nts_core.readers.cells.units import is_plainly_currency
from nts_core.readers.prices.names import looks_like_ticker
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
_CASH_SYMBOL = re.compile(r"[A-Z]{3}XX\**|FCASH\**|CORE\*\*|MMDA\d*|MSBNK|MSPBNA|QACDS|IIAXX")
_MONEY_FUND = re.compile(r"(?i)money (market|fund)|\bsweep\b|bank deposit program|geldmarktfonds")
DEBT_NAME = re.compile(
    r"(?i)\W*((total|net|outstanding) )?(margin (loan|debt|debit|borrowing)s?|debit balance|(bank |lombard )?loans?"
    r"( payable)?|borrowings?|borrowed( cash| funds)?|overdraft|line of credit|credit line|liabilities"
    r"|(wertpapier|lombard|effekten)?kredit|sollsaldo)( (balance|outstanding|amount))?( ?\(.*\))?\W*"
)
"""Money that is owed, whichever sign it is written with."""
_SHARE_CLASS = re.compile(r"(?i)stk|(common )?stocks?|equit(y|ies)|etf|aç(ão|ões)")
_FUND = re.compile(r"(?i)\b(funds?|fonds|etfs?|etp|ucits|ishares|vanguard|spdr|xtrackers|amundi|index|idx|mutual)\b")
_BILL = re.compile(r"(?i)\b(treas\w*|t)[- ]?bills?\b|^bills?$|\bbubill|commercial paper")
_BOND_CLASS = re.compile(
    r"(?i)fixed.income|\bbonds?\b|treasur|\bgilts?\b|debenture|anleihe|renten|obliga[tcz]|obbliga|облигац"
)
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
_ADVICE = re.compile(r"(?i)hold|keep|neutral|watch|trim|reduce|accumulate|strong (buy|sell)|halten|conserver|mantener")
# A holding period is long or short too, and an analyst says buy or sell.
_NOT_A_SIDE = r"(?i)term|period|gain|tax|duration|matur|horizon|rating|recomm|signal|view|opinion|consens|prn|status"


def classify(positions: Positions, lots: pd.DataFrame) -> pd.DataFrame:
    """Add ``kind``, and ``unless_listed`` for names such as CASH that are tickers too."""
    classes = [positions.cells(c) for c in words.find(positions.headers, words.ASSET_CLASS | words.SIDE)]
    option = _any_filled(positions, _OPTION_FIELDS) | _any_holds(positions, r"(?i)put|call")
    bond = _any_filled(positions, _BOND_FIELDS) | _any_holds(positions, "PRN|BOND")
    kinds = []
    doubts = []
    for at, identifier, name, asset_class, count in lots[
        ["identifier", "name", "asset_class", "quantity"]
    ].itertuples():
        types = [cells[at] for cells in classes]
        cash, sure = _is_cash(identifier, name, asset_class)
        if not identifier and is_total(name) and not CASH_NAME.fullmatch(name):
            kind = "total"
        elif _is_future(identifier, types, is_counted=not np.isnan(count)):
            kind = "future"
        elif cash or is_total(identifier):
            kind = "cash" if cash else "total"
        elif option[at] or _is_option(identifier, name, types):
            kind = "option"
        else:
            kind = _debt_or_security(identifier, name, types, bond[at])
        kinds.append(kind)
        doubts.append(kind in ("cash", "total") and identifier.isupper() and not sure)
    return lots.assign(kind=kinds, unless_listed=doubts)


def _is_future(identifier: str, types: list[str], is_counted: bool) -> bool:
    if any(map(_OPTION_CLASS.match, types)):
        return False
    if any(map(_FUTURE_CLASS.match, types)):
        return True
    # A weight or a value in a continuous series, such as GC=F, is a holding like any other.
    is_series = identifier.upper().endswith("=F") and not is_counted
    return not is_series and not any(map(_SHARE_CLASS.fullmatch, types)) and parse_future(identifier) is not None


def _is_option(identifier: str, name: str, types: list[str]) -> bool:
    return any(map(_OPTION_CLASS.match, types)) or _names_option(identifier) or _names_option(name)


def _debt_or_security(identifier: str, name: str, types: list[str], has_terms: bool) -> str:
    """A bond fund is a security, although its class is the same as a bond's."""
    text = f"{identifier} {name}"
    if is_bond_fund(identifier) or (not has_terms and _FUND.search(" ".join([text, *types]))):
        return "security"
    has_ticker = looks_like_ticker(identifier)
    if any(map(_BILL.search, types if has_ticker else [text, *types])):
        return "bill"
    is_named = bool(_COUPON.search(name if has_ticker else text)) and (any(types) or not has_ticker)
    return "bond" if has_terms or is_named or any(map(_BOND_CLASS.search, types)) else "security"


def _is_cash(identifier: str, name: str, asset_class: str) -> tuple[bool, bool]:
    """Whether the row reads as cash, and whether it does so even if its identifier is a loaded ticker."""
    company = bool(re.search(r"[^\W\d]", name)) and not re.search(
        r"(?i)cash|money|dollar|sweep|liquid|currency|euro|pound|yen|franc", name
    )
    classed = bool(_CASH_CLASS.fullmatch(asset_class))
    named = bool(
        CASH_NAME.fullmatch(identifier) or _CASH_SYMBOL.fullmatch(identifier) or is_plainly_currency(identifier)
    )
    stock = identifier.isupper() and len(identifier) <= 4 and company and name != identifier
    unlisted = name if not looks_like_ticker(identifier) else ""
    cash = classed or (named and not stock) or bool(CASH_NAME.fullmatch(name) or _MONEY_FUND.search(unlisted))
    cash = cash or bool(DEBT_NAME.fullmatch(identifier) or DEBT_NAME.fullmatch(unlisted))
    return cash, named and (classed or (bool(name) and not company))


def is_total(label: str) -> bool:
    is_subtotal = label.lower().startswith(("subtotal", "sub-total", "sub total"))
    # "Total Stock Market Index" with no ticker is a fund, unless its figure proves otherwise.
    return bool(TOTAL.fullmatch(label)) and (len(label.split()) <= 3 or is_subtotal) and label != "SUM"


def _names_option(text: str) -> bool:
    if len(text) <= 8 or is_isin(text):
        return False
    is_spelled = _OPTION_SYMBOL.search(text) or _OPTION_NAME.match(text)
    return bool(is_spelled or (re.search(r"(?i)put|call|#|\d ?[CP]\b|\b[CP] ?\d", text) and parse_option(text)))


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
        if len(set(positions.sample(column))) > 30 or any(map(_ADVICE.fullmatch, positions.sample(column))):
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
