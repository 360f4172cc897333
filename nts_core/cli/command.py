"""The nts-dashboard command: start the app, or write a report without it."""

import io
import os
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import nts_core as nts
from nts_core.analysis.compliance import broken_limits, with_age_checked
from nts_core.analysis.shocks import saved_shocks
from nts_core.cli import flags, many
from nts_core.cli.exit_codes import BAD_INPUT, exit_code
from nts_core.cli.inputs import workspace_from
from nts_core.common import APP_DIR
from nts_core.errors import name_some
from nts_core.report.text import wording
from nts_core.report.text.shock_wording import shock_sentence
from nts_core.report.writers.json_report import json_report
from nts_core.workspace.workspace import WORKING

_USAGE = """usage: nts-dashboard [STREAMLIT OPTIONS]     start the dashboard, e.g. --server.port 8600
       nts-dashboard report FILE ...         write a report; see nts-dashboard report --help
       nts-dashboard --version"""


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
        options = flags.parse(arguments[1:])
        return many.report_many(options) if many.is_asked_for(options) else _report(options)
    except nts.NTSError as error:
        print("nts-dashboard:", *str(error).split(), file=sys.stderr)
        return BAD_INPUT


def _serve(options: list[str]) -> int:
    # -P keeps a stray `pages` or `numpy.py` in the user's folder off the import path.
    command = [sys.executable, "-P", str(APP_DIR / "pages/startup/launch.py"), *options]
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that signals reach the server itself
    return subprocess.call(command)


def _report(options: Namespace) -> int:
    out = options.out or (None if options.json else Path("report.html"))
    writers: dict[str, Callable[[nts.Analysis], str | bytes]] = {
        ".html": partial(nts.html_report, appendix=options.appendix),
        ".xlsx": nts.excel_report,
        ".json": json_report,
    }
    if out and out.suffix.lower() not in writers:
        raise nts.NTSError(f"--out must end in .html, .xlsx or .json, not {out.name}.")
    if out and out.resolve() in [Path(name).resolve() for name in (*options.prices, options.holdings) if name]:
        raise nts.NTSError(f"--out would overwrite the input {out}. Choose another name.")
    analysis = nts.analyse(workspace_from(options))
    if options.refresh or options.max_age is not None:
        analysis = with_age_checked(analysis, options.max_age)
    if analysis.holds_nothing_loaded:
        raise nts.NTSError("None of the holdings has prices over this window. Choose other dates or prices.")
    if out:
        content = writers[out.suffix.lower()](analysis)
        try:
            out.write_bytes(content.encode() if isinstance(content, str) else content)
        except OSError as error:
            raise nts.NTSError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    if options.json:
        print(json_report(analysis))
    else:
        lines = [wording.headline(analysis), wording.as_of(analysis), analysis.coverage_line]
        lines += [wording.proposal(analysis, WORKING)] if analysis.edited else []
        for name, found in saved_shocks(analysis).items():
            lines.append(f"{name}: {found if isinstance(found, str) else shock_sentence(analysis, found)}")
        print(*filter(None, [*lines, *wording.cautions(analysis), f"Wrote {out}."]), sep="\n")
    for warning in analysis.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if broken := broken_limits(analysis):
        print(f"limit broken: the current portfolio breaks {name_some(broken)}.", file=sys.stderr)
    return exit_code(broken, analysis.warnings)
