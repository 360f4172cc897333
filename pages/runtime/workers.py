"""The pool of worker processes: for long jobs, and for a page's work when the server is crowded."""

import logging
import os
import pickle
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nts_core import NTSError
from nts_core.common import Progress
from pages.runtime.cache import SharedCache
from pages.runtime.job_process import LOST, Calls, JobProcess

SPARE_CORES = min((os.cpu_count() or 2) - 1, 4)
_UNPICKLABLE = (pickle.PicklingError, AttributeError, TypeError)
_STOPPED = "The job stopped unexpectedly; the server's log says why. Try again with less data."
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(eq=False)
class Job:
    key: str
    calls: Calls
    urgent: bool = False
    """Whether a page is waiting for it."""
    watchers: set[str] = field(default_factory=set)
    progress: float = 0.0
    error: str | None = None
    lost: bool = False
    """Whether the error is the process's, and not the work's own."""
    results: dict[str, Any] | None = None
    """Also in the shared cache; kept here so that those who asked never lose them to other users' work."""
    process: JobProcess | None = None
    finished: threading.Event = field(default_factory=threading.Event)


@dataclass
class _Queue:
    """The jobs of one priority. Each has its own workers, so that a page never waits behind a backtest."""

    niceness: int
    vacancies: int
    waiting: deque[Job] = field(default_factory=deque)
    warm: list[JobProcess] = field(default_factory=list)


class WorkerPool:
    """Users who ask for the same work share one job, whose process is killed once all of them cancel.

    A page's work waits at most ``patience`` seconds for a worker.
    """

    def __init__(
        self, results: SharedCache, workers: int = SPARE_CORES, most_waiting: int = 60, patience: float = 1.0
    ) -> None:
        self.results = results
        self.workers = workers
        self.most_waiting = most_waiting
        self.patience = patience
        self._urgent = _Queue(niceness=0, vacancies=workers)
        self._long = _Queue(niceness=10, vacancies=max(workers, 1))
        self._lock = threading.Lock()
        self._jobs: dict[str, Job] = {}

    def start(self, key: str, calls: Calls, watcher: str) -> Job:
        """Queue a long job, or join the one that has this key."""
        with self._lock:
            if key not in self._jobs:
                if len(self._long.waiting) >= self.most_waiting:
                    raise NTSError("The server's queue of long jobs is full. Try again in a few minutes.")
                self._add(Job(key, calls))
            self._jobs[key].watchers.add(watcher)
            return self._jobs[key]

    def run(self, call: Callable[..., Any], progress: Progress) -> Any:
        """Wait for the call's result. None if no worker came free in time, or none could do the work."""
        if not self.workers:
            return None
        job = Job(secrets.token_hex(8), {"": call}, urgent=True)
        deadline = time.monotonic() + self.patience
        with self._lock:
            self._add(job)
        try:
            while not job.finished.wait(_SECONDS_BETWEEN_REPORTS):
                if time.monotonic() > deadline and self.ahead_of(job):
                    return None
                progress(job.progress)
        finally:
            self.cancel(job)
        if job.error and not job.lost:
            raise NTSError(job.error)
        return job.results and job.results[""]

    def ahead_of(self, job: Job) -> int:
        """Its place in the queue, from 1; 0 once it has started."""
        with self._lock:
            waiting = self._queue_of(job).waiting
            return waiting.index(job) + 1 if job in waiting else 0

    def cancel(self, job: Job, watcher: str = "") -> None:
        with self._lock:
            job.watchers.discard(watcher)
            if job.watchers or not self._forget(job):
                return
            waiting = self._queue_of(job).waiting
            if job in waiting:
                waiting.remove(job)
                job.finished.set()
            elif job.process:
                job.process.kill()

    def _queue_of(self, job: Job) -> _Queue:
        return self._urgent if job.urgent else self._long

    def _add(self, job: Job) -> None:
        queue = self._queue_of(job)
        self._jobs[job.key] = job
        queue.waiting.append(job)
        if queue.vacancies:
            queue.vacancies -= 1
            threading.Thread(target=self._drain, args=(queue,), daemon=True).start()

    def _forget(self, job: Job) -> bool:
        """False if it was cancelled or finished already."""
        if self._jobs.get(job.key) is not job:
            return False
        del self._jobs[job.key]
        return True

    def _drain(self, queue: _Queue) -> None:
        while job := self._next(queue):
            self._follow(job)
            self._finish(job, queue)

    def _next(self, queue: _Queue) -> Job | None:
        with self._lock:
            if not queue.waiting:
                queue.vacancies += 1
                return None
            job = queue.waiting.popleft()
            with suppress(OSError):
                job.process = queue.warm.pop() if queue.warm else JobProcess(queue.niceness)
            return job

    def _follow(self, job: Job) -> None:
        try:
            if job.process is None:
                raise ChildProcessError("no process could be started")
            job.results = job.process.ask(job.calls, partial(setattr, job, "progress"))
        except NTSError as error:
            job.error = str(error)
        except (*LOST, *_UNPICKLABLE):
            job.error = _STOPPED
            job.lost = True
            if self._jobs.get(job.key) is job:  # otherwise a cancel killed it
                logging.getLogger(__name__).exception("A worker process could not do its job")

    def _finish(self, job: Job, queue: _Queue) -> None:
        if job.results and not job.urgent:
            self.results.put(job.key, job.results)
        with self._lock:
            sound = self._forget(job) and not job.lost
            # A long job's process ends with it, which gives its memory back.
            if job.process and sound and job.urgent:
                queue.warm.append(job.process)
                job.process = None
        if job.process:
            job.process.close()
        job.calls = {}
        job.finished.set()
