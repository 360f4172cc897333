from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.risk.attribution import explain_change
from tests.support import random_model, random_weights, simulated_returns

OLD, NEW = random_model(0, 4), replace(random_model(1, 4, alpha=0.8, theta=0.6), coupling=0.4)
W = random_weights(OLD, 0)


def without(model, name):
    kept = model.names.drop(name)
    return replace(
        model, mu=model.mu[kept], sigma=model.sigma[kept], beta=model.beta[kept], rho=model.rho.loc[kept, kept]
    )


def parts(model, weights):
    risk = nts.tail_risk(model, weights)
    return risk.weights * risk.mct_cocvar


@pytest.mark.parametrize("relative", [False, True])
def test_every_split_sums_to_the_change_across_differing_assets(relative):
    old, new = (replace(model, relative=relative) for model in (without(OLD, "A3"), without(NEW, "A0")))
    before, after = {"A0": 0.7, "A1": 0.6, "A2": -0.3}, {"A1": 0.5, "A3": 0.8, "M": -0.6, nts.CASH: 0.3}
    change = explain_change(old, before, new, after, drifted={"A0": 0.8, "A1": 0.55, "A2": -0.35})
    total = nts.tail_risk(new, after).cocvar - nts.tail_risk(old, before).cocvar
    sums = [change.total, change.by_cause.sum(), change.by_holding.sum(), change.by_sector({"A1": "x"}).sum()]
    assert sums == pytest.approx([total] * 4, abs=1e-12)
    own = parts(new, after).sub(parts(old, before), fill_value=0.0)
    assert change.by_holding.to_dict() == pytest.approx(own[change.by_holding.index].to_dict(), abs=1e-12)


@pytest.mark.parametrize(
    ("cause", "fields"),
    [
        ("volatilities", {"sigma": NEW.sigma}),
        ("correlations", {"rho": NEW.rho}),
        ("tail shape", {"theta": 0.5, "coupling": 0.3}),
        ("mean returns", {"mu": NEW.mu}),
    ],
)
def test_a_lone_cause_takes_the_whole_change(cause, fields):
    change = explain_change(OLD, W, replace(OLD, **fields), W)
    assert abs(change.total) > 1e-5
    assert change.by_cause[cause] == pytest.approx(change.total, abs=1e-12)
    assert change.by_cause.drop(cause).abs().max() < 1e-12


def test_two_causes_share_their_interaction_equally():
    old, half = replace(OLD, mu=0 * OLD.mu), pd.concat([W / 2, pd.Series({nts.CASH: 0.5})])
    change = explain_change(old, W, replace(old, sigma=3 * old.sigma), half)
    # Risk is proportional to both: 1 becomes 3/2, by -1/2 x mean(1, 3) and +2 x mean(1, 1/2).
    assert (change.by_cause[["weights", "volatilities"]] / change.before).tolist() == pytest.approx([-1, 1.5])


def test_going_back_undoes_each_part():
    other = random_weights(NEW, 5)
    there, back = explain_change(OLD, W, NEW, other), explain_change(NEW, other, OLD, W)
    assert np.abs(there.table + back.table).to_numpy().max() < 1e-12


def test_buying_an_asset_that_the_old_model_lacks_is_a_matter_of_weights():
    change = explain_change(without(OLD, "A3"), None, OLD, W)
    assert change.by_cause["weights"] == pytest.approx(change.total, abs=1e-12)


def test_under_the_adaptive_model_a_moved_link_is_no_change_of_tail_shape():
    returns = simulated_returns(OLD, 400)
    old, new = (
        nts.fit(days, "M", volatility="adaptive").model
        for days in (returns, returns.assign(A0=returns["A0"].to_numpy()[::-1]))
    )
    change = explain_change(old, W, replace(new, coupling=old.coupling), W)
    assert change.by_cause["correlations"] < -1e-4
    assert abs(change.by_cause["tail shape"]) < 1e-12


@pytest.mark.parametrize("other", [OLD.against_benchmark(), replace(OLD, benchmark="A0"), "model"])
def test_models_that_cannot_be_compared_are_refused(other):
    with pytest.raises(nts.NTSError):
        explain_change(OLD, None, other, None)
