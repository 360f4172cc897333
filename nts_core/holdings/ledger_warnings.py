"""What the ledger cannot settle by itself. Each of these may make the figures wrong."""

import pandas as pd

from nts_core.errors import counted, name_some
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book
from nts_core.holdings.market_data import Market
from nts_core.holdings.nav import RESCALED_WEIGHTS
from nts_core.holdings.security_mapping import MEASURED, PROXY, REVALUED
from nts_core.market.currencies import major
from nts_core.messages import Message, code_of, warning

GRAVE_SHARE = 0.05
"""A doubt about more of the book than this stands beside every figure."""
UNREAD, TOTAL, AMBIGUOUS = "unread-rows", "total-differs", "read-in-doubt"
UNRECONCILED = (UNREAD, TOTAL, AMBIGUOUS, RESCALED_WEIGHTS)
"""The codes of what keeps a book from being called whole."""
CORPORATE_ACTION, EXPIRY = "corporate-action", "expired"


def about_file(book: Book, answers: BookAnswers, is_explained: bool) -> list[str]:
    """The rows that were not read. A fund's value that ``is_explained`` makes cash of them, which they may not be."""
    if not book.unread or answers.reconciled:
        return []
    listed = name_some((f'{row.where}, "{row.text[:50]}"' for row in book.unread), 3)
    fate = "count as cash, if they are part of the fund" if is_explained else "are in no figure"
    text = (
        f"{counted(len(book.unread), 'row')} with figures could not be read, and {fate}: {listed}. "
        "Add what is held or owed as a row of the table, or confirm that the book is whole."
    )
    return [warning(text, UNREAD, grave=True)]


def settled(note: str, answers: BookAnswers, has_fund_value: bool) -> str:
    """A reader's warning becomes a note once the user has confirmed the book, or the fund's value explains it."""
    code = code_of(note)
    if (answers.reconciled and code in UNRECONCILED) or (has_fund_value and code == TOTAL):
        return Message(note, code)
    return note


def about_actions(
    rows: pd.DataFrame, changes: pd.DataFrame, market: Market, day: pd.Timestamp, is_dated: bool
) -> list[str]:
    """Share counts that a split, a spin-off or a wrong date may have outdated."""
    counts = rows["status"].isin([MEASURED, REVALUED]) & rows["quantity"].notna()
    since = [action for action in market.actions if action.until > day.date()]
    odd = [action.ticker for action in since if action.split is None]
    around = [action.ticker for action in since if action.split not in (1, None) and action.after < day.date()]
    doubts = {
        "the price in the file fits neither that day's loaded price nor any split since": changes["unexplained"],
        "newer prices were rescaled by neither a split nor a dividend, as after a spin-off": rows["ticker"].isin(odd),
        "a split came just before or after the holdings' date": rows["ticker"].isin(around) & changes["unchecked"],
    }
    found: list[str] = []
    for cause, doubted in doubts.items():
        if (doubted := doubted & counts).any():
            text = (
                f"the share count of {name_some(rows['label'][doubted].unique(), 3)} may be out of date: {cause}. "
                "Load a newer statement."
            )
            share = rows["size"][doubted].abs().sum() / rows["size"].abs().sum()
            found.append(warning(text, CORPORATE_ACTION, grave=bool(share > GRAVE_SHARE)))
    assumed = counts & changes["unchecked"] & (changes["split"] != 1)
    if assumed.any() and not is_dated:
        text = (
            f"it has no date, and its count of {name_some(rows['label'][assumed].unique(), 3)} was taken to be from "
            "before the split. If it is from after, give its date."
        )
        found.append(warning(text, CORPORATE_ACTION))
    return found


def about_bond_currencies(rows: pd.DataFrame, market: Market) -> list[str]:
    """Bonds take their proxy's currency. A file's own may be only the account's, so it is not trusted instead."""
    bonds = rows[rows["kind"].eq("bond") & rows["status"].eq(PROXY)]
    if bonds.empty:
        return []
    stated = bonds["price_currency"].mask(bonds["price_currency"] == "", bonds["currency"])
    own, proxy = (
        codes.map(lambda code: major(code or market.base)[0]) for codes in (stated, market.currency_of(bonds["ticker"]))
    )
    odd = bonds[own != proxy]
    if odd.empty:
        return []
    text = (
        f"{name_some(odd['label'].unique(), 3)} is stated in {own[odd.index[0]]}, but carries the exchange-rate risk "
        f"of its proxy, which is in {proxy[odd.index[0]]}. Choose a fund or yield in the currency that the bond pays."
    )
    return [
        warning(text, "bond-currency", grave=bool(odd["size"].abs().sum() > GRAVE_SHARE * rows["size"].abs().sum()))
    ]


def about_expired(rows: pd.DataFrame, gross: float) -> list[str]:
    if rows.empty:
        return []
    listed = name_some((f"{label} ({expiry})" for label, expiry in rows.groupby("label")["expiry"].first().items()), 3)
    text = (
        f"these have expired, and count as the cash that they last stood for: {listed}. "
        "If they were rolled or exercised, load a newer statement."
    )
    return [warning(text, EXPIRY, grave=bool(rows["exposure"].abs().sum() > GRAVE_SHARE * gross))]
