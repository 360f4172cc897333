from datetime import date

import pandas as pd
import pytest

import nts_core as nts
from nts_core.workspace.example import example_workspace
from nts_core.workspace.starting import new_workspace
from nts_core.workspace.workspace import sample_workspace
from pages.runtime.foreground import WORKERS
from pages.widgets.navigation import SECTIONS, TITLES
from tests.pages.driving import analysis, click, errors, made_up, open_app, visit, widget
from tests.support import balanced_files
from tests.workspace.meeting import meeting


def balanced():
    prices, book = balanced_files()
    return new_workspace(nts.read_prices(prices), "SPY", nts.read_book(book), volatility="adaptive")


WORKSPACES = {
    "sample": sample_workspace,
    "every field": meeting,
    "example": example_workspace,
    "60/40": balanced,
    "one asset": lambda: made_up(["M", "A"]),
    "weekly": lambda: made_up(["M", "A", "B"], weekly=True),
    "benchmark held": lambda: made_up(["M", "A", "B"], current=pd.Series({"M": 0.9, nts.CASH: 0.1})),
    "short": lambda: made_up(["M", "A", "B"], current=pd.Series({"A": 1.2, "B": -0.2})),
    "all cash": lambda: made_up(["M", "A", "B"], working=pd.Series({nts.CASH: 1.0})),
    "names that are headings": lambda: made_up(["Series", "Holding", "Step", "Weight", "2 others"]),
    "wide": lambda: made_up([f"S{i}" for i in range(70)]),
}
REFUSALS = {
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
    assert not app.session_state["session"].jobs
    assert not WORKERS._jobs


@pytest.mark.parametrize("page", ["overview", "what_if", "budgeting", "model_fit"])
def test_a_refit_in_a_callback_moves_nothing_on_the_page(page):
    app = open_app(page, made_up(["M", "A", "B"]))
    app.radio(key="volatility").set_value("Tomorrow").run()
    places = {place: part.type for place, part in app.main.children.items()}
    assert places == {place: part.type for place, part in app.run().main.children.items()}


def cards(app):
    return {metric.label: metric.value for metric in app.main.metric}


def prose(app):
    return " ".join(text.value for text in [*app.main.markdown, *app.main.caption]).replace("\\", "")


def test_the_overview_leads_with_one_figure_and_the_switch_changes_every_page(sample):
    app = open_app()
    latest = nts.tail_risk(nts.fit(sample.window.returns, "SP500", volatility="adaptive").model).cocvar
    assert next(iter(cards(app).items())) == ("CoCVaR, whole window", f"{sample.risk.cocvar:.2%}")
    assert f"{latest:.2%}" not in cards(app).values()
    assert f"{latest:.2%}" in prose(app)
    assert "lags when markets turn" in prose(app)
    assert "90% confidence interval" in prose(app)
    app.radio(key="volatility").set_value("Tomorrow").run()
    assert next(iter(cards(app).items())) == ("CoCVaR, tomorrow", f"{latest:.2%}")
    assert "lags" not in prose(app)
    assert analysis(app).workspace.model_chosen
    assert f"{latest:.2%}" in visit(app, "what_if").main.header[0].value


def test_the_overview_leads_with_what_is_held_and_names_the_proposal():
    app = open_app(workspace=made_up(["M", "A", "B"], current=pd.Series({"A": 1.0}), working=pd.Series({"B": 1.0})))
    held, proposed = (f"{risk.cocvar:.2%}" for risk in (analysis(app).current_risk, analysis(app).risk))
    assert "the current portfolio" in app.main.header[0].value
    assert held in app.main.header[0].value
    assert f"the working portfolio would take CoCVaR from {held} to {proposed}" in prose(app)


@pytest.mark.parametrize(
    ("start", "end", "label"),
    [("2020-03-19", None, "Start it on 2020-02-10"), ("2017-01-03", "2020-02-14", "End it on 2020-04-20")],
)
def test_one_click_takes_in_the_crash_that_the_window_just_misses(start, end, label):
    app = open_app(workspace=nts.Workspace(nts.load_sample(), nts.Settings("SP500", start, end)))
    assert "just misses" in prose(app)
    click(app, label)
    assert "just misses" not in prose(app)
    assert pd.Timestamp("2020-03-16") in analysis(app).window.returns.index


def test_orders_are_shown_largest_first_and_a_position_is_closed_before_it_is_reversed():
    held, wanted = pd.Series({"A": 0.1, "B": 0.5, "C": 0.4}), pd.Series({"A": -0.3, "B": 0.6, "C": 0.7})
    app = open_app("export", made_up(["M", "A", "B", "C"], current=held, working=wanted, value=1e6))
    assert [*map(tuple, app.dataframe[0].value[["Order", "Holding"]].to_numpy())] == [
        ("Sell", "A"),
        ("Short", "A"),
        ("Buy", "C"),
        ("Buy", "B"),
    ]


def test_the_switch_against_the_benchmark_is_a_short_in_the_index():
    app = open_app(workspace=made_up(["M", "A", "B"], current=pd.Series({"A": 1.0})))
    short = nts.tail_risk(analysis(app).model, {"A": 1.0, "M": -1.0, nts.CASH: 1.0})
    app.toggle(key="relative").set_value(True).run()
    assert "trails it by" in app.main.header[0].value
    assert f"{short.cocvar:.2%}" in app.main.header[0].value


def test_a_broken_risk_limit_shows_beside_the_headline():
    assert "breaks the risk limit of 1%" in prose(open_app(workspace=made_up(["M", "A"], risk_limit=0.01)))


def test_holdings_without_prices_get_no_figure():
    app = open_app(workspace=sample_workspace().with_book(nts.read_book("NONE 60%, OTHER 40%")))
    assert "cannot be measured" in app.main.header[0].value
    assert not [metric for metric in app.metric if "%" in metric.value]


def test_the_menu_keeps_its_size():
    assert sum(map(len, SECTIONS.values())) <= 16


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


def test_a_bad_link_offers_the_sample_but_does_not_show_it():
    app = open_app(eta="0.9")
    assert "eta must be between" in errors(app)
    assert not app.metric
    click(app, "Open the sample instead")
    assert analysis(app).workspace.data.kind == "sample"


def test_a_fault_in_a_page_is_a_message(monkeypatch):
    monkeypatch.setattr("nts_core.analysis.results.measures.plain_risk", None)
    assert "fault of its own" in errors(open_app())
