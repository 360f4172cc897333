"""The pages on which weights are changed."""

from dataclasses import replace

import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis.confidence_intervals import fair_figures
from nts_core.workspace.workspace import sample_workspace
from pages.panels.optimisers.goal_form import GOALS
from pages.state import session as session_module
from pages.widgets import figures_row
from tests.pages.driving import analysis, click, errors, made_up, open_app, visit, widget


def test_edits_undo_and_redo_without_refitting(monkeypatch):
    app = open_app("what_if")
    monkeypatch.setattr(session_module, "analyse", None)
    start = analysis(app).risk.cocvar
    app.button(key="trade_0").click().run()
    traded = analysis(app).risk.cocvar
    assert traded < start
    for label, expected in (("Undo", start), ("Redo", traded), ("Reset", start), ("Undo", traded)):
        click(app, label)
        assert analysis(app).risk.cocvar == expected


def test_typed_weights_stay_until_nothing_else_can_absorb():
    session = session_module.Session(nts.analyse(made_up(["M", "A", "B", "C"])))
    session.type_weights({"A": 0.5})
    session.type_weights({"B": 0.1})
    assert session.analysis.working.tolist() == pytest.approx([0.5, 0.1, 0.4])
    session.type_weights({"C": 0.7})
    assert session.analysis.working.tolist() == pytest.approx([0.25, 0.05, 0.7])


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
    widget(app.number_input, "Minimum weight, %").set_value(6.0)
    click(app, "Apply limits")
    for page in ("limits", "optimise", "frontier", "budgeting"):
        assert "20 assets at 6% minimum need 120%" in errors(visit(app, page))
    widget(app.number_input, "Minimum weight, %").set_value(4.0)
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


def test_each_goal():
    app = open_app("optimise")
    widget(app.toggle, "More goals").set_value(True).run()
    for goal in GOALS:
        app.pills(key="goal").set_value(goal).run()
        if goal == "Cut my risk":
            assert "falls by at most" in app.warning[0].value
            widget(app.number_input, "By, %").set_value(8.0).run()
            assert not app.warning
        assert errors(app) == ""
        assert app.main.header[0].value.startswith(goal)


def test_budgeting_promises_the_return_only_when_it_is_kept():
    inside = replace(sample_workspace(), current=pd.Series({"AMD": 0.5, "KO": 0.5}))
    outside = replace(inside, policy=nts.Policy(maximum=0.1))
    assert "without giving up expected return" in open_app("budgeting", inside).main.header[0].value
    assert "expected return" not in open_app("budgeting", outside).main.header[0].value


LONG_SHORT = pd.Series({"AAPL": 0.5, "JPM": 0.4, "KO": 0.4, "XOM": -0.2, "AMD": -0.1})


def long_short(**fields):
    return replace(sample_workspace(), current=LONG_SHORT, value=1e7, **fields)


def lead(app):
    return app.main.header[0].value.replace("\\", "")


def test_a_limit_is_refused_in_the_units_it_was_typed_in():
    app = open_app("optimise")
    widget(app.number_input, "Turnover cap, %").set_value(-5.0)
    click(app, "Apply limits")
    assert "Turnover cap must be between 0% and 1,000%, not -5%" in errors(app)
    widget(visit(app, "export").number_input, "Cost, basis points").set_value(2000.0).run()
    assert "not 2,000 basis points" in errors(app)


def test_the_promise_of_optimise_is_the_cross_validated_figure(sample):
    def choose(other):
        return [nts.optimise(other.model, **other.choice_arguments).weights]

    [fair] = fair_figures(sample, choose, choose(sample))
    assert fair.cocvar > fair.fitted.cocvar
    app = open_app("optimise")
    assert f"{fair.cocvar:.2%}" in lead(app)
    click(app, "Adopt these weights")
    assert f"{fair.cocvar:.2%}, cross-validated" in lead(visit(app, "export"))


def test_optimise_offers_to_keep_typed_weights():
    app = open_app("optimise")
    app.session_state["session"].type_weights({"AMD": 0.2})
    assert "AMD from 20.0% to 0.0%" in app.run().warning[-1].value
    click(app, "Keep what I typed")
    click(app, "Adopt these weights")
    assert analysis(app).working["AMD"] == pytest.approx(0.2)
    assert (analysis(app).working == 0).any()


def test_shorts_are_closed_with_a_word_or_allowed_in_a_click():
    app = open_app("optimise", long_short())
    assert "XOM" in " ".join(warning.value for warning in app.warning)
    click(app, "Allow shorts")
    assert analysis(app).workspace.policy == nts.Policy(minimum=-0.2, gross=1.6)
    click(app, "Adopt these weights")
    assert (analysis(app).working.min() < 0, analysis(app).working.abs().sum() <= 1.6 + 1e-7) == (True, True)


def test_the_slider_moves_a_short():
    app = open_app("what_if", long_short())
    app.session_state["tool"] = "Move one holding"
    app.session_state["moved"] = "XOM"
    app.run().slider(key="slider_XOM").set_value(-33.0).run()
    assert analysis(app).working[LONG_SHORT.index].tolist() == pytest.approx([0.55, 0.44, 0.44, -0.33, -0.1])


def test_an_adopted_hedge_meets_its_target_and_outlasts_the_optimiser():
    app = open_app("hedge")
    app.segmented_control(key="hedge_aim").set_value("A target").run()
    app.number_input(key="hedge_target").set_value(0.1).run()
    assert "The least CoCVaR that SP500 can give" in errors(app)
    app.number_input(key="hedge_target").set_value(5.0).run()
    click(app, "Adopt this hedge")
    hedged = analysis(app).working
    assert analysis(app).risk.cocvar == pytest.approx(0.05, abs=1e-9)
    assert hedged.iloc[:20].tolist() == pytest.approx([0.05] * 20)
    click(visit(app, "optimise"), "Adopt these weights")
    assert analysis(app).working.iloc[20:].tolist() == pytest.approx(hedged.iloc[20:].tolist())


@pytest.mark.parametrize("relative", [False, True])
def test_every_view_of_a_long_short_book(relative):
    policy = nts.Policy(minimum=-0.2, gross=1.7)
    app = open_app("what_if", long_short(policy=policy, relative=relative, cash_rate=0.03, short_cost=0.01))
    for page, key, views in (
        ("what_if", "comparing", [True]),
        ("what_if", "tool", ["Add or cash"]),
        ("hedge", "hedge_tab", ["Candidates, ranked", "Contracts", "Cash and short rates"]),
        ("optimise", "optimise_tab", ["Risk against turnover", "Holding by holding", "Limits that bind"]),
        ("frontier", "frontier_tab", ["Weights along the frontier", "Every point"]),
        ("limits", "limits_tab", ["Expected returns"]),
        ("budgeting", "step", [3]),
    ):
        for view in views:
            app.session_state[key] = view
            assert errors(visit(app, page)) == "", (page, view)
            assert "the current portfolio" in lead(app)


def test_budgeting_says_when_the_limits_raise_the_risk():
    safe = replace(sample_workspace(), current={"WMT": 0.5, "MRK": 0.5}, policy=nts.Policy(minimum=0.04))
    assert "Meeting the limits causes the rise" in open_app("budgeting", safe).main.header[0].value
    assert "the rise" not in open_app("budgeting").main.header[0].value


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [(0.036651, 0.019149, "-1.76</i> from 3.67%"), (0.03674, 0.03666, "no change"), (0.01004, 0.01006, "+0.01</i>")],
)
def test_a_cards_change_is_that_of_its_rounded_figures(sample, old, new, shown):
    assert shown in figures_row.card(sample, "CoCVaR", old, new, "cocvar", "")
