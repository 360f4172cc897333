"""Page runs take turns, first come first served.

Python runs one thread at a time anyway. Left to compete, a hundred runs all finish late, and starve the thread that
sends their results.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


class Scheduler:
    """A turn lapses after ``lease`` seconds. The slow run then carries on beside the others, and holds up nobody."""

    def __init__(self, lease: float) -> None:
        self.lease = lease
        self._lock = threading.Lock()
        self._queue: deque[threading.Condition] = deque()
        self._holder: int | None = None
        self._free_at = 0.0
        self._thread = threading.local()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def entered(self) -> bool:
        """Whether this thread is inside ``turn``, lapsed or not."""
        return getattr(self._thread, "entered", False)

    @contextmanager
    def turn(self) -> Iterator[None]:
        self._enter(first=False)
        self._thread.entered = True
        try:
            yield
        finally:
            self._thread.entered = False
            self._leave()

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Let others pass while this thread only waits, and then go next."""
        held = self._leave()
        yield
        if held:
            self._enter(first=True)

    def _enter(self, first: bool) -> None:
        called = threading.Condition(self._lock)
        with called:
            self._queue.insert(0 if first else len(self._queue), called)
            # Only the head of the queue watches the clock, so that the rest sleep undisturbed.
            while (behind := self._queue[0] is not called) or time.monotonic() < self._free_at:
                called.wait(None if behind else self._free_at - time.monotonic())
            self._queue.popleft()
            self._hand_to(threading.get_ident(), time.monotonic() + self.lease)

    def _leave(self) -> bool:
        with self._lock:
            if held := self._holder == threading.get_ident():
                self._hand_to(None, 0.0)
            return held

    def _hand_to(self, holder: int | None, until: float) -> None:
        self._holder, self._free_at = holder, until
        if self._queue:
            self._queue[0].notify()


PAGE_RUNS = Scheduler(lease=0.25)
