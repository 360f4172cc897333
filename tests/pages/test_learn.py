"""The lessons teach what they say, whatever was done in the others."""

import numpy as np
import pytest

import nts_core as nts
from pages.panels.learn import lessons
from tests.pages.driving import errors, open_app


def lesson(app, title):
    app.session_state["lesson"] = title
    assert errors(app.run()) == ""
    return app.main.header[0].value


def test_the_first_lessons_sliders_do_not_reach_the_second():
    app = open_app("learn")
    before = lesson(app, "2. From VaR to CoCVaR")
    first = lesson(app, "1. Heavy tails")
    app.slider(key="learn_skew").set_value(-0.8)
    app.slider(key="learn_alpha").set_value(0.5)
    assert lesson(app, "1. Heavy tails") != first
    assert lesson(app, "2. From VaR to CoCVaR") == before


def test_covar_rises_with_correlation_and_is_above_var_without_any():
    covars = [nts.tail_risk(lessons.market(link)).covar for link in (-0.9, 0, 0.9)]
    assert covars[0] < nts.plain_risk(lessons.market(0)).var < covars[1] < covars[2]


def test_only_the_var_that_follows_volatility_holds_in_wild_spells():
    days = lessons.spells(3, 10)
    breaches = days[["fixed", "following"]].gt(days["return"], axis=0)
    assert breaches.mean().tolist() == pytest.approx([0.05, 0.05], abs=0.001)
    assert breaches[days["wild"]].mean()["following"] < 0.08 < 0.2 < breaches[days["wild"]].mean()["fixed"]


def test_what_a_full_hedge_leaves_shrinks_with_the_root_of_the_number_of_stocks():
    shares = np.linspace(0, 1, 5)
    few, many = lessons.hedged_risks(2, shares), lessons.hedged_risks(200, shares)
    assert (np.diff([few, many]) < 0).all()
    assert few[-1] / many[-1] == pytest.approx(10, rel=1e-6)
