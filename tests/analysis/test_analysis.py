"""What an analysis derives from a workspace."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from tests.workspace.meeting import FORMULA, meeting


@pytest.fixture(scope="module")
def analysis():
    return nts.analyse(meeting())


def test_yearly_limits_become_per_period(analysis):
    limits = analysis.limits
    assert (limits.tracking_error, limits.return_floor) == pytest.approx((0.9 / np.sqrt(252), -2 / 252))
    assert limits.locked == pytest.approx({"Plain": 0.4, "Spiked": 0})
    assert limits.cash == pytest.approx(0.1)
    assert {group.name: group.members for group in limits.groups}["@Tech"] == (FORMULA,)


def test_expected_returns_can_be_shrunk_or_typed(analysis):
    means = analysis.window.returns.mean()[1:]
    shrunk = replace(analysis, workspace=replace(analysis.workspace, return_source="shrunk"))
    assert shrunk.expected[means.index].tolist() == pytest.approx((0.75 * means + 0.25 * means.mean()).tolist())
    assert analysis.expected[["Plain", FORMULA]].tolist() == pytest.approx([0.07 / 252, means[FORMULA]])


def test_holdings_outside_the_data_are_kept_and_named(sample):
    partly = replace(sample, workspace=replace(sample.workspace, current=pd.Series({"KO": 0.6, "ZZZ": 0.4}), value=100))
    assert (partly.working["KO"], partly.value) == (1, 60)
    assert partly.warnings == ("Current holdings: ZZZ (40%) not in this data, so the rest is rescaled to 100%.",)


def test_no_result_depends_on_an_unused_scenario(sample):
    plain = replace(sample.workspace, policy=nts.Policy(tracking_error=0.06))
    saved = plain.with_scenario("Index", pd.Series({"SP500": 0.5, "GONE": 0.4, nts.CASH: 0.1}))
    before, after = (replace(sample, workspace=space) for space in (plain, saved))
    assert (after.limits, after.grave_warnings) == (before.limits, ())
    best, same = (nts.optimise(each.model, **each.choice_arguments).weights for each in (before, after))
    pd.testing.assert_series_equal(same, best)
    assert "SP500" not in same.index
    assert after.figures(after.risk_of(after.portfolios["Index"]))["turnover"] == pytest.approx(1)


def test_a_book_with_shorts_keeps_its_leverage_when_a_holding_is_missing(sample):
    short = replace(sample, workspace=replace(sample.workspace, current={"KO": 1.0, "XOM": -0.4, "Z": 0.4}, value=100))
    assert (short.current[["KO", "XOM", nts.CASH]].tolist(), short.value) == ([1, -0.4, 0.4], 100)


def test_a_relative_workspace_measures_the_return_less_the_benchmarks(sample):
    relative = replace(sample, workspace=replace(sample.workspace, relative=True))
    exposed = relative.exposed(relative.current)
    assert exposed[["SP500", nts.CASH]].tolist() == [-1, 1]
    assert relative.risk.cocvar == pytest.approx(sample.risk_of(exposed).cocvar)
    behind = sample.returns_of(sample.current) - sample.window.returns["SP500"]
    np.testing.assert_allclose(relative.returns_of(relative.current), behind, atol=1e-15)


@pytest.mark.parametrize(
    "slip",
    [
        lambda space: nts.analyse(space.data),
        lambda space: nts.Workspace(space.data.prices, space.settings),
        lambda space: nts.Workspace(space.data, "SP500"),
        lambda space: replace(space, current=[0.5, 0.5]),
        lambda space: replace(space, current={"KO": "half"}),
        lambda space: replace(space, working=pd.Series([0.5, 0.5], ["KO", "KO"])),
        lambda space: replace(space, policy=nts.Limits()),
        lambda space: replace(space, sectors=["Energy"]),
        lambda space: replace(space, views={"KO": "7%"}),
        lambda space: replace(space, relative="no"),
        lambda space: space.with_holdings({"KO": 1}),
        lambda space: space.with_book("KO 100%"),
        lambda space: space.with_scenario(1, {"KO": 1}),
        lambda space: nts.Settings(["SP500"]),
        lambda space: nts.Settings("SP500", start=2020),
        lambda space: nts.Settings("SP500", currency="pounds"),
        lambda space: nts.save_workspace(space.data),
        lambda space: nts.save_workspace(space, 3),
        lambda space: nts.open_workspace(None),
    ],
)
def test_a_wrong_kind_of_argument_gets_a_message(sample, slip):
    with pytest.raises(nts.NTSError):
        slip(sample.workspace)


def test_one_name_is_not_read_as_its_letters(sample):
    assert nts.Settings("SP500", left_out="GE").left_out == replace(sample.workspace, locked="GE").locked == ("GE",)
