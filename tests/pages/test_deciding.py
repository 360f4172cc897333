"""The pages on which weights are changed."""

from dataclasses import replace

import pandas as pd
import pytest

import nts_core as nts
from nts_core.workspace.state import sample_workspace
from pages.state import desk as desk_module
from tests.pages.driving import analysis, click, errors, made_up, open_app, visit, widget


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


def test_budgeting_promises_the_return_only_when_it_is_kept():
    inside = replace(sample_workspace(), current=pd.Series({"AMD": 0.5, "KO": 0.5}))
    outside = replace(inside, policy=nts.Policy(maximum=0.1))
    assert "without giving up expected return" in open_app("budgeting", inside).main.header[0].value
    assert "expected return" not in open_app("budgeting", outside).main.header[0].value
