"""Saved portfolios, as a user meets them."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import nts_core as nts
from nts_core.workspace.storage import store
from tests.pages.driving import analysis, click, errors, made_up, open_app, visit, widget

ANN, BOB = "a" * 32, "b" * 32
PAGE = "portfolios"


def session(app):
    return app.session_state["session"]


def change(app, **fields):
    session(app).change(**fields)
    return app.run()


def warnings(app):
    return " ".join(warning.value for warning in app.warning).replace("\\", "")


def saved():
    rows = store.default_store().database.read("SELECT owner, id FROM portfolios")
    return {space.name: space for space in (store.default_store().load(*row)[0] for row in rows)}


def fund(name="Fund", browser=ANN):
    return open_app(PAGE, made_up(["M", "A", "B"], name=name), browser)


def press(app, action, id, **inputs):
    """Press a button in a portfolio's menu."""
    app.session_state[f"more_{id}"] = True
    app.run()
    if action == "delete":
        app.session_state[f"more_{id}"] = True
        app.checkbox(key=f"sure_{id}").check().run()
    app.session_state[f"more_{id}"] = True
    if action == "rename":
        widget(app.text_input, "Name").set_value(inputs["name"])
        click(app, "Rename")
    else:
        app.button(key=f"{action}_{id}").click().run()


def test_a_visitor_who_changes_nothing_writes_nothing(data_folder):
    app = open_app(PAGE, eta="0.01")
    assert "Nothing is saved yet" in visit(visit(app, "what_if"), PAGE).main.header[0].value
    assert list(data_folder.iterdir()) == []


def test_the_next_morning_finds_the_work_and_a_link_or_another_user_does_not():
    entry = session(change(fund(), eta=0.1)).filing.id
    for found in (open_app(PAGE, browser=ANN), open_app(PAGE, browser=ANN, source="file", tab=f"{entry}-gone")):
        assert (session(found).workspace.name, session(found).workspace.eta) == ("Fund", 0.1)
    linked = open_app(PAGE, browser=ANN, source="sample")
    assert (session(linked).workspace.name, "under Saved portfolios" in linked.info[0].value) == ("", True)
    for other in (open_app(PAGE, browser=BOB), open_app(PAGE, browser=BOB, source="sample", tab=f"{entry}-gone")):
        assert session(other).workspace.data.kind == "sample"
        assert "Nothing is saved yet" in other.main.header[0].value


def test_a_signed_in_user_has_the_same_work_in_every_browser_and_shares_none():
    def signed_in(subject, browser):
        app = open_app(PAGE, browser=browser)
        app.user = {"is_logged_in": True, "sub": subject}
        del app.session_state["session"], app.session_state["subject"]
        return app.run()

    change(signed_in("ann", ANN), name="Ann's")
    assert session(signed_in("ann", BOB)).workspace.name == "Ann's"
    assert session(signed_in("bob", ANN)).workspace.name == session(open_app(PAGE, browser=ANN)).workspace.name == ""


def test_a_noted_key_finds_the_work_after_the_cookie_is_lost():
    fund()
    app = open_app(PAGE, browser=BOB)
    for key, heading in (("nonsense", "Nothing is saved"), (f" {ANN.upper()} ", "1 named portfolio")):
        app.text_input(key="noted_key").set_value(key)
        click(app, "Switch")
        assert heading in app.main.header[0].value


def test_two_tabs_never_overwrite_each_other():
    first, second, idle = fund(), open_app(PAGE, browser=ANN), open_app(PAGE, browser=ANN)
    change(first, eta=0.1)
    change(second, zeta=0.25)
    assert "changed in another tab" in warnings(second)
    assert {name: (space.eta, space.zeta) for name, space in saved().items()} == {
        "Fund": (0.1, 0.05),
        "Fund (second tab)": (0.05, 0.25),
    }
    click(second, "Understood")
    assert warnings(second) == ""
    assert session(visit(idle, "learn")).workspace.eta == 0.1


def test_work_deleted_in_one_tab_is_saved_again_by_a_change_in_another():
    first, second = fund(), open_app(PAGE, browser=ANN)
    press(first, "delete", session(first).filing.id)
    assert saved() == {}
    assert "deleted in another tab" in warnings(change(second, eta=0.1))
    assert saved()["Fund"].eta == 0.1


def test_name_copy_rename_open_and_delete():
    app = change(open_app(PAGE, browser=ANN), eta=0.1)
    assert app.main.header[0].value == "You have 1 draft."
    app.text_input(key="new_name").set_value(" *Growth* ")
    click(app, "Keep it")
    original = session(app).filing.id
    assert any(f"{analysis(app).current_risk.cocvar:.2%}" in text.value.replace("\\", "") for text in app.main.markdown)
    press(app, "copy", original)
    copy = next(button.key for button in app.button if button.label == "Open").removeprefix("open_")
    press(app, "rename", copy, name="*Growth*")
    assert "already have a portfolio named *Growth*" in errors(app)
    press(app, "rename", copy, name="Income")
    click(app, "Open")
    change(app, eta=0.01)
    assert {name: space.eta for name, space in saved().items()} == {"*Growth*": 0.1, "Income": 0.01}
    click(app, "Start a new one")
    press(app, "delete", original)
    assert (list(saved()), session(app).workspace.eta) == (["Income"], 0.05)


def test_bringing_a_portfolio_to_the_newest_prices(monkeypatch):
    whole = made_up(["M", "A", "B"], name="Fund")
    whole = replace(whole, data=replace(whole.data, kind="yahoo"))
    older = replace(whole, data=replace(whole.data, prices=whole.data.prices[:-20]))
    monkeypatch.setattr("nts_core.workspace.starting.download_with_benchmark", lambda *_, **__: (whole.data, "M"))
    app = open_app(PAGE, older, ANN)
    press(app, "newest", session(app).filing.id)
    assert errors(app) == ""
    assert saved()["Fund"].data.prices.equals(whole.data.prices)
    owner = store.default_store().database.read("SELECT owner FROM portfolios")[0][0]
    (listed,) = store.default_store().entries(owner)
    assert date.fromisoformat(listed.summary.as_of) == whole.data.prices.index[-1].date()


def test_holdings_that_cannot_be_measured_get_no_figure():
    app = open_app(PAGE, made_up(["M", "A", "B"], current=pd.Series({"ELSEWHERE": 1.0})))
    assert [text.value for text in app.main.markdown][1] == "The holdings cannot be measured yet."
    assert [header.value for header in visit(app, "contributions").main.header] == [
        "Your holdings cannot be measured yet, so this page has nothing to show."
    ]


def test_a_store_that_fails_gets_a_message_and_the_work_is_saved_once_it_is_mended(data_folder):
    (file := data_folder / store.FILE_NAME).write_bytes(b"not a database" * 100)
    app = change(open_app("learn", browser=ANN), name="Fund")
    assert "not saved" in warnings(app)
    assert "damaged" in errors(visit(app, PAGE))
    assert file.read_bytes() == b"not a database" * 100
    file.rename(data_folder / "aside")
    assert warnings(visit(app, "learn")) == ""
    assert nts.analyse(store.open_saved("Fund")).risk.cocvar == analysis(app).risk.cocvar


@pytest.mark.parametrize("setting", ["0", "off", "of"])
def test_saving_can_be_turned_off(data_folder, monkeypatch, setting):
    monkeypatch.setenv("NTS_SAVE", setting)
    assert "turned off" in change(fund(), eta=0.1).main.header[0].value
    assert list(data_folder.iterdir()) == []
