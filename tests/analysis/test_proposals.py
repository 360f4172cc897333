"""Proposals on the awkward example: a cut that is met out of sample, and options that are held fixed."""

import math
from dataclasses import replace

import pytest

import nts_core as nts
from nts_core.analysis.proposals import OPTIONS_HELD, best_portfolio, cut_risk, with_evidence
from nts_core.report.text import wording
from nts_core.workspace.workspace import WORKING


@pytest.mark.parametrize("cut", [0.04, 0.1])
def test_a_cut_is_met_on_the_cross_validated_figure_and_not_by_much_more(example, cut):
    best, fair = cut_risk(example, cut)
    assert cut <= 1 - fair.cocvar / example.current_risk.cocvar < cut + 0.005
    assert best.turnover < best_portfolio(example).turnover


def test_a_cut_that_the_limits_forbid_says_how_far_it_gets(example):
    best, fair = cut_risk(example, 0.6)
    reached = math.floor(1e3 * (1 - fair.cocvar / example.current_risk.cocvar)) / 1e3
    assert f"at most {reached:.1%}" in best.notes[0]


def test_the_cross_validated_figure_is_saved_and_belongs_to_its_weights_alone(sample):
    best, fair = cut_risk(sample, 0.08)
    space = with_evidence(sample, replace(sample.workspace, working=best.weights), fair)
    reopened = nts.analyse(nts.open_workspace(nts.save_workspace(space)))
    assert reopened.cross_validated(reopened.risk).cocvar == pytest.approx(fair.cocvar, rel=1e-9)
    assert f"{fair.cocvar:.2%}" in wording.proposal(reopened, WORKING)
    assert f"{fair.cocvar:.2%}" in nts.html_report(reopened)
    edited = nts.analyse(replace(space, working=nts.set_weights(best.weights, {"KO": 0.2})))
    assert edited.cross_validated(edited.risk) is None


def test_an_optimum_beside_options_is_revalued_in_full_and_claims_no_proof(example):
    best = best_portfolio(example)
    full = nts.tail_risk(example.model, best.weights, options=example.options_of(WORKING))
    assert best.risk.cocvar == pytest.approx(full.cocvar, rel=1e-3)
    assert best.risk.cocvar < example.current_risk.cocvar
    assert math.isnan(best.gap)
    assert OPTIONS_HELD in best.notes


def test_the_starting_bands_keep_orders_small(example):
    change = best_portfolio(example).weights - example.current
    assert 0.02 < change.drop(nts.CASH).abs().max() <= 0.03 + 1e-6
