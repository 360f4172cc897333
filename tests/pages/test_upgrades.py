"""Streamlit may rename any of its private parts, and the dashboard must then do without them."""

import inspect
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import pytest
import streamlit as st
from streamlit import config
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue
from streamlit.runtime.scriptrunner.script_runner import ScriptRunner
from streamlit.runtime.secrets import Secrets
from streamlit.web import bootstrap

from pages.runtime import tuning
from tests.pages.driving import errors, open_app

PATCHES = ["_skip_repl_check", "_keep_unsent_elements", "_survive_unreadable_secrets", "_serialise_runs", "has_page"]


def gone(name):
    raise ModuleNotFoundError(name)


def emptied(_):
    return SimpleNamespace(ForwardMsgQueue=type("Queue", (), {}), Secrets=type("Secrets", (), {}))


@pytest.fixture(autouse=True)
def unpatched(monkeypatch):
    for owner, name in ((ForwardMsgQueue, "clear"), (Secrets, "load_if_toml_exists")):
        monkeypatch.setattr(owner, name, inspect.unwrap(getattr(owner, name)))
    before = st.get_option("runner.fastReruns")
    config.set_option("runner.fastReruns", True)
    tuning.tune_process.cache_clear()
    tuning._report.cache_clear()
    yield
    config.set_option("runner.fastReruns", before)
    tuning.tune_process.cache_clear()


def test_every_patch_applies_to_this_streamlit(caplog):
    tuning.apply()
    assert not tuning.has_page()
    assert "has changed" not in caplog.text
    assert not st.get_option("runner.fastReruns")


@pytest.mark.parametrize("upgrade", [gone, emptied])
def test_the_dashboard_opens_without_any_patch_and_logs_each_once(upgrade, monkeypatch, caplog):
    monkeypatch.setattr(tuning, "_module", upgrade)
    app = open_app().run()
    assert errors(app) == ""
    assert app.metric
    assert [caplog.text.count(f"tuning.{name} ") for name in PATCHES] == [1] * len(PATCHES)


@pytest.mark.parametrize("clear", [lambda self, fragments=None: None, staticmethod(lambda fragment_ids_this_run: None)])
def test_a_method_that_is_called_differently_is_left_alone(clear, monkeypatch, caplog):
    monkeypatch.setattr(ForwardMsgQueue, "clear", clear)
    tuning.apply()
    assert inspect.getattr_static(ForwardMsgQueue, "clear") is clear
    assert "_keep_unsent_elements" in caplog.text


def test_without_streamlits_context_only_the_main_thread_has_no_page(monkeypatch):
    monkeypatch.setattr(tuning, "_module", gone)
    assert tuning.has_page() == (threading.current_thread() is not threading.main_thread())
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(tuning.has_page).result()


def test_secrets_in_utf_16_do_not_stop_the_server(tmp_path):
    path, before = tmp_path / "secrets.toml", st.get_option("secrets.files")
    path.write_text("[auth]\n", encoding="utf-16")
    config.set_option("secrets.files", [str(path)])
    try:
        tuning.apply()
        assert Secrets().load_if_toml_exists() is False
    finally:
        config.set_option("secrets.files", before)


def test_no_page_runs_until_the_preparing_is_done(monkeypatch, caplog):
    events, begun, allowed = [], threading.Event(), threading.Event()
    assert inspect.isfunction(bootstrap._on_server_start)
    assert inspect.isfunction(ScriptRunner._run_script_thread)
    monkeypatch.setattr(bootstrap, "_on_server_start", lambda server: events.append("listening"))
    monkeypatch.setattr(ScriptRunner, "_run_script_thread", lambda runner: events.append("page"))

    def prepare():
        begun.set()
        allowed.wait(60)
        events.append("prepared")

    tuning.prepare_pages(prepare)
    assert not begun.is_set()
    bootstrap._on_server_start(None)
    assert begun.wait(60)
    with ThreadPoolExecutor(2) as pool:
        pages = [pool.submit(ScriptRunner._run_script_thread, None) for _ in range(2)]
        assert not wait(pages, timeout=0.2).done
        allowed.set()
    assert events == ["listening", "prepared", "page", "page"]
    assert "has changed" not in caplog.text


def test_without_streamlits_hooks_the_first_page_is_prepared_at_once(monkeypatch, caplog):
    monkeypatch.setattr(tuning, "_module", gone)
    events = []
    tuning.prepare_pages(lambda: events.append("prepared"))
    assert events == ["prepared"]
    assert "tuning.prepare_pages " in caplog.text
