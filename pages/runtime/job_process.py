"""A process that works for the server: pickled calls in, progress and results out, until its input closes."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from nts_core import NTSError
from nts_core.common import APP_DIR, Progress

Calls = Mapping[str, Callable[..., Any]]
"""Picklable calls by name, each taking ``progress``."""
LOST = (OSError, EOFError, pickle.UnpicklingError)
"""What starting or asking raises when there is no process, or it has died."""
_SECONDS_BETWEEN_REPORTS = 0.1


class JobProcess:
    """The server's end. The higher ``niceness``, the more the process gives way to others."""

    def __init__(self, niceness: int) -> None:
        command = [sys.executable, "-m", "pages.runtime.job_process", str(niceness)]
        self._process: Any = subprocess.Popen(command, cwd=APP_DIR, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, calls: Calls, progress: Progress) -> dict[str, Any]:
        self._process.stdin.write(pickle.dumps(calls))
        self._process.stdin.flush()
        while (message := pickle.load(self._process.stdout))[0] == "progress":
            progress(message[1])
        if message[0] == "error":
            raise NTSError(message[1])
        return message[1]

    def kill(self) -> None:
        """Safe from any thread: the one that is asking gets one of ``LOST``."""
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self.kill()


def main() -> None:
    # The pipe keeps the real stdout to itself, so that a solver's print cannot corrupt it.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(int(sys.argv[1]))
    due = 0.0

    def send(kind: str, content: object) -> None:
        pipe.write(pickle.dumps((kind, content)))
        pipe.flush()

    def report(done: int, share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            send("progress", (done + share) / len(calls))

    while True:
        calls = pickle.load(sys.stdin.buffer)
        try:
            send("result", {name: call(progress=partial(report, i)) for i, (name, call) in enumerate(calls.items())})
        except NTSError as error:
            send("error", str(error))


if __name__ == "__main__":
    with suppress(BrokenPipeError, EOFError, KeyboardInterrupt):  # the server has gone, and nobody wants the result
        main()
