"""The gate before every page. Where sign-in may have been meant and cannot work, nobody gets in."""

import logging
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.errors import StreamlitAPIException

from nts_core import NTSError
from pages.widgets import ui

REQUIRED = "NTS_REQUIRE_SIGN_IN"
_SHARED_KEYS = ("redirect_uri", "cookie_secret")
_PROVIDER_KEYS = ("client_id", "client_secret", "server_metadata_url")
# Other programs' secrets may share the file, and many of them have a client_id. These two are Streamlit's own.
_TELLTALE_KEYS = ("cookie_secret", "server_metadata_url")
_ASKED_FOR_SIGN_IN: set[Path] = set()
"""Files that have had an [auth] section, so that emptying or removing one does not open a running server."""


def admitted() -> bool:
    """For fragments, which run without the page's frame."""
    try:
        return not _providers() or bool(st.user.get("is_logged_in"))
    except NTSError:
        return False


def require() -> None:
    """Stop the page unless this user may see it."""
    try:
        providers = _providers()
    except NTSError as problem:
        ui.lead("This dashboard is closed until its sign-in is mended.")
        ui.error(problem)
        st.stop()
    if providers and not st.user.get("is_logged_in"):
        ui.lead("Sign in to use this dashboard.")
        for name in providers:
            if st.button(f"Sign in with {ui.escape_markdown(name)}" if name else "Sign in", type="primary"):
                _log_in(name)
        st.stop()
    if providers:
        st.sidebar.button("Sign out", type="tertiary", on_click=st.logout)


def _log_in(provider: str | None) -> None:
    try:
        st.login(provider)
    except StreamlitAPIException:
        logging.getLogger(__name__).exception("Sign-in could not start")
        ui.error("Sign-in could not start. The server needs streamlit[auth] installed; its log has the details.")


def _providers() -> list[str | None]:
    """The providers' names, None for the unnamed one. Empty if nothing asks for sign-in."""
    paths = [Path(name) for name in st.get_option("secrets.files")]
    # Streamlit treats a file that it cannot parse as absent, so each is read here as well.
    _ASKED_FOR_SIGN_IN.update(path for path in paths if "auth" in _read(path))
    try:
        secrets = dict(st.secrets)
    except FileNotFoundError:
        secrets = {}
    except (OSError, UnicodeError):
        raise NTSError(
            "The server's secrets cannot be read. Check their permissions, and that they are UTF-8."
        ) from None
    if "auth" in secrets:
        return _complete_providers(secrets["auth"])
    if any(name.lower() == "auth" or name in _TELLTALE_KEYS for name in _names(secrets)):
        raise NTSError("The server's secrets hold sign-in settings, but no section spelt [auth]. Put them under one.")
    if _ASKED_FOR_SIGN_IN.intersection(paths):
        raise NTSError("The server's [auth] section has gone, or was not loaded. Check its secrets, then restart it.")
    if os.environ.get(REQUIRED, "0") not in ("", "0"):
        raise NTSError(f"{REQUIRED} is set, but the server's secrets have no [auth] section. Add one.")
    return []


def _complete_providers(auth: object) -> list[str | None]:
    settings = auth if isinstance(auth, Mapping) else {}
    sections = {None: settings} | {name: value for name, value in settings.items() if isinstance(value, Mapping)}
    complete = [name for name, section in sections.items() if all(map(section.get, _PROVIDER_KEYS))]
    needed = _SHARED_KEYS if complete else _SHARED_KEYS + _PROVIDER_KEYS
    if missing := [key for key in needed if not settings.get(key)]:
        raise NTSError(f"The [auth] section of the server's secrets lacks {', '.join(missing)}. Fill it in.")
    return complete


def _names(table: Mapping[str, Any]) -> Iterator[str]:
    for name, value in table.items():
        yield name
        if isinstance(value, Mapping):
            yield from _names(value)


def _read(path: Path) -> dict[str, Any]:
    """A file's settings, or the names in a folder of secrets. The parser's own words could quote a secret."""
    try:
        if path.suffix != ".toml":
            return dict.fromkeys(os.listdir(path))
        text = path.read_bytes().decode()
        if not text.startswith("\ufeff"):
            return tomllib.loads(text)
        fault = "starts with a byte-order mark. Save it as UTF-8 without one"
    except FileNotFoundError:
        if not path.is_symlink():
            return {}
        fault = "is a link to nothing. Restore its target"
    except OSError as error:
        fault = f"cannot be opened ({error.strerror}). Check what it is, and its permissions"
    except UnicodeDecodeError:
        fault = "is not UTF-8 text. Save it as UTF-8: PowerShell's > and Notepad's Unicode write UTF-16"
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        fault = f"is not valid TOML at {line[1] if line else 'its end'}. Look for a missing quote or bracket"
    _log_once(f"{path} {fault}.")
    raise NTSError(f"The server's {path.name} {fault}. The server's log says where the file is.")


@cache
def _log_once(message: str) -> None:
    logging.getLogger(__name__).error(message)
