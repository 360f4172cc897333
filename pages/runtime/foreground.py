"""Work done while the page waits: cached for everyone, with progress, and in turns when it is heavy."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

import streamlit as st

from nts_core.common import Progress
from pages.runtime.cache import SharedCache, turn

Value = TypeVar("Value")

# Apart, so that a stream of one-off results for edited weights never pushes out a fit.
FITS, RESULTS = SharedCache(400_000_000), SharedCache(50_000_000)
HEAVY_ASSETS = 100
"""Fits and optimisations on more series than this take turns."""
_HEAVY_LANE = threading.Semaphore(1)
_QUIET_SECONDS = 0.4


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar that appears only if the work is slow. Drawing it is also where Streamlit can cancel the work."""
    slot, due = st.empty(), time.monotonic() + _QUIET_SECONDS

    def report(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + 0.15
            slot.progress(min(max(share, 0.0), 1.0), label if share else f"{label}: waiting for its turn")

    try:
        yield report
    finally:
        slot.empty()


def compute(
    key: str, label: str, work: Callable[[Progress], Value], heavy: bool = False, cache: SharedCache = RESULTS
) -> Value:
    with progress_bar(label) as report:

        def make() -> Value:
            with turn(_HEAVY_LANE, lambda: report(0)) if heavy else nullcontext():
                return work(report)

        return cache.fetch(key, make, lambda: report(0))
