"""``streamlit run app.py``, with the first page prepared before the server listens. It takes the same options.

Beside a loading browser, whose files this process serves, the same work takes twice as long.
"""

import gc
import logging
import runpy
import sys
from pathlib import Path

APP = Path(__file__).resolve().parents[2] / "app.py"


def main() -> None:
    gc.disable()  # imports make many objects and no garbage
    sys.path.insert(0, str(APP.parent))
    from pages.startup import warm_up

    try:
        warm_up.first_page()
    except Exception:
        logging.getLogger(__name__).exception("The first page could not be prepared, so it will open more slowly")
    gc.enable()
    sys.argv = ["streamlit", "run", str(APP), *sys.argv[1:]]
    runpy.run_module("streamlit", run_name="__main__")


if __name__ == "__main__":
    main()
