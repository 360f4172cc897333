"""The library's results plot themselves, and show as tables in a notebook."""

import pytest

import nts_core as nts
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(random_model(0, 3), 400).rename(columns={"A0": "<i>A0"})
FIT = nts.fit(RETURNS, "M")
RESULTS = {
    "fit": lambda: FIT,
    "risk": lambda: nts.tail_risk(FIT.model),
    "optimum": lambda: nts.optimise(FIT.model),
    "frontier": lambda: nts.efficient_frontier(FIT.model, 5),
    "budget": lambda: nts.budget_risk(FIT.model, steps=5),
    "hedge": lambda: nts.hedge(FIT.model, None, ["M"]),
    "stress": lambda: nts.stress_test(FIT.model, None, 0.05),
    "factors": lambda: nts.factor_risk(FIT.model, None, {"Market": {"M": 1}}),
    "intervals": lambda: nts.resample_risk(RETURNS, "M", resamples=10),
    "backtest": lambda: nts.backtest(RETURNS, "M", 300),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_a_chart_and_a_table_in_which_names_stay_text(name):
    result = RESULTS[name]()
    assert result.plot().data
    assert "<table" in result._repr_html_()
    assert "<i>" not in result._repr_html_()
