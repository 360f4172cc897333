"""The nts-dashboard command: start the app, or write a report without it."""

import argparse
import io
import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import nts_core as nts
from nts_core.common import APP_DIR, ETA, ZETA
from nts_core.data.prices import to_date
from nts_core.report import wording

_USAGE = """usage: nts-dashboard [STREAMLIT OPTIONS]     start the dashboard, e.g. --server.port 8600
       nts-dashboard report PRICES ...       write a report; see nts-dashboard report --help
       nts-dashboard --version"""
_READ_OPTIONS = ("dayfirst", "decimal", "values", "column", "encoding", "sheet")
_HOLDINGS_OPTIONS = ("column", "kind", "decimal", "encoding", "sheet")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise nts.NTSError(f"{message}. See --help.")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page cannot hold every name
            stream.reconfigure(errors="backslashreplace")
    arguments = list(sys.argv[1:] if argv is None else argv)
    first = arguments[0] if arguments else "--"
    if first in ("-h", "--help", "--version"):
        print(nts.__version__ if first == "--version" else _USAGE)
        return 0
    try:
        if first.startswith("-"):
            return _serve(arguments)
        if first != "report":
            raise nts.NTSError(f"There is no command {first}. See --help.")
        _report(_parser().parse_args(arguments[1:]))
    except nts.NTSError as error:
        print("nts-dashboard:", *str(error).split(), file=sys.stderr)
        return 2
    return 0


def _serve(options: list[str]) -> int:
    # -P keeps a stray `pages` or `numpy.py` in the user's folder off the import path.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(APP_DIR / "app.py"), *options]
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that signals reach the server itself
    return subprocess.call(command)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="nts-dashboard report", description="Report a portfolio's tail risk without a browser.")
    add = parser.add_argument
    add("prices", nargs="+", metavar="PRICES", help="one or more price files")
    add("--benchmark", required=True, help="the benchmark's ticker in those files")
    add("--holdings", metavar="FILE", help="weights, values or share counts; equal weights by default")
    add("--start", metavar="D", help="first price date, YYYY-MM-DD")
    add("--end", metavar="D", help="last price date, included")
    add("--out", metavar="FILE", type=Path, help=".html, .xlsx or .json; report.html unless --json is given")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--eta", type=float, default=ETA, help="the portfolio's tail level (%(default)s)")
    add("--zeta", type=float, default=ZETA, help="the benchmark's distress level (%(default)s)")
    add("--volatility", choices=("ewma", "garch"), help="risk as of the last day, not over the window")
    add("--value", type=float, help="the portfolio's value, for losses in money")
    unclear = parser.add_argument_group("for a file that can be read in more than one way")
    unclear.add_argument("--dayfirst", action=argparse.BooleanOptionalAction)
    for name in (*_READ_OPTIONS[1:], *(f"holdings-{name}" for name in _HOLDINGS_OPTIONS)):
        unclear.add_argument(f"--{name}", metavar="X")
    return parser


def _as_flags(error: nts.AmbiguousInput, prefix: str) -> nts.NTSError:
    flag = f"{prefix}{error.argument}"
    options = [
        f"--{'' if value else 'no-'}{flag}" if isinstance(value, bool) else f"--{flag} {value!r}"
        for value in list(error.choices.values())[:8]
    ]
    return nts.NTSError(f"{error.question} Pass {' or '.join(options)}.")


def _workspace(options: argparse.Namespace) -> nts.Workspace:
    start, end = (
        None if day is None else to_date(name, day)
        for name, day in (("--start", options.start), ("--end", options.end))
    )
    try:
        data = nts.read_prices(options.prices, **{name: getattr(options, name) for name in _READ_OPTIONS})
    except nts.AmbiguousInput as error:
        raise _as_flags(error, "") from None
    settings = nts.Settings(options.benchmark, start, end, volatility=options.volatility)
    workspace = nts.Workspace(data, settings, options.eta, options.zeta)
    if options.holdings:
        answers = {name: getattr(options, f"holdings_{name}") for name in _HOLDINGS_OPTIONS}
        try:
            holdings = nts.read_holdings(
                Path(options.holdings), data.prices.columns, prices=data.quotes["price"], **answers
            )
        except nts.AmbiguousInput as error:
            raise _as_flags(error, "holdings-") from None
        workspace = workspace.with_holdings(holdings)
    return workspace if options.value is None else replace(workspace, value=options.value)


def _report(options: argparse.Namespace) -> None:
    out = options.out or (None if options.json else Path("report.html"))
    writers: dict[str, Callable[[nts.Analysis], str | bytes]] = {
        ".html": nts.html_report,
        ".xlsx": nts.excel_report,
        ".json": _json_report,
    }
    if out and out.suffix.lower() not in writers:
        raise nts.NTSError(f"--out must end in .html, .xlsx or .json, not {out.name}.")
    if out and out.resolve() in [Path(name).resolve() for name in (*options.prices, options.holdings) if name]:
        raise nts.NTSError(f"--out would overwrite the input {out}. Choose another name.")
    analysis = nts.analyse(_workspace(options))
    if analysis.holds_nothing_loaded:
        raise nts.NTSError("None of the holdings has prices over this window. Choose other dates or prices.")
    if out:
        content = writers[out.suffix.lower()](analysis)
        try:
            out.write_bytes(content.encode() if isinstance(content, str) else content)
        except OSError as error:
            raise nts.NTSError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    print(_json_report(analysis) if options.json else f"{wording.headline(analysis)} Wrote {out}.")
    for warning in analysis.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _json_report(analysis: nts.Analysis) -> str:
    risk, model, dates = analysis.risk, analysis.model, analysis.window.prices.index
    return json.dumps(
        {
            "covar": risk.covar,
            "cocvar": risk.cocvar,
            "benchmark_var": risk.benchmark_var,
            "weights": risk.weights.to_dict(),
            "mct_covar": risk.mct_covar.to_dict(),
            "mct_cocvar": risk.mct_cocvar.to_dict(),
            "shares": risk.shares.to_dict(),
            "source": analysis.workspace.data.source,
            "benchmark": model.benchmark,
            "start": f"{dates[0]:%Y-%m-%d}",
            "end": f"{dates[-1]:%Y-%m-%d}",
            "frequency": analysis.window.frequency,
            **analysis.levels,
            "alpha": model.alpha,
            "theta": model.theta,
            "volatility": analysis.fit.volatility,
            "value": analysis.value,
            "warnings": analysis.warnings,
            "notes": [*analysis.data_notes, *analysis.workspace.holdings_notes, *analysis.fit_notes],
            "version": nts.__version__,
        },
        indent=2,
    )
