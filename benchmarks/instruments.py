"""Options and shocks against what happened: real chains, Cboe's strategy indices, and wild days."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

import nts_core as nts
from benchmarks.common import available, prices, print_table
from nts_core.holdings.black import implied_volatilities
from nts_core.holdings.contract_symbols import third_friday
from nts_core.model.estimators import estimator_for
from nts_core.risk.options.gains import unit_gain
from nts_core.validation.walk_forward import walk_forward
from tests.support import MARKET_DATA

CHAINS = {"options_spx_2018.csv.gz": 0.02, "options_ashr_2015.csv.gz": 0.04}
"""Each file, with the least fall that counts."""
STRATEGIES, FUNDS = "option_strategies.csv.gz", "etfs.csv.gz"
# By index: the weight in SPX, and its option's kind, strike at the roll, and side.
RULES = {"BXM": (1.0, "call", 1.0, -1), "PUT": (0.0, "put", 1.0, -1), "PPUT": (1.0, "put", 0.95, 1)}
DRIVERS = ["SPY", "TLT", "HYG", "DBC"]


def _falls(name: str) -> Iterator[tuple[float, ...]]:
    """For each falling day, the summed gains of puts near and out of the money: real, and by three rules."""
    quotes = pd.read_csv(MARKET_DATA / name, parse_dates=["date", "expiry"]).query("kind == 'put' and bid > 0")
    quotes = quotes.assign(mid=(quotes["bid"] + quotes["ask"]) / 2).drop_duplicates(["date", "expiry", "strike"])
    days = [day.set_index(["expiry", "strike"]) for _, day in quotes.groupby("date")]
    for before, after in pairwise(days):
        spot, today = before["spot"].iloc[0], before["date"].iloc[0]
        move = np.log(after["spot"].iloc[0] / spot)
        if move > -CHAINS[name]:
            continue
        both = before.join(after["mid"].rename("later"), how="inner").reset_index()
        both = both.assign(years=(both["expiry"] - today).dt.days / 365, strike=both["strike"] / spot)
        both = both[both["strike"].between(0.85, 1.02) & both["years"].between(7 / 365, 0.5)]
        both["volatility"] = implied_volatilities(False, 1.0, both["strike"], both["years"], both["mid"] / spot)
        both = both.dropna(subset="volatility")
        terms = both[["strike", "years", "volatility"]].to_numpy().tolist()
        usual = [nts.Option("S", "put", strike, years, volatility, 1) for strike, years, volatility in terms]
        fixed = [replace(put, response=0) for put in usual]
        revalued = (sum(float(unit_gain(put, move, 1 / 252)) for put in puts) for puts in (fixed, usual))
        yield (both["later"] - both["mid"]).sum() / spot, sum(put.delta for put in usual) * np.expm1(move), *revalued


def _listed(index: str, day: pd.Timestamp, table: pd.DataFrame) -> nts.Option:
    """The index's option at a close, rebuilt from its monthly roll, with a rough smile from the VIX."""
    _, kind, moneyness, side = RULES[index]
    months = (day + pd.DateOffset(months=shift) for shift in (-1, 0, 1))
    rolls = pd.to_datetime([third_friday(month.year, month.month) for month in months])
    strike = moneyness * table["SPX"].asof(rolls[rolls <= day][-1]) / table.at[day, "SPX"]
    years = (rolls[rolls > day][0] - day).days / 365
    volatility = max(0.9 * table.at[day, "VIX"] / 100 - 0.9 * np.log(strike), 0.05)
    return nts.Option("SPX", kind, strike, years, volatility, side)


def _strategy_rows() -> Iterator[tuple[object, ...]]:
    table = pd.read_csv(MARKET_DATA / STRATEGIES, index_col=0, parse_dates=True).dropna()
    returns = np.log(table).diff().dropna()
    rows = []
    for past, ahead in walk_forward(returns[["SPX", "BXM"]], 1000, 126, None):
        estimate = estimator_for("adaptive").estimate(past)
        for step in np.flatnonzero(ahead["SPX"] < -0.005):
            model, day = estimate.after(ahead.to_numpy()[:step]), ahead.index[step]
            move = ahead.at[day, "SPX"]
            if move > -nts.tail_risk(model).benchmark_var:
                continue
            eve = table.index[table.index.get_loc(day) - 1]
            for index, (held, *_) in RULES.items():
                option, weights = _listed(index, eve, table), {"SPX": held, nts.CASH: 1 - held}
                real = float(np.expm1(returns.at[day, index]))
                predicted = held * np.expm1(move) + option.notional * float(unit_gain(option, move, 1 / 252))
                covars = (nts.tail_risk(model, weights, options=each).covar for each in ([option], []))
                rows.append((index, real, predicted, held * np.expm1(move), *(-np.log1p(real) > c for c in covars)))
    for index, days in pd.DataFrame(rows).groupby(0, sort=False):
        means = (f"{mean:.2%}" for mean in days[[1, 2, 3]].mean())
        yield index, len(days), *means, days[4].sum(), days[5].sum(), f"{0.05 * len(days):.1f}"


def options() -> None:
    rows = []
    for name in filter(available, CHAINS):
        gains = np.array(list(_falls(name)))
        rows.append((name, len(gains), *(f"{ratio:.2f}" for ratio in gains[:, 1:].sum(axis=0) / gains[:, 0].sum())))
    print_table(("Predicted over real gain of puts", "Days", "Delta alone", "Volatility fixed", "This rule"), rows)
    if available(STRATEGIES):
        means = ("Real mean return", "This rule", "Options ignored")
        print_table(("Index", "Distress days", *means, "Breaches", "Options ignored", "Expected"), _strategy_rows())


def shocks() -> None:
    """Given the real moves of four funds on a wild day, how often the 90% range held portfolios of the others."""
    if not available(FUNDS):
        return
    returns = nts.log_returns(prices(FUNDS).prices.dropna(axis=1))
    rng, others, held = np.random.default_rng(0), returns.columns.drop(DRIVERS), []
    days = 0
    for past, ahead in walk_forward(returns, 1000, 126, None):
        estimate = estimator_for("adaptive").estimate(past)
        wild = (ahead[DRIVERS].abs() > 3 * past[DRIVERS].std()).any(axis=1)
        for step in np.flatnonzero(wild):
            model, real = estimate.after(ahead.to_numpy()[:step]), ahead.iloc[step]
            days += 1
            for _ in range(10):
                weights = pd.Series(0.2, rng.choice(others, 5, replace=False))
                losses = nts.shock_test(model, weights, np.expm1(real[DRIVERS])).quantiles
                held.append(losses[0.05] <= -real[weights.index] @ weights <= losses[0.95])
    print(f"On {days} wild days, the 90% range of a shock held {np.mean(held):.1%} of five-fund portfolios' returns.\n")
