import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.validation.history import risk_history
from tests.support import random_model, simulated_returns

RETURNS = simulated_returns(random_model(0, 3, theta=0.5), 420)
BOOK = {"A0": 0.9, "A1": -0.3, "A2": 0.2, nts.CASH: 0.2}


@pytest.mark.parametrize("volatility", ["adaptive", "ewma", None])
def test_later_prices_cannot_alter_it(volatility):
    options = {"window": 200, "volatility": volatility, "refit": 100}
    whole = risk_history(RETURNS, "M", BOOK, **options)
    crashed = pd.concat([RETURNS[:330], 4 * RETURNS[330:]])
    assert risk_history(RETURNS[:330], "M", BOOK, **options).equals(whole[:131])
    assert risk_history(crashed, "M", BOOK, **options)[:131].equals(whole[:131])
    refitted = nts.tail_risk(nts.fit(RETURNS[100:300], "M", volatility=volatility).model, BOOK)
    assert whole.loc[RETURNS.index[299], ["covar", "cocvar"]].tolist() == pytest.approx(
        [refitted.covar, refitted.cocvar]
    )


def test_a_short_history_starts_as_soon_as_it_can_and_agrees_with_a_longer_one():
    short, longer = risk_history(RETURNS[:150], "M"), risk_history(RETURNS, "M", start=RETURNS.index[100])
    assert short.index.equals(RETURNS.index[59:150])
    pd.testing.assert_frame_equal(short[41:], longer[:50], rtol=1e-12)
    assert len(risk_history(RETURNS[:60], "M")) == 1


def test_breaches_are_those_of_the_backtest():
    options = {"window": 200, "refit": 100, "volatility": "adaptive", "eta": 0.3, "zeta": 0.2}
    history, tested = risk_history(RETURNS, "M", BOOK, **options), nts.backtest(RETURNS, "M", weights=BOOK, **options)
    assert tested.breaches > 3
    assert history["breach"][1:].tolist() == tested.forecasts["breach"].tolist()


def test_a_holding_that_had_not_begun_to_move_counts_as_cash_and_is_named():
    stale = RETURNS.assign(A2=np.where(np.arange(420) < 100, 0.0, RETURNS["A2"]))
    history = risk_history(stale, "M", BOOK)
    without = risk_history(stale.drop(columns="A2"), "M", {"A0": 0.9, "A1": -0.3, nts.CASH: 0.4})
    assert history["cocvar"][:30].tolist() == pytest.approx(without["cocvar"][:30].tolist())
    assert "A2 did not move" in history.attrs["notes"][0]


@pytest.mark.parametrize("wrong", [{"window": 10}, {"start": "2030-01-01"}, {"volatility": "Adaptive"}, {"refit": 0}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(nts.NTSError):
        risk_history(RETURNS, "M", **wrong)
