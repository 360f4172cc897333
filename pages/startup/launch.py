"""``streamlit run app.py``, with the first page prepared while the browser loads. It takes the same options."""

import gc
import logging
import runpy
import sys
from pathlib import Path

APP = Path(__file__).resolve().parents[2] / "app.py"
_SWITCH_SECONDS = 0.0002


def main() -> None:
    gc.disable()  # imports make many objects and no garbage
    sys.path.insert(0, str(APP.parent))
    from pages.runtime import tuning

    tuning.prepare_pages(_prepare)
    sys.argv = ["streamlit", "run", str(APP), *sys.argv[1:]]
    runpy.run_module("streamlit", run_name="__main__")


def _prepare() -> None:
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)  # or each piece of a file that the browser asks for would wait 5 ms
    try:
        from pages.startup import warm_up

        warm_up.first_page()
    except Exception:
        logging.getLogger(__name__).exception("The first page could not be prepared, so it will open more slowly")
    finally:
        sys.setswitchinterval(usual)
        gc.enable()


if __name__ == "__main__":
    main()
