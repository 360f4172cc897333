"""What users share on one server: the cache, the turns of page runs, and the processes that work for it."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue

import nts_core as nts
from pages.runtime import foreground, tuning
from pages.runtime.cache import SharedCache, fingerprint
from pages.runtime.scheduler import Scheduler
from pages.runtime.workers import WorkerPool
from pages.startup import warm_up
from pages.state import session
from tests.pages.driving import click, errors, made_up, open_app, visit, widget
from tests.support import random_model, simulated_returns
from tests.workspace.meeting import meeting

RETURNS = simulated_returns(random_model(0, 2), 200)


def test_the_cache_keeps_to_its_budget_dropping_the_least_recent():
    cache = SharedCache(250)
    for key in "abac":
        cache.put(key, key, 100)
    assert ([cache.get(key) for key in "abc"], cache.used) == (["a", None, "c"], 200)


def test_equal_work_is_done_once_and_a_failure_is_not_kept():
    cache, calls, waiting = SharedCache(10**6), [], threading.Event()

    def make():
        calls.append(waiting.wait(10))
        return "made"

    with pytest.raises(ZeroDivisionError):
        cache.fetch("k", lambda: 1 / 0)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: cache.fetch("k", make, waiting.set), range(4))) == ["made"] * 4
    assert calls == [True]


def test_keys_see_labels_and_every_digit():
    series = [pd.Series({"A": 0.5}), pd.Series({"B": 0.5}), pd.Series({"A": 0.5 + 1e-15}), pd.Series({"A": 0.5})]
    assert len({fingerprint(each) for each in series}) == 3


def test_jobs_queue_share_and_cancel():
    queue = WorkerPool(SharedCache(10**8), workers=1, most_waiting=3)
    endless = {"": partial(nts.resample_risk, RETURNS, "M", resamples=100_000)}
    long = queue.start("long", endless, "ann")
    assert queue.start("long", endless, "bob") is long
    quick = queue.start("quick", {"fit": partial(nts.fit, RETURNS, "M")}, "cy")
    wrong = queue.start("wrong", {"fit": partial(nts.fit, RETURNS, "X")}, "cy")
    queue.cancel(long, "ann")
    assert not long.finished.wait(0.3)
    assert 0 < queue.ahead_of(quick) < queue.ahead_of(wrong)
    queue.cancel(long, "bob")
    assert wrong.finished.wait(120)
    assert queue.results.get("long") is None
    assert queue.results.get("quick")["fit"].model.theta == pytest.approx(nts.fit(RETURNS, "M").model.theta)
    assert "benchmark X" in wrong.error


def test_runs_take_turns_in_order_and_one_that_stepped_aside_goes_next():
    scheduler, order = Scheduler(lease=60), []

    def run(name):
        with scheduler.turn():
            order.append(name)
            if name == "a":
                wait_until(lambda: scheduler.waiting == 3)

    def wait_until(condition):
        while not condition():
            time.sleep(0.001)

    with ThreadPoolExecutor(3) as pool, scheduler.turn():
        for number, name in enumerate("abc", 1):
            pool.submit(run, name)
            wait_until(lambda number=number: scheduler.waiting == number)
        assert order == []
        with scheduler.aside():
            wait_until(lambda: order)
        order.append("back")
    assert order == ["a", "back", "b", "c"]


def test_a_slow_run_holds_up_nobody():
    scheduler = Scheduler(lease=0.05)

    def run():
        with scheduler.turn():
            return scheduler.entered

    with ThreadPoolExecutor(1) as pool, scheduler.turn():
        assert pool.submit(run).result(timeout=30)
    assert not scheduler.entered


def test_a_pages_work_gives_the_same_result_and_outlives_errors_and_cancels():
    pool, fit = WorkerPool(SharedCache(0), 1), partial(nts.fit, RETURNS, "M")

    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pool.run(partial(nts.resample_risk, RETURNS, "M", resamples=100_000), cancel)
    with pytest.raises(nts.NTSError, match="benchmark X"):
        pool.run(partial(nts.fit, RETURNS, "X"), float)
    assert pool.run(fit, float).model.theta == pytest.approx(fit().model.theta)
    assert pool.run(partial(lambda progress: "cannot be pickled"), float) is None
    assert WorkerPool(SharedCache(0), 0).run(fit, float) is None


def test_a_page_never_waits_behind_a_long_job_and_not_for_long_behind_another_page():
    pool = WorkerPool(SharedCache(10**8), workers=1, patience=0.2)
    endless, fit = partial(nts.resample_risk, RETURNS, "M", resamples=100_000), partial(nts.fit, RETURNS, "M")
    long = pool.start("long", {"": endless}, "ann")
    assert pool.run(fit, float).model.benchmark == "M"

    def meanwhile(_):
        if not pool._urgent.waiting:
            raise KeyboardInterrupt(pool.run(fit, float))

    with pytest.raises(KeyboardInterrupt, match="None"):
        pool.run(endless, meanwhile)
    pool.cancel(long, "ann")
    assert long.finished.wait(30)
    assert not pool._jobs


def test_a_job_whose_process_cannot_start_says_so_and_frees_its_worker(monkeypatch):
    monkeypatch.setattr("sys.executable", "/no/such/python")
    pool, fit = WorkerPool(SharedCache(10**8), workers=1), partial(nts.fit, RETURNS, "M")
    for key in "ab":
        job = pool.start(key, {"": fit}, "ann")
        assert job.finished.wait(30)
        assert "stopped unexpectedly" in job.error
    assert pool.run(fit, float) is None


def test_the_warm_up_leaves_the_first_figure_nothing_to_work_out(monkeypatch):
    monkeypatch.setattr(session, "FITS", SharedCache(10**9))
    with monkeypatch.context() as before_the_options:
        before_the_options.setattr("streamlit.config.get_config_options", None)
        warm_up.first_page()
    fit = session.fit_window
    fitted = []

    def counted(window, settings, progress):
        fitted.append(settings.volatility)
        return fit(window, settings, progress)

    monkeypatch.setattr(session, "fit_window", counted)
    assert errors(open_app()) == ""
    assert None not in fitted


def test_an_edit_right_after_a_page_run_leaves_that_runs_unsent_elements_alone():
    tuning.apply()
    table, finished = ForwardMsg(), ForwardMsg(script_finished=ForwardMsg.FINISHED_SUCCESSFULLY)
    table.delta.fragment_id, table.delta.new_element.markdown.body = "editor", "the table"
    session = SimpleNamespace(_browser_queue=ForwardMsgQueue())
    for message in (table, finished):
        session._browser_queue.enqueue(message)
    AppSession._clear_queue(session, ["editor"])
    assert session._browser_queue.flush() == [table, finished]


def finish(app, kind):
    assert app.session_state["session"].jobs[kind].finished.wait(120)
    app.run()
    assert errors(app) == ""
    return app.main.header[0].value


def test_long_jobs_run_from_their_pages_and_never_show_stale_results():
    app = open_app("uncertainty", meeting())
    widget(app.number_input, "Resamples").set_value(20).run()
    click(app, "Resample")
    assert "cannot rule out" in finish(app, "resample")
    click(visit(app, "backtest"), "Run the backtest")
    assert "breaches were expected" in finish(app, "backtest")
    app.selectbox(key="eta").set_value(0.1).run()
    assert "breaches were expected" not in app.main.header[0].value


def test_a_crowded_server_hands_budgeting_to_a_worker(monkeypatch):
    handed = []
    monkeypatch.setattr(foreground, "_CROWD", 0)
    monkeypatch.setattr(foreground.WORKERS, "run", lambda work, _: handed.append(pickle.loads(pickle.dumps(work)).func))
    assert errors(open_app("budgeting", made_up(["INDEX", "CROWD", "ED", "ROOM"]))) == ""
    assert nts.budget_risk in handed
