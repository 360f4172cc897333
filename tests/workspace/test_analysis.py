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
