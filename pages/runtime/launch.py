"""``streamlit run app.py``, with the first page prepared while the browser is still loading. It takes the same options.

Streamlit runs none of the app until a browser has fetched its scripts and connected, so the two waits would add up.
"""

import builtins
import gc
import importlib
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streamlit import runtime
from streamlit.web import cli

APP = Path(__file__).resolve().parents[2] / "app.py"


def hold_scripts() -> Callable[[], None]:
    """Make scripts wait at their first import, until the returned function is called.

    Two threads that enter a package by different modules can each get a half-made module from the other.
    """
    plain_import, released = builtins.__import__, threading.Event()

    def held_import(name: str, globals: Any = None, *args: Any, **kwargs: Any) -> Any:
        if globals and globals.get("__name__") == "__main__":  # as Streamlit names every page
            released.wait()
        return plain_import(name, globals, *args, **kwargs)

    def release() -> None:
        builtins.__import__ = plain_import
        released.set()

    builtins.__import__ = held_import
    return release


def _warm_up(release: Callable[[], None]) -> None:
    # The app's imports read Streamlit's configuration, which is complete only once the server is starting.
    while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
        time.sleep(0.01)
    try:
        warm_up = importlib.import_module("pages.runtime.warm_up")
    finally:
        release()
    warm_up.first_page()


def _load_core() -> None:
    """Before the server listens: beside a loading browser, whose files this process serves, it takes twice as long."""
    gc.disable()  # imports make many objects and no garbage
    importlib.import_module("nts_core")
    gc.freeze()
    gc.enable()


if __name__ == "__main__":
    _load_core()
    threading.Thread(target=_warm_up, args=(hold_scripts(),), daemon=True).start()
    cli.main(["run", str(APP), *sys.argv[1:]], prog_name="streamlit")
