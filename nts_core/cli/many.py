"""The report command for every saved portfolio, or a folder of workspaces: one summary, and the gravest exit code."""

import json
from argparse import Namespace
from functools import partial
from pathlib import Path

import nts_core as nts
from nts_core.analysis.batch import Review, Source, review_all, saved_source
from nts_core.analysis.compliance import with_age_checked
from nts_core.cli import flags
from nts_core.cli.exit_codes import BAD_INPUT, UNSOUND, exit_code, gravest
from nts_core.cli.inputs import read_price_files
from nts_core.report.tables.review_tables import Line, by_attention, review_table
from nts_core.report.writers.excel import table_workbook
from nts_core.workspace.storage.store import default_store

_ALLOWED = {"prices", "all", "refresh", "max_age", "out", "json", *flags.PRICE_KEYWORDS}


def is_asked_for(options: Namespace) -> bool:
    return options.all or any(Path(name).is_dir() for name in options.prices)


def report_many(options: Namespace) -> int:
    given = [name for name, value in vars(options).items() if value is not None and value is not False]
    if unused := [name for name in given if name not in _ALLOWED]:
        raise nts.NTSError(f"{flags.flag_of(unused[0])} is about one portfolio. Each of several keeps its own choices.")
    out = options.out or (None if options.json else Path("summary.xlsx"))
    if out and out.suffix.lower() != ".xlsx":
        raise nts.NTSError(f"The summary of several portfolios is a workbook: --out must end in .xlsx, not {out.name}.")
    files = [name for name in options.prices if not Path(name).is_dir()]
    if out and out.resolve() in [Path(name).resolve() for name in files]:
        raise nts.NTSError(f"--out would overwrite the input {out}. Choose another name.")

    def analyse(space: nts.Workspace) -> nts.Analysis:
        analysis = nts.analyse(space)
        return (
            with_age_checked(analysis, options.max_age) if options.refresh or options.max_age is not None else analysis
        )

    prices = read_price_files(files, options) if files else None
    reviews = review_all(_sources(options), prices, download=options.refresh, analyse=analyse)
    lines = [_line(review) for review in reviews]
    if out:
        try:
            out.write_bytes(table_workbook(review_table(lines, full=True)))
        except OSError as error:
            raise nts.NTSError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    ordered = [lines[at] for at in by_attention(lines)]
    if options.json:
        print(json.dumps([_as_json(line) for line in ordered], indent=2))
    else:
        print(*map(_as_text, ordered), f"Wrote {out}.", sep="\n")
    return gravest(map(_code, lines))


def _sources(options: Namespace) -> list[Source]:
    sources = []
    if options.all:
        store = default_store()
        for (owner,) in store.database.read("SELECT DISTINCT owner FROM portfolios"):
            sources += [saved_source(store, owner, entry) for entry in store.entries(owner) if entry.name]
    for folder in filter(Path.is_dir, map(Path, options.prices)):
        sources += [Source(path.stem, partial(nts.open_workspace, path)) for path in sorted(folder.glob("*.nts"))]
    if not sources:
        raise nts.NTSError("There is no portfolio to report on: no named one is saved, or the folder has no .nts file.")
    return sources


def _line(review: Review) -> Line:
    return Line(review.source.name, review.summary, review.failure or review.refresh_failure)


def _code(line: Line) -> int:
    if line.summary is None or line.summary.cocvar is None:
        return BAD_INPUT
    return exit_code(line.summary.broken_limits, line.summary.warnings) or (UNSOUND if line.problem else 0)


def _as_json(line: Line) -> dict[str, object]:
    figures = {} if line.summary is None else vars(line.summary) | {"change": line.summary.change}
    return {"name": line.name, "exit_code": _code(line), "problem": line.problem or None, **figures}


def _as_text(line: Line) -> str:
    summary = line.summary
    if summary is None or summary.cocvar is None:
        return f"{line.name}: not measured. {line.problem or ' '.join(summary.grave_warnings if summary else ())}"
    broken = [f"It breaks {limit}." for limit in summary.broken_limits]
    parts = [f"{line.name}: CoCVaR {summary.cocvar:.2%} as of {summary.as_of}.", *broken, line.problem]
    return " ".join(filter(None, [*parts, *summary.grave_warnings]))
