"""``streamlit run app.py``, with the first page prepared while the browser is still loading. It takes the same options.

Streamlit runs none of the app until a browser has fetched its scripts and connected, so the two waits would add up.
"""

import gc
import importlib
import sys
import threading
import time
from pathlib import Path

from streamlit import runtime
from streamlit.web import cli

APP = Path(__file__).resolve().parents[2] / "app.py"


def _warm_up() -> None:
    # The app's imports read Streamlit's configuration, which is complete only once the server is starting.
    while not runtime.exists() or runtime.get_instance().state is runtime.RuntimeState.INITIAL:
        time.sleep(0.01)
    gc.disable()  # imports make many objects and no garbage
    try:
        warm_up = importlib.import_module("pages.runtime.warm_up")
    finally:
        gc.enable()
    warm_up.first_page()


if __name__ == "__main__":
    threading.Thread(target=_warm_up, daemon=True).start()
    cli.main(["run", str(APP), *sys.argv[1:]], prog_name="streamlit")
