"""Progress for work whose steps are many and small."""

import math
import time

from nts_core.common import Progress
from nts_core.model.checks import check_progress

_INTERVAL = 0.1  # seconds between reports
_TYPICAL = 4.0  # seconds that work of unknown length is shown as needing


class ProgressMeter:
    """Passes progress on often enough for it to be cancelled, and never lets it fall."""

    def __init__(self, progress: Progress | None = None) -> None:
        check_progress(progress)
        self._progress, self._began, self._last = progress, time.monotonic(), -math.inf
        self._done: float | None = None

    def report(self, done: float) -> None:
        """Say what share of the work is done. Beats then repeat that share."""
        self._done = done
        self._send(done)

    def beat(self) -> None:
        """Call between steps. Until a share is reported, one is made up from the time gone by."""
        if self._progress and (now := time.monotonic()) - self._last >= _INTERVAL:
            self._send(1 - math.exp((self._began - now) / _TYPICAL) if self._done is None else self._done)

    def _send(self, done: float) -> None:
        self._last = time.monotonic()
        if self._progress:
            self._progress(done)
