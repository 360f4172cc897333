"""Settings of the server's process that Streamlit's configuration file cannot make, or that a host overrides."""

import gc
from functools import cache
from typing import Any

from streamlit import config, delta_generator
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue
from threadpoolctl import threadpool_limits


def apply() -> None:
    tune_process()
    # Community Cloud turns this on whatever the file says. Two runs then share one session, and a quick edit is lost.
    if config.get_option("runner.fastReruns"):
        config.set_option("runner.fastReruns", False)


@cache
def tune_process() -> None:
    # The matrices are small, and many users' threads would fight over BLAS's own.
    threadpool_limits(1)
    # Streamlit's first element would read the source of every caller, 0.2 s, to see whether it is in a REPL.
    delta_generator._use_warning_has_been_displayed = True
    _keep_unsent_elements()
    # Most objects by now are the libraries' own and will never be freed, so the collector need not look at them again.
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


def _keep_unsent_elements() -> None:
    """Stop a fragment's run from dropping what the run before has drawn of that fragment and not yet sent.

    Streamlit still tells the browser that the earlier run is complete, so the browser removes those elements until the
    fragment draws them again. Whatever was being typed in them is lost.
    """
    clear = ForwardMsgQueue.clear

    def keeping(queue: ForwardMsgQueue, *args: Any, **options: Any) -> None:
        if options.get("fragment_ids_this_run"):
            options["fragment_ids_this_run"] = ["no fragment"]
        clear(queue, *args, **options)

    ForwardMsgQueue.clear = keeping  # type: ignore[method-assign, assignment]
