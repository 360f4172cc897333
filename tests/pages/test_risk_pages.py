"""The Stress and Uncertainty pages, and the panels of risk through time."""

from dataclasses import replace

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import nts_core as nts
from nts_core.analysis import confidence_intervals
from nts_core.report.text.interval_wording import interval_text
from pages.state.session import Session
from tests.analysis.test_history import BOOK, YOUNG, workspace
from tests.pages.driving import analysis, errors, made_up, open_app, widget


def words(app):
    return " ".join(each.value for kind in (app.header, app.markdown, app.caption) for each in kind).replace("\\", "")


def panels(space):
    def script():
        import streamlit as st

        from pages.panels.overview import attribution, risk_over_time
        from pages.widgets import ui

        ui.note_page("overview")
        risk_over_time.draw(st.session_state["session"])
        attribution.draw(st.session_state["session"])

    app = AppTest.from_function(script, default_timeout=120)
    app.session_state["session"] = Session(nts.analyse(space))
    assert not app.run().exception
    return app


def test_a_typed_limit_gives_its_headroom_and_bad_dates_a_message():
    app = panels(workspace(current=BOOK))
    widget(app.number_input, "Limit on CoCVaR, %").set_value(20.0).run()
    assert f"{100 * (0.2 - analysis(app).current_risk.cocvar):.2f} points of headroom" in words(app)
    widget(app.date_input, "From").set_value(widget(app.date_input, "To").value).run()
    assert "Choose an earlier first date" in errors(app)


@pytest.mark.parametrize("current", [{nts.CASH: 1.0}, {"M": 1.0}])
def test_the_panels_draw_for_a_book_without_stocks(current):
    app = panels(made_up(["M", "A"], weekly=True, current=pd.Series(current)))
    assert errors(app) == ""
    assert "the parts sum to the change" in words(app)


def test_uncertainty_opens_on_the_headlines_interval_and_the_paired_difference():
    app = open_app("uncertainty", workspace(current=BOOK, working=pd.Series({"KO": 0.1, nts.CASH: 0.9})))
    assert interval_text(confidence_intervals.interval(analysis(app))) in app.main.header[0].value
    assert "reliably safer" in words(app)


def test_stress_reaches_back_past_a_young_holding_and_names_it():
    app = open_app("stress", workspace(YOUNG, current=BOOK))
    assert "Of 3 episodes" in words(app)
    assert "lack prices for XOM" in words(app)
    widget(app.number_input, "Over, days").set_value(10).run()
    assert "independent" not in words(app)


def test_stress_opens_on_an_answer_in_a_very_calm_market():
    calm = workspace()
    calm = replace(calm, data=nts.read_prices(("p.csv", (calm.data.prices**0.25).to_csv().encode())))
    app = open_app("stress", calm)
    assert errors(app) == ""
    assert "falls 10% over 1 day" in app.main.header[0].value
