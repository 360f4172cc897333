"""Mounting the small browser components that live beside this file."""

from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


@cache
def _source(name: str) -> dict[str, Any]:
    files = {kind: Path(__file__).with_name(f"{name}.{kind}") for kind in ("js", "css", "html")}
    return {kind: path.read_text(encoding="utf-8") for kind, path in files.items() if path.exists()}


def mount(name: str, data: object, **options: Any) -> Any:
    # Registered on each run, because the registry belongs to the runtime and this module can outlive one.
    return st.components.v2.component(name, **_source(name))(data=data, key=name, **options)
