"""Options in the measures, against a plain simulation of the whole market with its own Black formula."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import nts_core as nts
from nts_core.risk.options import draws
from tests.support import random_model, random_weights

MODEL = replace(random_model(3, assets=3, alpha=1.0, theta=0.5), coupling=0.5)
SPREAD = {"A0": 0.4, "A1": 0.3, "A2": 0.3}
BOOKS = {
    "protective put": (SPREAD, [nts.Option("M", "put", 0.97, 0.1, 0.2, 1.0)]),
    "written puts": ({nts.CASH: 1.0}, [nts.Option("M", "put", 0.95, 0.08, 0.24, -1.0)]),
    "single-stock collar": (
        {"A1": 1.0},
        [nts.Option("A1", "put", 0.95, 0.25, 0.35, 1.0), nts.Option("A1", "call", 1.08, 0.25, 0.3, -1.0)],
    ),
    "short straddle": (
        {nts.CASH: 1.0},
        [nts.Option("A0", "put", 1.0, 0.1, 0.3, -1.0), nts.Option("A0", "call", 1.0, 0.1, 0.3, -1.0)],
    ),
    "long and short": (
        {"A0": 0.9, "A2": -0.4, "M": -0.2, nts.CASH: 0.7},
        [nts.Option("A2", "call", 1.05, 0.02, 0.4, 0.4), nts.Option("A1", "put", 0.9, 0.5, 0.3, -0.5, response=0.2)],
    ),
}


def black(option, forward, years, volatility):
    spread = volatility * np.sqrt(years)
    upper = np.log(forward / option.strike) / spread + spread / 2
    call = forward * ndtr(upper) - option.strike * ndtr(upper - spread)
    return call if option.kind == "call" else call - forward + option.strike


def gain(option, returns, shock, elapsed=1 / 252):
    move = option.response * (np.abs(returns) * shock - returns) / np.sqrt(12 * max(option.years, 1 / 52))
    volatility = np.maximum(option.volatility + move, option.volatility / 4)
    after = black(option, np.exp(returns), option.years - elapsed, volatility)
    return option.notional * (after - black(option, 1.0, option.years, option.volatility))


@pytest.fixture(scope="module")
def distress():
    """600,000 periods of distress out of 12 million, each with its shock to volatility."""
    threshold = -nts.tail_risk(MODEL).benchmark_var
    batches = (MODEL.sample(1_000_000, seed) for seed in range(12))
    returns = pd.concat([batch[batch["M"] <= threshold] for batch in batches])
    return returns, np.random.default_rng(0).standard_normal(len(returns))


def losses(distress, weights, options):
    """Log losses by holding and option, and the same in money."""
    returns, shock = distress
    held = {name: weight for name, weight in weights.items() if name != nts.CASH}
    logs = {name: -weight * returns[name].to_numpy() for name, weight in held.items()}
    money = {name: -weight * np.expm1(returns[name].to_numpy()) for name, weight in held.items()}
    for option in options:
        moves = returns[option.underlying].to_numpy()
        money[option.name] = -gain(option, moves, shock)
        logs[option.name] = money[option.name] * moves / np.expm1(moves)
    return pd.DataFrame(logs), pd.DataFrame(money)


@pytest.mark.parametrize("name", BOOKS)
def test_agrees_with_a_plain_simulation(name, distress):
    weights, options = BOOKS[name]
    risk = nts.tail_risk(MODEL, weights, options=options)
    logs, money = losses(distress, weights, options)
    total = logs.sum(axis=1)
    covar = total.quantile(0.95)
    assert risk.covar == pytest.approx(covar, rel=0.01)
    assert risk.cocvar == pytest.approx(total[total > covar].mean(), rel=0.01)
    parts = logs[total > covar].mean()
    size = parts.abs().max()
    assert risk.contributions[parts.index].to_numpy() == pytest.approx(parts.to_numpy(), abs=0.015 * size)
    in_money = money[total > covar].mean()[risk.option_parts.index]
    assert risk.option_parts["money_cocvar"].to_numpy() == pytest.approx(in_money.to_numpy(), abs=0.02 * size)


def test_against_the_benchmark(distress):
    weights, options = BOOKS["protective put"]
    total = losses(distress, {**weights, "M": -1.0}, options)[0].sum(axis=1)
    risk = nts.tail_risk(MODEL.against_benchmark(), weights, options=options)
    assert risk.cocvar == pytest.approx(total[total > total.quantile(0.95)].mean(), rel=0.01)
    assert risk.contributions.sum() == pytest.approx(risk.cocvar)


@pytest.mark.parametrize("gaussian", [False, True])
def test_var_and_normal_returns(gaussian):
    weights, options = BOOKS["short straddle"]
    rng = np.random.default_rng(1)
    returns = MODEL.sample(2_000_000, rng)
    if gaussian:
        returns[:] = rng.multivariate_normal(MODEL.mu, MODEL.covariance, len(returns))
    total = losses((returns, rng.standard_normal(len(returns))), weights, options)[0].sum(axis=1)
    plain = nts.plain_risk(MODEL, weights, gaussian=gaussian, options=options)
    assert plain == pytest.approx((total.quantile(0.95), total[total > total.quantile(0.95)].mean()), rel=0.015)
    if gaussian:
        tail = total[(returns["M"] <= returns["M"].quantile(0.2)).to_numpy()]
        risk = nts.gaussian_risk(MODEL, weights, zeta=0.2, options=options)
        assert risk.cocvar == pytest.approx(tail[tail > tail.quantile(0.95)].mean(), rel=0.015)


@pytest.mark.parametrize("underlying", ["M", "A1"])
def test_a_stock_plus_a_put_less_a_call_has_no_risk(underlying):
    put = nts.Option(underlying, "put", 0.97, 0.3, 0.25, 1.0)
    risk = nts.tail_risk(MODEL, {underlying: 1.0}, options=[put, replace(put, kind="call", notional=-1.0)])
    assert (risk.covar, risk.cocvar) == pytest.approx((0, 0), abs=1e-12)
    money = -np.expm1(-risk.mct_cocvar[underlying]) + risk.option_parts["money_cocvar"].sum()
    assert money == pytest.approx(0, abs=1e-9)
    assert risk.shares.abs().max() < 1


@pytest.mark.parametrize("seed", range(8))
def test_a_call_less_a_put_is_its_underlying_and_contributions_add_up(seed):
    rng = np.random.default_rng(seed)
    model = random_model(seed, alpha=rng.uniform(0.3, 1.8), theta=10 ** rng.uniform(-2, 1.5))
    weights = random_weights(model, seed)
    name = str(rng.choice(model.names))
    call = nts.Option(name, "call", rng.uniform(0.8, 1.2), rng.uniform(0, 1), 0.3, rng.normal())
    pair = [call, replace(call, kind="put", notional=-call.notional)]
    risk = nts.tail_risk(model, weights, options=pair)
    exact = nts.tail_risk(model, weights.add(pd.Series({name: 1, nts.CASH: -1}) * call.notional, fill_value=0))
    assert (risk.covar, risk.cocvar) == pytest.approx((exact.covar, exact.cocvar), rel=1e-6)
    assert risk.option_parts["tail_delta"].sum() == pytest.approx(call.notional)
    alone = nts.tail_risk(model, weights, options=pair[1:])
    assert alone.contributions.sum() == pytest.approx(alone.cocvar)
    assert alone.covar_contributions.sum() == pytest.approx(alone.covar)
    assert alone.table.eval("weight * mct_cocvar").sum() == pytest.approx(alone.cocvar)
    assert alone.shares.sum() == pytest.approx(1)


def test_marginal_contributions_are_slopes():
    weights, options = BOOKS["long and short"]
    risk = nts.tail_risk(MODEL, weights, options=options)
    step = 1e-3
    moved = {**weights, "A0": weights["A0"] + step, nts.CASH: weights[nts.CASH] - step}
    after = nts.tail_risk(MODEL, moved, options=options)
    assert (after.cocvar - risk.cocvar) / step == pytest.approx(risk.mct_cocvar["A0"], rel=0.005)
    assert (after.covar - risk.covar) / step == pytest.approx(risk.mct_covar["A0"], rel=0.01)


def test_tends_to_the_exact_figure_as_the_options_shrink():
    exact = nts.tail_risk(MODEL, SPREAD)
    assert nts.tail_risk(MODEL, SPREAD, options=[]).cocvar == exact.cocvar
    tiny = nts.tail_risk(MODEL, SPREAD, options=[nts.Option("A0", "put", 0.95, 0.2, 0.3, 1e-9)])
    assert (tiny.covar, tiny.cocvar) == pytest.approx((exact.covar, exact.cocvar), rel=1e-7)
    assert tiny.mct_cocvar.to_numpy() == pytest.approx(exact.mct_cocvar.to_numpy(), rel=1e-6)


def test_the_same_figure_on_every_run_and_an_edit_reprices_nothing(monkeypatch):
    weights, options = BOOKS["long and short"]
    first = nts.tail_risk(MODEL, weights, options=options)
    draws._sobol.cache_clear()
    assert nts.tail_risk(replace(MODEL), weights, options=options).cocvar == first.cocvar
    assert nts.tail_risk(MODEL, weights, options=options[::-1]).cocvar == pytest.approx(first.cocvar, rel=1e-12)
    monkeypatch.setattr(draws, "unit_gain", None)
    doubled = [replace(option, notional=2 * option.notional) for option in options]
    assert nts.tail_risk(MODEL, SPREAD, options=doubled).cocvar != first.cocvar


def test_bad_options_are_named():
    with pytest.raises(nts.NTSError, match="options on ZZ"):
        nts.tail_risk(MODEL, options=[nts.Option("ZZ", "put", 1, 1, 0.2, 1)])
    with pytest.raises(nts.NTSError, match="periods_per_year"):
        nts.tail_risk(MODEL, options=BOOKS["written puts"][1], periods_per_year=0)
