from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.portfolio.hedging import hedge, hedge_curve, market_split, net_gross_beta, rank_hedges, sized_hedge
from tests.support import random_model

BOOK = pd.Series({"A0": 0.6, "A1": 0.4, "A2": 0.3, "A3": -0.3})


def laid_over(sizes, book=BOOK):
    return book.add(pd.Series({**sizes, nts.CASH: -sum(sizes.values())}), fill_value=0.0)


def beta(model, weights):
    held = weights.drop(nts.CASH, errors="ignore")
    return model.covariance.loc["M", held.index] @ held / model.covariance.at["M", "M"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("instruments", [["M"], ["A4"], ["A0"], ["A5", "M", "A4"]])
def test_a_hedge_meets_its_target_and_leaves_the_holdings_alone(seed, instruments):
    model = random_model(seed)
    least = hedge(model, BOOK, instruments)
    for part in (0.0, 0.02, 0.5, 0.999):
        target = least.risk.cocvar + part * (least.unhedged.cocvar - least.risk.cocvar)
        found = hedge(model, BOOK, instruments, target)
        expected = laid_over(found.sizes.to_dict())
        assert nts.tail_risk(model, expected).cocvar == pytest.approx(target, abs=1e-9)
        assert found.weights.sub(expected, fill_value=0).abs().max() < 1e-14
        assert found.beta == pytest.approx(beta(model, expected), abs=1e-12)
        assert found.beta > -1e-8


@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_grid_has_less_risk_or_meets_the_target_with_less(seed):
    model = random_model(seed)
    least = hedge(model, BOOK, ["M", "A4"])
    target = (least.risk.cocvar + least.unhedged.cocvar) / 2
    smallest = hedge(model, BOOK, ["M", "A4"], target).sizes.abs().sum()
    near = [least.sizes.to_numpy() + step for step in product([-0.01, 0, 0.01], repeat=2)]
    for index, stock in [*product(np.linspace(-1.5, 0, 11), np.linspace(-0.6, 0.3, 7)), *near]:
        weights = laid_over({"M": index, "A4": stock})
        if beta(model, weights) >= 0:
            risk = nts.tail_risk(model, weights).cocvar
            assert risk >= least.risk.cocvar - 1e-10
            assert risk > target or abs(index) + abs(stock) >= smallest


def test_one_stock_is_best_where_it_adds_no_risk_at_the_margin():
    found = hedge(random_model(0), BOOK, "A1", overhedge=True)
    assert (found.risk.mct_cocvar["A1"], found.notes) == (pytest.approx(0, abs=1e-8), ())


def test_an_index_hedge_removes_the_market_part_and_stops_there():
    model = random_model(1)
    split, found = market_split(model, BOOK), hedge(model, BOOK, ["M"])
    assert (-found.sizes["M"], split.beta) == pytest.approx((beta(model, BOOK),) * 2)
    assert (found.risk.cocvar, found.unhedged.cocvar) == pytest.approx((split.specific, split.market + split.specific))
    with pytest.raises(nts.NTSError, match=f"least CoCVaR that M can give is {split.specific:.3%}.*bet on a fall"):
        hedge(model, BOOK, ["M"], split.specific - 1e-4)
    assert not hedge(model, found.weights, ["M"]).sizes.round(9).any()
    beyond = hedge(model, BOOK, ["M"], split.specific - 1e-4, overhedge=True)
    assert (beyond.risk.cocvar, beyond.beta < 0) == (pytest.approx(split.specific - 1e-4), True)
    assert hedge(model, BOOK, ["M"], most=0.1).sizes["M"] == -0.1


def test_the_specific_part_is_that_of_simulated_residuals():
    model = random_model(2)
    returns, split = model.sample(1_000_000, 0), market_split(model, BOOK, eta=0.1, zeta=0.1)
    portfolio = returns[BOOK.index] @ BOOK
    residual = portfolio - portfolio.cov(returns["M"]) / returns["M"].var() * returns["M"]
    in_distress = residual[returns["M"] <= returns["M"].quantile(0.1)]
    assert split.specific == pytest.approx(-in_distress.nsmallest(len(in_distress) // 10).mean(), rel=0.03)


@pytest.mark.parametrize("instruments", [["M"], ["A0"], ["M", "A0"]])
def test_a_portfolio_hedged_with_itself_has_no_risk(instruments):
    assert hedge(random_model(0), {instruments[-1]: 1.0}, instruments).risk.cocvar == pytest.approx(0, abs=1e-8)


def test_a_target_that_is_met_needs_no_hedge():
    found = hedge(random_model(0), BOOK, ["M"], 0.9)
    assert (found.sizes["M"], found.risk.cocvar) == (0, found.unhedged.cocvar)
    assert "no hedge is needed" in found.notes[0]


def test_return_given_up_and_contracts_by_hand():
    rates = {"expected_returns": {"M": 4e-4, "A0": 6e-4, nts.CASH: 1e-4}, "short_cost": 2e-5}
    found = sized_hedge(random_model(0), BOOK, {"M": -0.5, "A0": -0.1}, **rates)
    # A0 is held long, so selling some against it opens no short.
    assert found.return_given_up == pytest.approx(0.5 * 3e-4 + 0.1 * 5e-4 + 0.5 * 2e-5)
    assert found.contracts("M", 1e8, 5000, 50) == -200
    assert net_gross_beta(random_model(0), found.weights) == pytest.approx((0.4, 2.0, found.beta))


def test_candidates_rank_by_risk_removed_for_return_given_up():
    model = random_model(3)
    views = {"M": 4e-4, "A4": -1e-4, "A5": 9e-4}
    table = rank_hedges(model, BOOK, ["A5", "M", "A4"], expected_returns=views)
    assert table.index.tolist() == ["A4", "M", "A5"]
    for name, row in table.iterrows():
        alone = hedge(model, BOOK, name, expected_returns=views)
        assert (row["size"], row["cocvar"]) == pytest.approx((alone.sizes[name], alone.risk.cocvar))
    assert table.at["M", "ratio"] == pytest.approx(table.at["M", "removed"] / (-table.at["M", "size"] * 4e-4))
    demanding = rank_hedges(model, BOOK, table.index, table.at["M", "cocvar"] + 1e-4, expected_returns=views)
    assert (demanding.index[0], demanding["reached"].tolist()) == ("M", [True, False, False])


def test_the_curve_is_the_risk_of_each_size():
    model = random_model(0)
    for size, cocvar in hedge_curve(model, BOOK, pd.Series({"M": -0.3, "A4": 0.1}), 5)["cocvar"].items():
        assert cocvar == pytest.approx(nts.tail_risk(model, laid_over({"M": -0.75 * size, "A4": 0.25 * size})).cocvar)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["GLD"],), "Cannot hedge with GLD"),
        (([],), "at least one"),
        (([nts.CASH],), "Cash takes the other side"),
        ((None,), "a ticker or a list"),
        ((["M"], "low"), "finite number"),
    ],
)
def test_slips_get_a_message(arguments, message):
    with pytest.raises(nts.NTSError, match=message):
        hedge(random_model(0), BOOK, *arguments)


def test_against_the_benchmark_a_hedge_stops_at_its_beta():
    model, book = random_model(0), pd.Series({"A0": 1.0, "A1": 1.0, nts.CASH: -1.0})
    found = hedge(model.against_benchmark(), book, ["M"])
    assert beta(model, found.weights) == pytest.approx(1)
    assert found.risk.cocvar == pytest.approx(hedge(model, book, ["M"]).risk.cocvar)


def test_a_target_is_met_under_partial_coupling():
    model = replace(random_model(0), coupling=0.3)
    target = 0.9 * nts.tail_risk(model, BOOK).cocvar
    assert nts.tail_risk(model, hedge(model, BOOK, ["M", "A4"], target).weights).cocvar == pytest.approx(
        target, abs=1e-9
    )


def test_options_of_the_wrong_type_get_a_message():
    with pytest.raises(nts.NTSError, match="True or False"):
        hedge(random_model(0), BOOK, ["M"], overhedge="no")
    with pytest.raises(nts.NTSError, match="must be a function"):
        nts.rank_hedges(random_model(0), BOOK, progress=1)
