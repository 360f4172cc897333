"""The process that runs one long job: pickled calls in from the server, progress and results out."""

import os
import pickle
import sys
from contextlib import suppress
from functools import partial

from threadpoolctl import threadpool_limits

from nts_core import NTSError


def main() -> None:
    # The pipe keeps the real stdout to itself, so that a solver's print cannot corrupt it.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threadpool_limits(1)
    if hasattr(os, "nice"):
        os.nice(10)

    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), pipe)
        pipe.flush()

    def report(done: int, share: float) -> None:
        send("progress", (done + share) / len(calls))

    calls = pickle.load(sys.stdin.buffer)
    try:
        send("result", {name: call(progress=partial(report, done)) for done, (name, call) in enumerate(calls.items())})
    except NTSError as error:
        send("error", str(error))


if __name__ == "__main__":
    with suppress(BrokenPipeError):  # the server has gone, and nobody wants the result
        main()
