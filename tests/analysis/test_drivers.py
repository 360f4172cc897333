"""Shocks, factors and other crashes on whole books."""

from dataclasses import replace

import numpy as np
import pytest

import nts_core as nts
from nts_core.analysis import drivers, shocks
from nts_core.workspace.starting import new_workspace
from nts_core.workspace.workspace import CURRENT
from tests.support import balanced_files


@pytest.fixture(scope="module")
def balanced():
    prices, book = balanced_files()
    return nts.analyse(new_workspace(nts.read_prices(prices), "SPY", nts.read_book(book), volatility="adaptive"))


def test_stocks_and_yields_together_cost_what_duration_says(balanced):
    shocked = shocks.apply_shock(balanced, nts.Shock({"SPY": -0.1, "^TNX": 0.005}))
    assert shocked.loss() == pytest.approx(0.6 * 0.1 + 0.4 * 7.5 * 0.005, abs=0.001)
    assert shocks.implied_moves(balanced, shocked).at["^TNX", "basis_points"] == pytest.approx(50)
    assert "^TNX" not in balanced.names


def test_the_record_counts_the_days_that_moved_as_far(example):
    moves = example.workspace.data.prices["SP500"].pct_change()
    record = shocks.apply_shock(example, nts.Shock({"SP500": -0.07})).record
    assert record[0] == (moves <= -0.07).sum() > 0


def test_every_preset_has_an_answer_that_adds_up(example, balanced):
    for analysis in (example, balanced):
        for shock in shocks.presets(analysis).values():
            shocked = shocks.apply_shock(analysis, shock)
            assert shocked.loss(0.05) <= shocked.loss() + 1e-3 < shocked.loss(0.95) + 2e-3
            assert np.isfinite(shocked.results[CURRENT].money_contributions).all()


def test_a_saved_shock_reaches_the_report_even_if_its_series_is_gone(example):
    space = replace(example.workspace, shocks={"<b>Oil</b>": nts.Shock({"OIL": -0.3}), **example.workspace.shocks})
    reopened = nts.analyse(nts.open_workspace(nts.save_workspace(space)))
    found = shocks.saved_shocks(reopened)
    assert "no prices for OIL" in found["<b>Oil</b>"]
    report = nts.html_report(reopened)
    assert "&lt;b&gt;Oil" in report
    assert "Market crash" in report


@pytest.mark.parametrize("book", ["sample", "example"])
def test_the_factor_funds_split_the_headline_and_are_no_assets(request, book):
    analysis = request.getfixturevalue(book)
    found = drivers.factor_split(analysis, drivers.factors_of(analysis))
    assert list(found.exposures.index) == ["Market", "Size", "Value", "Momentum", "Quality", "Low volatility"]
    assert found.contributions.sum() == pytest.approx(analysis.risk.cocvar, abs=1e-10)
    assert "MTUM" not in analysis.names


def test_the_benchmarks_own_crash_is_the_headline_and_rising_yields_hurt(balanced):
    table = drivers.crash_table(balanced, ["SPY", "^TNX"]).set_index(["ticker", "falls"])["cocvar"]
    assert table["SPY", True] == pytest.approx(balanced.risk.cocvar, rel=0.02)
    assert table["^TNX", False] > table["^TNX", True]
