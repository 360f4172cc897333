import re
from dataclasses import replace

import pandas as pd
import pytest

import nts_core as nts
from tests.optimisation.mandates import long_short
from tests.support import random_model

MODEL = random_model(0, 30)
HALVES = [nts.GroupLimit(name, MODEL.assets[i::2], maximum=0.4) for i, name in enumerate(("Tech", "Energy"))]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"minimum": 0.05}, "30 assets at 5% minimum need 150%"),
        ({"maximum": 0.02}, "30 assets at 2% maximum reach only 60%"),
        ({"minimum": 0.02, "locked": {"A0": 0.5}}, "29 assets at 2% minimum, with 50% locked or in cash, need 108%"),
        ({"maximum": 0.1, "locked": {"A0": 0.2}}, "A0 is locked at 20%, outside its bounds"),
        ({"minimum": 0.03, "groups": HALVES[:1]}, "Tech is capped at 40%.* need 45%"),
        (
            {"groups": HALVES, "maximum": 0.5, "turnover": 0.9},
            "conflict: the maximum for Tech and the maximum for Energy\\.",
        ),
        (
            {"groups": HALVES[:1], "turnover": 0.05, "return_floor": -1.0},
            "the maximum for Tech and the turnover cap.* takes 10% turnover",
        ),
        ({"return_floor": 0.01}, "meets the return floor"),
        ({"tracking_error": 1e-5}, "meets the tracking-error cap"),
        ({"minimum": -0.1, "gross": 0.6}, "gross cap is 60%, but 100% must be invested"),
        ({"maximum": 0.1, "max_holdings": 8}, "at most 8 holdings, the maximum weights reach only 80%"),
        ({"minimum": 0.01, "max_holdings": 8}, "keep 30 holdings, but only 8"),
        ({"maximum": 0.1, "min_position": 0.2}, "smallest position, 20%, is more than the bounds"),
        ({"max_risk_share": 0.03}, "one of them causes at least 3.33% of CoCVaR"),
        ({"bounds": {"ZZZ": (0, 0.1)}}, "ZZZ"),
        ({"minimum": 0.2, "maximum": 0.1}, "above its maximum"),
    ],
)
@pytest.mark.parametrize("work", [nts.optimise, nts.efficient_frontier, nts.budget_risk])
def test_impossible_limits_are_explained(work, limits, message):
    with pytest.raises(nts.NTSError, match=message):
        work(MODEL, limits=nts.Limits(**limits))


def test_a_cap_below_the_least_risk_is_explained():
    with pytest.raises(nts.NTSError, match="least CoCVaR within the limits"):
        nts.optimise(MODEL, "max_return", cap=0.001)


def test_the_way_back_in_trades_the_least():
    start, limits = pd.Series({"A0": 0.5, "A1": 0.3, "A2": 0.2}), nts.Limits(maximum=0.25)
    broken = nts.check_limits(MODEL, start, limits)
    assert broken["state"].to_dict() == {"the maximum for A0": "broken", "the maximum for A1": "broken"}
    restored = nts.restore_limits(MODEL, start, limits)
    assert restored.sub(start, fill_value=0).abs().sum() / 2 == pytest.approx(0.3, abs=1e-7)
    assert set(nts.check_limits(MODEL, restored, limits)["state"]) == {"binding"}


@pytest.mark.parametrize(
    ("field", "limits", "pattern", "per_year"),
    [
        ("turnover", {"maximum": 0.04, "turnover": 0.1}, r"takes ([\d.]+)% turnover", 1),
        ("turnover", {"minimum": -0.02, "max_holdings": 25, "turnover": 0.05}, r"takes ([\d.]+)% turnover", 1),
        ("tracking_error", {"tracking_error": 1e-4, "maximum": 0.05}, r"cap to ([\d.]+)% a year", 252**0.5),
        ("return_floor", {"return_floor": 0.01, "minimum": -0.1, "gross": 1.6}, r"floor to ([\d.]+)% a year", 252),
    ],
)
def test_the_advice_is_in_the_fields_units_and_is_just_enough(field, limits, pattern, per_year):
    limits, current = nts.Limits(**limits, periods_per_year=252), long_short(MODEL, 0)
    with pytest.raises(nts.NTSError, match=pattern) as caught:
        nts.optimise(MODEL, limits=limits, current=current, time_limit=1)
    advised = float(re.search(pattern, str(caught.value))[1]) / 100
    nts.optimise(MODEL, limits=replace(limits, **{field: advised / per_year}), current=current, time_limit=1)
    tighter = advised + (1e-3 if field == "return_floor" else -1e-3)
    with pytest.raises(nts.NTSError):
        nts.optimise(MODEL, limits=replace(limits, **{field: tighter / per_year}), current=current, time_limit=1)


def test_long_only_is_named_when_closing_shorts_is_the_trouble():
    with pytest.raises(nts.NTSError, match=r"conflict: long only .* and the turnover cap.* takes 30% turnover"):
        nts.optimise(MODEL, limits=nts.Limits(turnover=0.1), current=long_short(MODEL, 0))


def test_the_benchmark_is_bought_only_by_choice():
    model, limits = random_model(0), nts.Limits(tracking_error=0.0072)
    plain = nts.optimise(model, limits=limits)
    mentioned = nts.optimise(model, limits=limits, current={**dict.fromkeys(model.assets, 1 / 6), "M": 0.0})
    assert (mentioned.weights["M"], mentioned.risk.cocvar) == (0, pytest.approx(plain.risk.cocvar))
    grouped = nts.optimise(model, limits=replace(limits, groups=[nts.GroupLimit("G", ["M", "A0"])]))
    assert grouped.weights["M"] == 0
    held = nts.optimise(model, limits=limits, current={"A0": 0.9, "M": 0.1})
    assert (held.weights["M"], "the maximum for M" in held.binding.index) == (pytest.approx(0.1), False)
    for choice in ({"buy_benchmark": True}, {"bounds": {"M": (0, 1)}}):
        assert nts.optimise(model, limits=replace(limits, **choice)).weights["M"] > 0.11


def test_a_hedge_under_long_only_breaks_a_minimum_and_no_lock():
    hedged = {"A0": 1.0, "M": -0.3, nts.CASH: 0.3}
    assert nts.check_limits(MODEL, hedged, nts.Limits()).index.tolist() == ["the minimum for M"]
    assert "what is short is closed: M" in nts.optimise(MODEL, current=hedged).notes[0]
    assert nts.optimise(MODEL, current=hedged, limits=nts.Limits(-0.5)).weights["M"] >= -0.3


@pytest.mark.parametrize(
    "limits",
    [
        {"turnover": 0},
        {"maximum": 1 / 30},
        {"minimum": -0.1, "gross": 1},
        {"return_floor": MODEL.mu[1:].max()},
        {"locked": dict.fromkeys(MODEL.assets, 1 / 30)},
        {"groups": [nts.GroupLimit("G", MODEL.assets[:9], 0.3, 0.3), nts.GroupLimit("H", MODEL.assets[9:], 0.7, 0.7)]},
    ],
)
def test_limits_that_leave_no_room_inside_are_still_solved(limits):
    frontier = nts.efficient_frontier(MODEL, 4, limits=nts.Limits(**limits))
    assert frontier.table["gap"].max() <= 1e-6
    assert not frontier.table["method"].str.contains("cone").any()


@pytest.mark.parametrize("current", [None, {"A0": 1.0}, {"A0": 0.7, nts.CASH: 0.3}])
def test_cash_is_no_limit_unless_the_user_makes_it_one(current):
    weights = {"A0": 0.5, "A1": 0.3, "M": 0.1, nts.CASH: 0.1}
    assert nts.check_limits(MODEL, weights, nts.Limits(), current=current).empty
    assert nts.restore_limits(MODEL, weights, nts.Limits(maximum=0.4), current=current)[nts.CASH] == pytest.approx(0.1)
    best = nts.optimise(MODEL, limits=nts.Limits(cash=0.2), current=current)
    assert (best.weights[nts.CASH], best.binding.empty) == (pytest.approx(0.2), True)
    locked = nts.check_limits(MODEL, weights, nts.Limits(locked={nts.CASH: 0.2}), current=current)
    assert locked["state"].to_dict() == {"the lock on (cash)": "broken"}


@pytest.mark.parametrize("goal", ["min_cocvar", "max_ratio", "risk_shares", "min_covar"])
def test_every_goal_obeys_a_cap(goal):
    model = random_model(1)
    least, free = (nts.optimise(model, name).risk.cocvar for name in ("min_cocvar", goal))
    assert nts.optimise(model, goal, cap=(least + free) / 2).risk.cocvar <= (least + free) / 2 + 1e-10
    with pytest.raises(nts.NTSError, match="above the cap"):
        nts.optimise(model, goal, cap=0.99 * least)


@pytest.mark.parametrize(
    "call",
    [
        lambda: nts.optimise(MODEL, shares={"A0": 1.0}),
        lambda: nts.optimise(MODEL, "risk_shares", shares=[0.5, 0.5]),
        lambda: nts.optimise(MODEL, "risk_shares", shares={"A0": "all"}),
        lambda: nts.optimise(MODEL, "min_turnover"),
        lambda: nts.optimise(MODEL, "MIN_COCVAR"),
        lambda: nts.optimise(MODEL.mu),
        lambda: nts.optimise(MODEL, limits={"maximum": 0.1}),
        lambda: nts.optimise(MODEL, expected_returns=0.001),
        lambda: nts.optimise(MODEL, expected_returns=pd.Series([0.1, 0.2], ["A0", "A0"])),
        lambda: nts.optimise(MODEL, progress=True),
        lambda: nts.optimise(MODEL, short_cost=-1e-4),
        lambda: nts.optimise(MODEL, time_limit=0),
        lambda: nts.budget_risk(None),
        lambda: nts.best_trades(MODEL, [1.0]),
        lambda: nts.check_limits(MODEL, None, "long only"),
        lambda: nts.Limits(maximum=25),
        lambda: nts.Limits(max_holdings=2.5),
        lambda: nts.Limits(bounds={"A0": 0.1}),
        lambda: nts.Limits(bounds=[("A0", 0, 0.1)]),
        lambda: nts.Limits(groups=HALVES[0]),
        lambda: nts.GroupLimit("Tech", "AAPL"),
    ],
)
def test_slips_are_refused_in_words(call):
    with pytest.raises(nts.NTSError):
        call()


@pytest.mark.parametrize("work", [nts.optimise, nts.efficient_frontier, nts.budget_risk])
def test_progress_rises_to_one_and_can_cancel(work):
    seen = []
    work(MODEL, limits=nts.Limits(tracking_error=0.006), progress=seen.append)
    assert (seen[0] < 1, seen[-1], sorted(seen) == seen) == (True, 1, True)
    with pytest.raises(ZeroDivisionError):
        work(MODEL, progress=lambda done: 1 / 0)
