"""Helpers shared by the tests."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MARKET_DATA = Path(os.environ.get("NTS_MARKET_DATA", ROOT.parent / "shared" / "data"))


def market_file(name):
    """A vendor's file, which may not be redistributed; the test skips without it."""
    path = MARKET_DATA / name
    if not path.exists():
        pytest.skip(f"{name} is vendor data and is not shipped; set NTS_MARKET_DATA to its folder")
    return path
