"""Work done while the page waits: cached for everyone, with progress and a cancel, and in turns when it is heavy."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.errors import StreamlitAPIException

from nts_core import NTSError
from nts_core.common import Progress
from pages.runtime.cache import SharedCache, turn
from pages.runtime.scheduler import PAGE_RUNS
from pages.runtime.tuning import has_page
from pages.runtime.workers import WorkerPool

Value = TypeVar("Value")

# Apart, so that a stream of one-off results for edited weights never pushes out a fit.
FITS, RESULTS = SharedCache(400_000_000), SharedCache(50_000_000)
HEAVY_ASSETS = 100
"""Fits and optimisations on more series than this take turns."""
_HEAVY_TURNS = threading.Semaphore(1)
WORKERS = WorkerPool(RESULTS)
_THREADS = ThreadPoolExecutor(4)
_CROWD = 2
"""With this many page runs waiting, work goes to another process if it can."""
_QUIET_SECONDS, _SECONDS_BETWEEN_DRAWS = 0.4, 0.15
_LAST_BAR, _TOP = "last_progress_bar", "top_of_page"
_AT_TOP = ContextVar("at_top", default=False)


class _Unwind(BaseException):
    """Not an Exception, so that no handler in the work takes it for a failure and tries another way."""


class CancelledError(NTSError):
    """The user pressed Cancel, so this run does without the work."""


def cancelled() -> str | None:
    """The key of the work whose Cancel button started this run, if one did."""
    button, key = st.session_state.get(_LAST_BAR, (None, None))
    return key if button and st.session_state.get(button) else None


@contextmanager
def bars_at_top() -> Iterator[None]:
    """Keep the page's first place for the bars of work done inside this, and of callbacks, which run before the page.

    A new element there would move all the others down. The browser would then build them anew, without the focus or
    half-typed text, and requests for the fragments at their old places would be dropped.
    """
    st.session_state[_TOP] = st.empty()
    token = _AT_TOP.set(True)
    try:
        yield
    finally:
        _AT_TOP.reset(token)


def _place() -> Any:
    in_callback = not PAGE_RUNS.entered and _TOP in st.session_state
    return st.session_state[_TOP] if in_callback or _AT_TOP.get() else st.empty()


@contextmanager
def progress_bar(label: str, key: str = "") -> Iterator[Progress]:
    """A bar with a Cancel button, which appears only if the work is slow.

    Drawing it is where Streamlit stops the work once the user has pressed anything. The run that Cancel starts would
    begin the work again, so in that run slow work raises ``CancelledError``. A share of NaN is unknown.
    """
    slot, start = _place(), time.monotonic()
    due = start + _QUIET_SECONDS
    bar: Any = None

    def report(share: float) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        due = time.monotonic() + _SECONDS_BETWEEN_DRAWS
        if bar is None:
            if cancelled():
                raise _Unwind
            bar = _draw_controls(slot, key or label)
        if math.isnan(share):
            bar.progress(0, f"{label}: {time.monotonic() - start:.0f} s so far")
        else:
            bar.progress(min(max(share, 0.0), 1.0), label if share else f"{label}: waiting for its turn")

    try:
        if key and cancelled() == key:
            raise _Unwind
        yield report
    except _Unwind:
        raise CancelledError(f"{label}: cancelled.") from None
    except Exception:
        if bar is not None:
            slot.empty()
        raise
    # Not in a `finally`: drawing while Streamlit unwinds one request could let a later one replace it.
    if bar is not None:
        slot.empty()


def _draw_controls(slot: Any, key: str) -> Any:
    row = slot.container(horizontal=True, vertical_alignment="bottom")
    bar, button = row.empty(), f"cancel_{secrets.token_hex(4)}"
    st.session_state[_LAST_BAR] = button, key
    with suppress(StreamlitAPIException):  # a form takes no button; there, any other control cancels
        row.button("Cancel", key=button)
    return bar


def begin(work: Callable[[], Value]) -> Future[Value]:
    """Start work that reports no progress, such as a parser's, in a thread. The page can then stop waiting for it."""
    return _THREADS.submit(work)


def wait_for(begun: Future[Any], label: str) -> None:
    """Cancel ends the wait and not the work, whose result is there for a later run."""
    with progress_bar(label) as report:
        while not wait([begun], 0.05).done:
            report(math.nan)


def _call(work: Callable[..., Value], progress: Progress) -> Value:
    return work(progress=progress) if isinstance(work, partial) else work(progress)


def compute(
    key: str, label: str, work: Callable[[Progress], Value], heavy: bool = False, cache: SharedCache = RESULTS
) -> Value:
    """``work``'s result, made once for all who ask with this ``key``.

    If ``work`` is a picklable ``functools.partial`` that takes ``progress=``, a crowded server hands it to another
    process.
    """
    if not has_page():  # the warm-up, which has no page to draw on
        return cache.fetch(key, partial(_call, work, lambda _: None))
    if (known := cache.get(key)) is not None:
        _place()  # the bar's, so that what follows does not move
        return known
    with progress_bar(label, key) as report:

        def make() -> Value:
            if heavy:
                with turn(_HEAVY_TURNS, lambda: report(0)):
                    return _call(work, report)
            if isinstance(work, partial) and PAGE_RUNS.waiting >= _CROWD:
                with PAGE_RUNS.aside():
                    result = WORKERS.run(work, report)
                if result is not None:
                    return result
            return _call(work, report)

        return cache.fetch(key, make, lambda: report(0))
