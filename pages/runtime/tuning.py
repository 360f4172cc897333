"""Settings of the server's process, and every use of Streamlit's private workings.

Any release of Streamlit may rename those. So each is looked up by name, and the dashboard does without one that has
changed.
"""

import gc
import importlib
import inspect
import logging
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import streamlit as st
from threadpoolctl import threadpool_limits

_FRAGMENTS = "fragment_ids_this_run"
_FAST_RERUNS = "runner.fastReruns"
_WARM_UP = "warm-up"


def apply() -> None:
    tune_process()
    _attempt(_serialise_runs)


@cache
def tune_process() -> None:
    # The matrices are small, and many users' threads would fight over BLAS's own.
    threadpool_limits(1)
    for patch in (_skip_repl_check, _keep_unsent_elements, _survive_unreadable_secrets):
        _attempt(patch)
    # Most objects by now are the libraries' own and will never be freed, so the collector need not look at them again.
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


def has_page() -> bool:
    """Whether this thread runs a page, and so can draw."""
    try:
        return _module("runtime.scriptrunner").get_script_run_ctx(suppress_warning=True) is not None
    except Exception:
        _report("has_page")
        thread = threading.current_thread()
        return thread is not threading.main_thread() and thread.name != _WARM_UP


def prepare_pages(prepare: Callable[[], None]) -> None:
    """Before the server starts: have it call ``prepare`` as soon as it listens, and run no page until that is done.

    A page that imported beside it could deadlock with it. Without Streamlit's hooks, it is called at once.
    """
    _attempt(_survive_unreadable_secrets)  # the server reads them as it starts
    lock = threading.Lock()
    once = cache(prepare)

    def prepared() -> None:
        with lock:
            once()

    try:
        _hook_start(prepared)
    except Exception:
        _report("prepare_pages")
        prepared()


def _hook_start(prepared: Callable[[], None]) -> None:
    bootstrap = _module("web.bootstrap")
    runner = _module("runtime.scriptrunner.script_runner").ScriptRunner
    on_start = _method(bootstrap, "_on_server_start")
    run = _method(runner, "_run_script_thread")

    @wraps(on_start)
    def starting(*args: Any, **options: Any) -> None:
        on_start(*args, **options)
        threading.Thread(target=prepared, name=_WARM_UP, daemon=True).start()

    @wraps(run)
    def running(*args: Any, **options: Any) -> None:
        prepared()
        run(*args, **options)

    bootstrap._on_server_start = starting
    runner._run_script_thread = running


def _module(name: str) -> Any:
    return importlib.import_module(f"streamlit.{name}")


def _attempt(patch: Callable[[], None]) -> None:
    try:
        patch()
    except Exception:
        _report(patch.__name__)


@cache
def _report(name: str) -> None:
    logging.getLogger(__name__).warning(
        "Streamlit %s has changed what tuning.%s relies on, so the dashboard does without it.", st.__version__, name
    )


def _serialise_runs() -> None:
    """Community Cloud turns fast reruns on. Two runs then change one portfolio at once, and a quick edit is lost."""
    if st.get_option(_FAST_RERUNS):
        _module("config").set_option(_FAST_RERUNS, False)


def _skip_repl_check() -> None:
    """Streamlit's first element would read the source of every caller, 0.2 s, to see whether it is in a REPL."""
    module = _module("delta_generator")
    if not module._use_warning_has_been_displayed:
        module._use_warning_has_been_displayed = True


def _keep_unsent_elements() -> None:
    """Stop a fragment's run from dropping what the run before has drawn of that fragment and not yet sent.

    Streamlit still tells the browser that the earlier run is complete, so the browser removes those elements until the
    fragment draws them again. Whatever was being typed in them is lost.
    """
    queue = _module("runtime.forward_msg_queue").ForwardMsgQueue
    clear = _method(queue, "clear")
    if _FRAGMENTS not in inspect.signature(clear).parameters:
        raise TypeError

    @wraps(clear)
    def keeping(*args: Any, **options: Any) -> Any:
        fragments = options.get(_FRAGMENTS)
        if fragments and isinstance(fragments, list):
            options[_FRAGMENTS] = ["no fragment"]
        return clear(*args, **options)

    queue.clear = keeping


def _survive_unreadable_secrets() -> None:
    """A secrets file in UTF-16, or one that cannot be opened, would stop the server before a page could say why.

    Streamlit now takes it for absent, as it does bad TOML. The sign-in gate reads the file itself, and lets nobody in.
    """
    secrets = _module("runtime.secrets").Secrets
    load = _method(secrets, "load_if_toml_exists")

    @wraps(load)
    def loading(*args: Any, **options: Any) -> Any:
        try:
            return load(*args, **options)
        except (OSError, UnicodeError):
            return False

    secrets.load_if_toml_exists = loading


def _method(owner: object, name: str) -> Callable[..., Any]:
    """Only a plain method can be wrapped without changing how it is called."""
    found = inspect.getattr_static(owner, name)
    if not inspect.isfunction(found):
        raise TypeError
    return found
