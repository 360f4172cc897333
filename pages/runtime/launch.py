"""``streamlit run app.py``, with the first page prepared before the server listens. It takes the same options.

Beside a loading browser, whose files this process serves, the same work takes twice as long.
"""

import gc
import sys
from pathlib import Path

APP = Path(__file__).resolve().parents[2] / "app.py"


def main() -> None:
    gc.disable()  # imports make many objects and no garbage
    sys.path.insert(0, str(APP.parent))
    from streamlit.web import cli

    from pages.runtime import warm_up

    warm_up.first_page()
    gc.enable()
    cli.main(["run", str(APP), *sys.argv[1:]], prog_name="streamlit")


if __name__ == "__main__":
    main()
