"""A queue for long jobs. Each has its own process, so it neither slows the pages nor outlives a cancel."""

import os
import threading
from collections import deque
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nts_core import NTSError
from pages.runtime.cache import SharedCache
from pages.runtime.job_process import LOST, Calls, JobProcess

SPARE_CORES = min((os.cpu_count() or 2) - 1, 4)


@dataclass(eq=False)
class Job:
    key: str
    calls: Calls
    watchers: set[str] = field(default_factory=set)
    progress: float = 0.0
    error: str | None = None
    results: dict[str, Any] | None = None
    """Also in the shared cache; kept here so that those who asked never lose them to other users' work."""
    process: JobProcess | None = None
    finished: threading.Event = field(default_factory=threading.Event)


class JobQueue:
    """Users who ask for the same work share one job, which stops only when all of them cancel."""

    def __init__(self, results: SharedCache, workers: int | None = None, most_waiting: int = 60) -> None:
        self.results, self.most_waiting = results, most_waiting
        self._idle = workers or max(SPARE_CORES, 1)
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
                    job.process = JobProcess(niceness=10)
                if not job.process:
                    del self._jobs[job.key]
            job.error = self._follow(job)
            with self._lock:
                if self._jobs.get(job.key) is job:
                    del self._jobs[job.key]
            job.calls = {}
            job.finished.set()

    def _follow(self, job: Job) -> str | None:
        """See the job to its end; return what went wrong, if anything."""
        if job.process:
            try:
                with suppress(*LOST), closing(job.process):
                    job.results = job.process.ask(job.calls, partial(setattr, job, "progress"))
                    self.results.put(job.key, job.results)
                    return None
            except NTSError as error:
                return str(error)
        return "The job stopped unexpectedly; the server's log says why. Try again with less data."
