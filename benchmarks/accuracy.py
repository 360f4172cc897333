"""The figures of docs/validation.md. Name sections to run only those: paper, backtests, simulated, coverage."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import nts_core as nts
from benchmarks.common import BENCHMARKS, DOW, SAMPLE, WIDE, available, paper_window, prices, print_table
from nts_core.validation.coverage import breach_tests
from tests.support import ROOT, random_model

MODELS = {
    "Gaussian": ("gaussian", None),
    "Historical": ("historical", None),
    "NTS, the paper's": ("nts", None),
    "NTS, EWMA": ("nts", "ewma"),
    "NTS, GARCH": ("nts", "garch"),
}
TRUTH = random_model(0, 3, alpha=1.2, theta=0.08)
HISTORIES = 200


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
    result = nts.backtest(returns, BENCHMARKS[name], volatility=MODELS[label][1], method=MODELS[label][0])
    covar = result.tests.loc["covar"]
    data = f"{name}, {returns.shape[1] - 1} stocks, {len(result.forecasts):,} days"
    figures = (
        f"{result.expected_breaches:.1f}",
        f"{covar['coverage_p']:.2g}",
        f"{covar['independence_p']:.2g}",
        f"{result.loss_ratio:.2f}",
    )
    return data, label, result.breaches, *figures


def backtests() -> None:
    names = [name for name in (DOW, SAMPLE, WIDE) if available(name)]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        headings = ("Data", "Model", "Breaches", "Due", "Coverage p", "Independence p", "Loss over forecast")
        print_table(headings, pool.map(_backtest_row, product(names, MODELS)))
    rows = [
        (name, rule, *(f"{value:.2%}" for value in row))
        for name in names
        for rule, row in nts.compare_strategies(_full_history(name), BENCHMARKS[name]).table.iloc[:3].iterrows()
    ]
    print_table(
        ("Data", "Rule", "Growth a year", "Volatility", "Drawdown", "Turnover a year", "Distress-day loss"), rows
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


def _covered(seed: int) -> list[float]:
    other = {"A0": 0.6, "A1": 0.3, "A2": 0.1}
    result = nts.resample_risk(TRUTH.sample(1000, seed), "M", scenarios={"other": other}, resamples=100, seed=seed)
    true, change = nts.tail_risk(TRUTH), nts.tail_risk(TRUTH, other).cocvar - nts.tail_risk(TRUTH).cocvar
    table = pd.concat(
        [result.interval(), result.contributions().iloc[:1], result.difference("other", "portfolio").iloc[1:]]
    )
    values = np.array([true.covar, true.cocvar, true.mct_cocvar.iloc[0], change])
    return np.select([values < table["low"], values > table["high"]], [-1, 1], 0).tolist()


def coverage() -> None:
    """How often the 90% intervals hold the truth, over histories of 1,000 days drawn from the model."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        sides = np.array(list(pool.map(_covered, range(HISTORIES))))
    names = ("CoVaR", "CoCVaR", "One MCT-CoCVaR", "A paired difference in CoCVaR")
    rows = [
        (name, *(f"{np.mean(column == side):.1%}" for side in (0, -1, 1)))
        for name, column in zip(names, sides.T, strict=True)
    ]
    print_table((f"90% interval, {HISTORIES} histories", "Holds the truth", "Truth below", "Truth above"), rows)


if __name__ == "__main__":
    threadpool_limits(1)
    sections = {section.__name__: section for section in (paper, backtests, simulated, coverage)}
    for chosen in sys.argv[1:] or sections:
        sections[chosen]()
