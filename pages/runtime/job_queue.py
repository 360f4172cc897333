"""A queue for long jobs. Each has its own process, so it neither slows the pages nor outlives a cancel."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from nts_core import NTSError
from nts_core.common import APP_DIR
from pages.runtime.cache import SharedCache

Calls = Mapping[str, Callable[..., Any]]
"""Picklable calls by name, each taking ``progress``."""


@dataclass(eq=False)
class Job:
    key: str
    calls: Calls
    watchers: set[str] = field(default_factory=set)
    progress: float = 0.0
    error: str | None = None
    results: dict[str, Any] | None = None
    """Also in the shared cache; kept here so that those who asked never lose them to other users' work."""
    process: subprocess.Popen[bytes] | None = None
    finished: threading.Event = field(default_factory=threading.Event)


class JobQueue:
    """Users who ask for the same work share one job, which stops only when all of them cancel."""

    def __init__(self, results: SharedCache, workers: int | None = None, most_waiting: int = 60) -> None:
        self.results, self.most_waiting = results, most_waiting
        self._idle = workers or min(max((os.cpu_count() or 2) - 1, 1), 4)
        self._lock = threading.Lock()
        self._jobs: dict[str, Job] = {}
        self._waiting: deque[Job] = deque()

    def start(self, key: str, calls: Calls, watcher: str) -> Job:
        with self._lock:
            if key not in self._jobs:
                if len(self._waiting) >= self.most_waiting:
                    raise NTSError("The server's queue of long jobs is full. Try again in a few minutes.")
                self._jobs[key] = Job(key, calls)
                self._waiting.append(self._jobs[key])
                if self._idle:
                    self._idle -= 1
                    threading.Thread(target=self._drain, daemon=True).start()
            self._jobs[key].watchers.add(watcher)
            return self._jobs[key]

    def ahead_of(self, job: Job) -> int:
        with self._lock:
            return self._waiting.index(job) + 1 if job in self._waiting else 0

    def cancel(self, job: Job, watcher: str) -> None:
        with self._lock:
            job.watchers.discard(watcher)
            if job.watchers or self._jobs.get(job.key) is not job:
                return
            del self._jobs[job.key]
            if job.process:
                job.process.kill()
            else:
                self._waiting.remove(job)
                job.finished.set()

    def _drain(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._idle += 1
                    return
                job = self._waiting.popleft()
                with suppress(OSError):
                    command = [sys.executable, "-m", "pages.runtime.job_process"]
                    job.process = subprocess.Popen(command, cwd=APP_DIR, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                if not job.process:
                    del self._jobs[job.key]
            job.error = self._follow(job)
            with self._lock:
                if self._jobs.get(job.key) is job:
                    del self._jobs[job.key]
            job.calls = {}
            job.finished.set()

    def _follow(self, job: Job) -> str | None:
        """Feed the process and read it to its end; return what went wrong, if anything."""
        if (process := job.process) and process.stdin and process.stdout:
            with suppress(OSError, EOFError, pickle.UnpicklingError), process:
                pickle.dump(job.calls, process.stdin)
                process.stdin.close()
                while (message := pickle.load(process.stdout))[0] == "progress":
                    job.progress = message[1]
                if message[0] == "error":
                    return str(message[1])
                job.results = message[1]
                self.results.put(job.key, job.results)
                return None
        return "The job stopped unexpectedly; the server's log says why. Try again with less data."
