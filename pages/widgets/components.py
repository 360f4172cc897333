"""Mounting the small browser components whose script, style and markup share one name."""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


@cache
def _source(stem: Path) -> dict[str, Any]:
    files = {kind: stem.with_suffix(f".{kind}") for kind in ("js", "css", "html")}
    return {kind: path.read_text(encoding="utf-8") for kind, path in files.items() if path.exists()}


def mount(stem: Path, data: object, **options: Any) -> Any:
    # Registered on each run, because the registry belongs to the runtime and this module can outlive one.
    return st.components.v2.component(stem.name, **_source(stem))(data=data, key=stem.name, **options)
