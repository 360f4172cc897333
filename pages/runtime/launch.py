"""The launcher's path up to 1.1.0, which a server's service file may name."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).resolve().parents[1] / "startup/launch.py"), run_name="__main__")
