"""Ready-made ticker lists and benchmarks, in Yahoo's symbols."""

import tomllib
from dataclasses import dataclass
from typing import Any

from nts_core.common import ASSETS_DIR


@dataclass(frozen=True)
class Universe:
    tickers: tuple[str, ...]
    benchmark: str
    note: str


def universes() -> dict[str, Universe]:
    """Label -> universe, with the paper's 30 stocks first."""
    return {
        entry["label"]: Universe(tuple(entry["tickers"].split()), entry["benchmark"], entry["note"])
        for entry in _read()["universes"]
    }


def benchmarks() -> dict[str, str]:
    """Label -> symbol."""
    return dict(_read()["benchmarks"])


def _read() -> dict[str, Any]:
    return tomllib.loads((ASSETS_DIR / "presets.toml").read_text(encoding="utf-8"))
