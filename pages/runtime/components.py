"""Mounting the small browser components whose script, style and markup share one name."""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


@cache
def _component(stem: Path) -> Any:
    files = {kind: stem.with_suffix(f".{kind}") for kind in ("js", "css", "html")}
    source: dict[str, Any] = {kind: path.read_text(encoding="utf-8") for kind, path in files.items() if path.exists()}
    return st.components.v2.component(stem.name, **source)


def mount(stem: Path, data: object, key: str = "", **options: Any) -> Any:
    return _component(stem)(data=data, key=key or stem.name, **options)
