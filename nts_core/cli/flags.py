"""The report command's flags."""

import argparse
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import nts_core as nts
from nts_core.common import ETA, ZETA
from nts_core.market.window.closing_times import REMEDIES
from nts_core.model.estimators import VOLATILITY_MODELS

PAPER = "paper"
_EXIT_CODES = (
    "Exit codes: 0 if all is well, 2 for bad input, 3 if the report is written and a limit is broken, and otherwise 4 "
    "if it is written from stale prices or a book that is not all accounted for."
)


def _keywords(reader: Callable[..., object]) -> tuple[str, ...]:
    return tuple(p.name for p in inspect.signature(reader).parameters.values() if p.kind is p.KEYWORD_ONLY)


# Each keyword of a reader is a flag, so that any question it asks can be answered.
PRICE_KEYWORDS, BOOK_KEYWORDS = _keywords(nts.read_prices), _keywords(nts.read_book)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise nts.NTSError(f"{message}. See --help.")


def _pair(text: str) -> tuple[str, str]:
    # Yahoo's own tickers may end in =F or =X.
    found = re.fullmatch(r"(.*?(?:=[FX](?==))?)=(.*)", text)
    left, right = (part.strip() for part in found.groups()) if found else ("", "")
    if not (left and right):
        raise argparse.ArgumentTypeError(f"give two names joined by =, not {text!r}")
    return left, right


def parser() -> argparse.ArgumentParser:
    made = _Parser(
        prog="nts-dashboard report", description="Report a portfolio's tail risk without a browser.", epilog=_EXIT_CODES
    )
    add = made.add_argument
    add(
        "prices",
        nargs="*",
        metavar="FILE",
        help="price files; or a workspace (.nts) or a folder of them, with any newer price files",
    )
    add("--saved", metavar="NAME", help="a portfolio saved in the dashboard, in place of a workspace file")
    add("--all", action="store_true", help="every named portfolio saved in the dashboard, in one summary workbook")
    add("--refresh", action="store_true", help="bring a workspace's Yahoo prices up to date first")
    add("--benchmark", help="the benchmark's ticker; needed with price files alone")
    add("--holdings", metavar="FILE", help="weights, values or share counts; equal weights by default")
    add("--start", metavar="D", help="first price date, YYYY-MM-DD")
    add("--end", metavar="D", help="last price date, included")
    add("--value", type=float, help="the whole fund's value; what its positions leave of it is cash")
    add("--max-age", type=int, metavar="N", help="the most weekdays that the prices may be old; 2 with --refresh")

    add = made.add_argument_group("the report").add_argument
    add("--out", metavar="FILE", type=Path, help=".html, .xlsx or .json; report.html unless --json is given")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--name", help="the portfolio's name")
    add("--appendix", action="store_true", help="add the full tables and notes to the HTML report")

    add = made.add_argument_group("the measure").add_argument
    add("--eta", type=float, default=ETA, help="the portfolio's tail level (%(default)s)")
    add("--zeta", type=float, default=ZETA, help="the benchmark's distress level (%(default)s)")
    models = (*filter(None, VOLATILITY_MODELS), PAPER)
    add("--volatility", choices=models, help="adaptive forecasts the next day; paper, the default, is the whole window")
    add("--relative", action=argparse.BooleanOptionalAction, help="measure the return less the benchmark's")
    add("--risk-limit", type=float, metavar="X", help="the most CoCVaR allowed, such as 0.05")

    add = made.add_argument_group("the book").add_argument
    add("--as-stated", action="store_true", default=None, help="do not bring dated holdings forward to the last prices")
    add("--reconciled", action="store_true", default=None, help="confirm that the rows read are the whole book")
    add("--holdings-date", metavar="D", help="the day the holdings were valued, in place of the file's")
    for flag, form, meaning in (
        ("--map", "HELD=TICKER", "the loaded ticker of an unmatched holding"),
        ("--proxy", "HELD=TICKER", "a loaded ticker to estimate a holding from"),
        ("--multiplier", "HELD=N", "the multiplier of a contract, or of all those on an underlying"),
        ("--duration", "HELD=YEARS", "a bond's duration"),
        ("--implied", "HELD=X", "the implied volatility of an option whose price gives none, such as 0.25"),
        ("--role", "TICKER=ROLE", "whether a series is an asset, a yield or a factor"),
        ("--currencies", "TICKER=CODE", "the currency of a ticker's prices, such as VOD.L=GBp"),
    ):
        add(flag, type=_pair, nargs="+", action="extend", metavar=form, help=meaning)
    add("--cash", nargs="+", action="extend", metavar="HELD", help="holdings to count as cash")
    add("--currency", metavar="CODE", help="the base currency; give its exchange rates as one more price file")
    add("--closes", choices=[*filter(None, REMEDIES)], help="the remedy for markets that close at other times")

    add = made.add_argument_group("for a file that can be read in more than one way").add_argument
    for name in (*PRICE_KEYWORDS, *(f"holdings_{name}" for name in BOOK_KEYWORDS)):
        if name.endswith("dayfirst"):
            add(flag_of(name), action=argparse.BooleanOptionalAction)
        else:
            add(flag_of(name), metavar="X")
    return made


def parse(arguments: list[str]) -> argparse.Namespace:
    """A flag that is not given is None, so that a workspace keeps its own choice."""
    return parser().parse_intermixed_args(arguments, argparse.Namespace(eta=None, zeta=None))


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def as_flags(error: nts.AmbiguousInput, prefix: str = "") -> nts.NTSError:
    """The question, with its answers as they are typed on the command line."""
    if error.argument == "fund_value":
        return nts.NTSError(f"{error.question} Pass it as --value.")
    if error.argument == "currencies":
        return nts.NTSError(f"{error.question} Give the rates as a price file, or pass --currencies TICKER=CODE.")
    flag = flag_of(prefix + error.argument)
    options = [
        (flag if value else f"--no-{flag[2:]}") if isinstance(value, bool) else f"{flag} {value!r}"
        for value in list(error.choices.values())[:8]
    ]
    return nts.NTSError(f"{error.question} Pass {' or '.join(options)}.")
