"""The figures of docs/validation.md, docs/uncertainty.md and docs/book.md.

Name sections to run only those: paper, backtests, scorecard, picks, horizons, simulated, coverage, fairness, options,
shocks, young.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import pandas as pd
from threadpoolctl import threadpool_limits

import nts_core as nts
from benchmarks import young
from benchmarks.common import BENCHMARKS, DOW, SAMPLE, WIDE, available, paper_window, prices, print_table
from benchmarks.instruments import options, shocks
from benchmarks.intervals import coverage, fairness
from benchmarks.scorecard import horizons, picks, scorecard
from nts_core.model.estimators import ESTIMATORS
from nts_core.validation.coverage_tests import breach_tests
from nts_core.validation.forecasts import CONTENDERS
from tests.support import ROOT, random_model

TRUTH = random_model(0, 3, alpha=1.2, theta=0.08)


def paper() -> None:
    if not available(DOW):
        print(f"{DOW} is absent, so the comparison with the paper is left out.\n")
        return
    returns = paper_window(DOW)
    fit = nts.fit(returns, "DJIA")
    model, risk = fit.model, nts.tail_risk(fit.model)
    interval = nts.resample_risk(returns, "DJIA").interval().loc["cocvar"]
    print(f"alpha {model.alpha:.4f}, theta {model.theta:.4f}, CoVaR {risk.covar:.3%}, CoCVaR {risk.cocvar:.3%}")
    print(
        f"Gaussian CoCVaR {nts.gaussian_risk(model).cocvar:.3%}; 90% interval {interval['low']:.1%} to "
        f"{interval['high']:.1%}"
    )
    print(
        f"least CoCVaR {nts.optimise(model).risk.cocvar:.3%}; after budgeting:",
        *(f"{m} {nts.budget_risk(model, None, m).table[m].iloc[-1]:.2%}" for m in ("covar", "cocvar")),
    )
    published = pd.read_csv(ROOT / "tests/fixtures/published_parameters.csv", index_col="symbol")
    ours = fit.table.assign(mct_covar=risk.mct_covar, mct_cocvar=risk.mct_cocvar)
    for measure in ("mct_covar", "mct_cocvar"):
        theirs = published[f"{measure}_pct"]
        print(
            f"{measure}: published mean {theirs.mean():.2f}%, rank correlation "
            f"{theirs.corr(ours[measure], method='spearman'):.2f}"
        )
    pairs = (
        ("mu", "mu_pct"),
        ("sigma", "sigma_pct"),
        ("beta_unadjusted", "beta_pct"),
        ("mct_cocvar", "mct_cocvar_pct"),
    )
    rows = [
        (
            name,
            *(
                f"{100 * ours.at[name, own]:.3f} / {row[printed]:.3f}".replace("nan / nan", "")
                for own, printed in pairs
            ),
            f"{ours.at[name, 'ks_distance']:.3f} / {row['ks']:.3f}",
        )
        for name, row in published.iterrows()
    ]
    print_table(("Ours / the paper's", "μ, %", "σ, %", "β fitted alone, %", "MCT-CoCVaR, %", "KS"), rows)


def _full_history(name: str) -> pd.DataFrame:
    return nts.log_returns(prices(name).prices.dropna(axis=1))


def _backtest_row(case: tuple[str, str]) -> tuple[object, ...]:
    (name, label), returns = case, _full_history(case[0])
    result = nts.backtest(returns, BENCHMARKS[name], volatility=CONTENDERS[label][1], method=CONTENDERS[label][0])
    covar = result.tests.loc["covar"]
    data = f"{name}, {returns.shape[1] - 1} stocks, {len(result.forecasts):,} days"
    figures = (
        f"{result.expected_breaches:.1f}",
        f"{covar['coverage_p']:.2g}",
        f"{covar['independence_p']:.2g}",
        f"{result.tests.at['covar_given_distress', 'independence_p']:.2g}",
        f"{result.loss_ratio:.2f}",
    )
    return data, label, result.breaches, *figures


def _strategies(name: str, volatility: str | None) -> pd.DataFrame:
    return nts.compare_strategies(_full_history(name), BENCHMARKS[name], volatility=volatility).table


def backtests() -> None:
    names = [name for name in (DOW, SAMPLE, WIDE) if available(name)]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        tests = ("Coverage p", "Independence p", "The same, given distress")
        headings = ("Data", "Model", "Breaches", "Expected", *tests, "Loss over forecast")
        print_table(headings, pool.map(_backtest_row, product(names, CONTENDERS)))
    rows = [
        (name, ESTIMATORS[volatility].name, rule, *(f"{value:.2%}" for value in row))
        for name in names
        for volatility, rules in ((None, 3), ("adaptive", 2))
        for rule, row in _strategies(name, volatility).iloc[:rules].iterrows()
    ]
    print_table(
        ("Data", "Model", "Rule", "Growth a year", "Volatility", "Drawdown", "Turnover a year", "Distress-day loss"),
        rows,
    )


def simulated() -> None:
    """Breach rates on days drawn from the model, under its true parameters and under fitted ones."""
    days, true = TRUTH.sample(410_000, seed=0), nts.tail_risk(TRUTH)
    tested = days.iloc[10_000:]
    distress = tested["M"] <= -true.benchmark_var
    loss = -(tested[TRUTH.assets] @ true.weights)
    known = pd.DataFrame({"distress": distress, "breach": distress & (loss > true.covar)})
    results = {"The true parameters": (breach_tests(known, 0.05, 0.05), loss[known["breach"]].mean() / true.cocvar)}
    for window in (10_000, 1_000):
        result = nts.backtest(days.iloc[10_000 - window :], "M", window, 1_000, None)
        results[f"Fitted on {window:,} days"] = result.tests, result.loss_ratio
    rows = []
    for name, (tests, ratio) in results.items():
        shown = tests.loc[["benchmark_var", "covar"]].itertuples()
        cells = [f"{row.breaches:,} against {row.expected:,.0f}, p = {row.coverage_p:.2g}" for row in shown]
        rows.append((name, *cells, f"{ratio:.2f}"))
    print_table(("Forecasts from", "Benchmark VaR breaches", "CoVaR breaches", "Loss over forecast"), rows)


if __name__ == "__main__":
    threadpool_limits(1)
    every = (paper, backtests, scorecard, picks, horizons, simulated, coverage, fairness, options, shocks)
    sections = {section.__name__: section for section in every} | {"young": young.main}
    for chosen in sys.argv[1:] or sections:
        sections[chosen]()
