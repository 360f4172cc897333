"""Nobody gets in unless the server's secrets say so."""

import pytest
import streamlit as st
from streamlit import config
from streamlit.runtime.secrets import Secrets, secrets_singleton
from streamlit.testing.v1 import AppTest

from pages.widgets.navigation import TITLES
from tests.pages.driving import errors, open_app, visit
from tests.support import ROOT

SHARED = '[auth]\nredirect_uri = "http://127.0.0.1/oauth2callback"\ncookie_secret = "hush"\n'
PROVIDER = 'client_id = "hush"\nclient_secret = "hush"\nserver_metadata_url = "http://127.0.0.1/hush"\n'
GOOD = SHARED + PROVIDER
FAULTS = {
    "missing quote": (GOOD.replace('secret = "hush"', 'secret = "hush', 1).encode(), "not valid TOML at line 3"),
    "repeated section": (b"[hush]\n[hush]\n", "not valid TOML at line 2"),
    "byte-order mark": (GOOD.encode("utf-8-sig"), "byte-order mark"),
    "UTF-16": (GOOD.encode("utf-16"), "not UTF-8"),
    "misspelt section": (GOOD.replace("[auth]", "[auht]").encode(), "no section spelt [auth]"),
    "capital letter": (b"[Auth]\n", "no section spelt [auth]"),
    "no heading": (GOOD.removeprefix("[auth]").encode(), "no section spelt [auth]"),
    "empty section": (b"[auth]\n", "lacks redirect_uri, cookie_secret, client_id"),
    "not a section": (b'auth = "hush"\n', "lacks redirect_uri"),
    "no provider": (SHARED.encode(), "lacks client_id"),
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The two places where Streamlit looks for secrets."""
    paths, before = [tmp_path / "home.toml", tmp_path / "secrets.toml"], config.get_option("secrets.files")
    monkeypatch.setattr(st, "secrets", Secrets())
    monkeypatch.setattr(Secrets, "_maybe_install_file_watchers", lambda _: None)
    monkeypatch.setattr(Secrets, "_maybe_set_environment_variable", lambda *_: None)
    config.set_option("secrets.files", list(map(str, paths)))
    yield paths
    config.set_option("secrets.files", before)
    secrets_singleton._reset()  # st.user reads the files through this one, which would keep them for later tests


def assert_closed(app, reason):
    assert reason in errors(app)
    assert "hush" not in errors(app)
    assert [element.type for element in app.main if element.type not in ("main", "html")] == ["header", "error"]
    assert not app.sidebar.children


@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_secrets_let_nobody_in_and_say_why(files, fault):
    content, reason = FAULTS[fault]
    files[1].write_bytes(content)
    assert_closed(open_app(), reason)


def test_a_fault_in_any_place_closes_every_page_even_to_the_signed_in(files):
    files[0].write_bytes(FAULTS["missing quote"][0])
    files[1].write_text(GOOD)
    app = open_app()
    app.user = {"is_logged_in": True, "sub": "1"}
    for page in TITLES:
        assert_closed(visit(app, page), "home.toml is not valid TOML")


def test_a_file_that_cannot_be_opened(files):
    files[0].symlink_to("gone")
    assert_closed(open_app(), "link to nothing")
    files[0].unlink()
    files[0].mkdir()
    assert_closed(open_app(), "cannot be opened")


def test_secrets_that_break_or_go_close_a_running_server(files, monkeypatch):
    files[0].write_text('[database]\nclient_id = "another program"\n')
    app = open_app()
    assert app.metric
    files[1].write_text(GOOD)
    assert_closed(app.run(), "was not loaded")
    files[1].unlink()
    assert_closed(app.run(), "has gone")


def test_sign_in_can_be_required_whatever_the_files(files, monkeypatch):
    monkeypatch.setenv("NTS_REQUIRE_SIGN_IN", "1")
    assert_closed(open_app(), "no [auth] section")


@pytest.mark.parametrize(
    ("text", "button"), [(GOOD, "Sign in"), (f"{SHARED}[auth.okta]\n{PROVIDER}", "Sign in with okta")]
)
def test_with_a_provider_configured_nothing_shows_before_sign_in(files, text, button):
    files[0].write_text(text)
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    assert [shown.label for shown in visit(app, "export").button] == [button]
    assert not app.metric
    app.user = {"is_logged_in": True, "sub": "1"}
    assert visit(app, "export").metric
