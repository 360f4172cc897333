"""What the command's exit code says. Of several portfolios, the gravest counts."""

from collections.abc import Iterable, Sequence

from nts_core.analysis.diagnostics import unsound

BAD_INPUT = 2
LIMIT_BROKEN = 3
UNSOUND = 4
"""Stale prices, or a book that is not all accounted for."""
_GRAVEST_FIRST = (BAD_INPUT, LIMIT_BROKEN, UNSOUND, 0)


def exit_code(broken: Sequence[str], warnings: Sequence[str]) -> int:
    if broken:
        return LIMIT_BROKEN
    return UNSOUND if unsound(warnings) else 0


def gravest(codes: Iterable[int]) -> int:
    return min(codes, key=_GRAVEST_FIRST.index, default=0)
