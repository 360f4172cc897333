from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import nts_core as nts
from nts_core.report.workspace import sample_workspace
from pages.common import desk as desk_module
from pages.common.job_panel import QUEUE
from pages.common.navigation import TITLES
from tests.pages.driving import analysis, click, errors, open_app, visit, widget
from tests.report.meeting import meeting
from tests.support import ROOT, price_csv


def made_up(names, weekly=False, **fields):
    data = nts.read_prices(("p.csv", price_csv(names, 900 if weekly else 200)))
    if weekly:
        data = nts.read_prices(("w.csv", data.prices.iloc[::5].to_csv().encode()))
    return nts.Workspace(data, nts.Settings(names[0]), **fields)


WORKSPACES = {
    "sample": sample_workspace,
    "every field": meeting,
    "one asset": lambda: made_up(["M", "A"]),
    "weekly": lambda: made_up(["M", "A", "B"], weekly=True),
    "benchmark held": lambda: made_up(["M", "A", "B"], current=pd.Series({"M": 0.9, nts.CASH: 0.1})),
    "short": lambda: made_up(["M", "A", "B"], current=pd.Series({"A": 1.2, "B": -0.2})),
    "all cash": lambda: made_up(["M", "A", "B"], working=pd.Series({nts.CASH: 1.0})),
    "names that are headings": lambda: made_up(["Series", "Holding", "Step", "Weight", "2 others"]),
    "wide": lambda: made_up([f"S{i}" for i in range(70)]),
}
REFUSALS = {
    ("short", "budgeting"): "long only",
    ("all cash", "tail_risk"): "nothing to simulate",
}


@pytest.mark.parametrize("kind", WORKSPACES)
def test_every_page_opens_on_an_answer(kind):
    app = open_app(workspace=WORKSPACES[kind]())
    app.session_state["runs"] = 5
    for page in TITLES:
        visit(app, page)
        if refusal := REFUSALS.get((kind, page)):
            assert refusal in errors(app), page
        else:
            assert errors(app) == "", page
            assert app.main.header[0].value.endswith("."), page
    assert not app.session_state["desk"].jobs
    assert not QUEUE._jobs


def test_the_overview_shows_both_models_and_the_switch_changes_every_page(sample):
    app = open_app()
    latest = nts.tail_risk(nts.fit(sample.window.returns, "SP500", volatility="ewma").model).cocvar
    assert any(
        f"{sample.risk.cocvar:.2%} over the window" in text.value and f"{latest:.2%} as of" in text.value
        for text in app.markdown
    )
    app.radio(key="volatility").set_value("As of the last day (EWMA)").run()
    assert f"{latest:.2%}" in visit(app, "what_if").main.header[0].value


def test_a_refused_window_changes_nothing_and_a_good_one_changes_all():
    app = open_app("frontier")
    before = app.main.header[0].value
    visit(app, "data")
    widget(app.date_input, "First date").set_value(date(2022, 11, 1))
    click(app, "Apply")
    assert "Too few days" in errors(app)
    assert len(analysis(app).window.returns) == 1000
    widget(app.date_input, "First date").set_value(date(2021, 1, 4))
    click(app, "Apply")
    assert visit(app, "frontier").main.header[0].value != before
    assert f"{analysis(app).risk.cocvar:.2%}" in app.main.header[0].value


def test_edits_undo_and_redo_without_refitting(monkeypatch):
    app = open_app("what_if")
    monkeypatch.setattr(desk_module, "analyse", None)
    start = analysis(app).risk.cocvar
    app.button(key="trade_0").click().run()
    traded = analysis(app).risk.cocvar
    assert traded < start
    for label, expected in (("Undo", start), ("Redo", traded), ("Reset", start), ("Undo", traded)):
        click(app, label)
        assert analysis(app).risk.cocvar == expected


def test_typed_weights_stay_until_nothing_else_can_absorb():
    desk = desk_module.Desk(nts.analyse(made_up(["M", "A", "B", "C"])))
    desk.type_weights({"A": 0.5})
    desk.type_weights({"B": 0.1})
    assert desk.analysis.working.tolist() == pytest.approx([0.5, 0.1, 0.4])
    desk.type_weights({"C": 0.7})
    assert desk.analysis.working.tolist() == pytest.approx([0.25, 0.05, 0.7])


def test_budget_controls_and_adopting_keep_the_history(sample):
    app, expected = open_app("budgeting"), nts.budget_risk(sample.model).table["cocvar"]
    for label, step in (
        ("Step", 1),
        ("Step ten", 11),
        ("Back", 10),
        ("Adopt this step", 10),
        ("Run", 200),
        ("Reset", 0),
    ):
        click(app, label)
        assert app.slider(key="step").value == step
        assert f"{expected[step]:.2%}" in app.main.header[0].value
    assert analysis(app).risk.cocvar == pytest.approx(expected[10])


def test_limits_reach_every_optimiser_and_conflicts_are_explained():
    app = open_app("limits")
    widget(app.number_input, "Least in each asset, %").set_value(6.0)
    click(app, "Apply limits")
    for page in ("limits", "optimise", "frontier", "budgeting"):
        assert "20 assets at 6% minimum need 120%" in errors(visit(app, page))
    widget(visit(app, "limits").number_input, "Least in each asset, %").set_value(4.0)
    click(app, "Apply limits")
    for page, label in (("optimise", "Adopt these weights"), ("frontier", "Adopt this point")):
        click(visit(app, page), label)
        assert analysis(app).working.min() == pytest.approx(0.04)


def test_holdings_outside_the_limits_get_a_way_back():
    app = open_app(
        "what_if", replace(sample_workspace(), current=pd.Series({"KO": 1.0}), policy=nts.Policy(maximum=0.3))
    )
    click(app, "Bring it within the limits")
    assert analysis(app).working.max() == pytest.approx(0.3)


@pytest.mark.parametrize(
    "goal", ["Most return under a cap", "Best return per CoCVaR", "Target risk shares", "Least CoVaR (local)"]
)
def test_each_goal(goal):
    app = open_app("optimise")
    app.pills(key="goal").set_value(goal).run()
    assert errors(app) == ""
    assert app.main.header[0].value.startswith(goal)


def test_a_bad_link_offers_the_sample_but_does_not_show_it():
    app = open_app(eta="0.9")
    assert "eta must be between" in errors(app)
    assert not app.metric
    click(app, "Open the sample instead")
    assert analysis(app).workspace.data.kind == "sample"


def test_a_fault_in_a_page_is_a_message(monkeypatch):
    monkeypatch.setattr(nts, "plain_risk", None)
    assert "fault of its own" in errors(open_app())


@pytest.mark.parametrize("page", ["overview", "export"])
def test_with_a_provider_configured_nothing_shows_before_sign_in(page):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.secrets["auth"] = {"client_id": "test"}
    assert [button.label for button in visit(app, page).button] == ["Sign in"]
    assert not app.metric
    app.user = {"is_logged_in": True, "sub": "1"}
    assert visit(app, page).metric


def test_budgeting_promises_the_return_only_when_it_is_kept():
    inside = replace(sample_workspace(), current=pd.Series({"AMD": 0.5, "KO": 0.5}))
    outside = replace(inside, policy=nts.Policy(maximum=0.1))
    assert "without giving up expected return" in open_app("budgeting", inside).main.header[0].value
    assert "expected return" not in open_app("budgeting", outside).main.header[0].value
