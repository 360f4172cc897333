"""Processes kept warm, which take work off a crowded server and so bring its other cores into use."""

import logging
import pickle
from collections.abc import Callable
from queue import Empty, LifoQueue
from typing import Any

from nts_core import NTSError
from nts_core.common import Progress
from pages.runtime.job_process import LOST, JobProcess


class Overflow:
    """Each process starts when it is first needed, and the one used last is used next."""

    def __init__(self, processes: int, patience: float = 1.0) -> None:
        self.patience = patience if processes else 0.0
        self._free: LifoQueue[JobProcess | None] = LifoQueue()
        for _ in range(processes):
            self._free.put(None)

    def run(self, call: Callable[..., Any], progress: Progress) -> Any:
        """The call's result, or None if no process came free within ``patience`` seconds or could do the work."""
        try:
            process = self._free.get(timeout=self.patience)
        except Empty:
            return None
        sound = False
        try:
            process = process or JobProcess(niceness=0)
            result, sound = process.ask({"": call}, progress)[""], True
            return result
        except NTSError:
            sound = True
            raise
        except (*LOST, pickle.PicklingError, AttributeError, TypeError):  # the last two are pickle's as well
            logging.getLogger(__name__).exception("Work could not go to another process, so the server does it")
            return None
        finally:
            if process and not sound:  # it has died, or is still busy with work that was cancelled
                process.close()
            self._free.put(process if sound else None)
