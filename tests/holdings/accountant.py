"""A made-up world, and an accountant who knows its true units and cash. It uses nothing of the product."""

import numpy as np
import pandas as pd

SHARES = ("AAA", "BBB", "CCC.DE")
FUTURE, MULTIPLIER = "ES=F", 50
SERIES = ("SPX", *SHARES, FUTURE, "SPARE", "EURUSD")


class World:
    """Real prices by day, and the history that a vendor adjusts for splits and dividends."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.today = pd.Timestamp("2021-01-01")
        self.prices = pd.Series([4000.0, 120.0, 45.0, 80.0, 4010.0, 30.0, 1.2], SERIES)
        self.rows = {}
        for _ in range(130):
            self.pass_day()

    def pass_day(self):
        market = self.rng.normal(0, 0.008)
        moves = market * np.array([1, 1.2, 0.7, 0.9, 1, 1, 0]) + self.rng.normal(0, 0.004, len(SERIES))
        self.today += pd.offsets.BDay()
        self.prices = self.prices * np.exp(moves)
        self.rows[self.today] = self.prices.copy()

    def rescale(self, ticker, factor):
        """A split or a dividend, overnight: the price falls, and the vendor rescales all earlier ones."""
        self.prices[ticker] *= factor
        for row in self.rows.values():
            row[ticker] *= factor

    def history(self):
        return pd.DataFrame(self.rows).T.rename_axis("Date")

    def dollars(self, ticker):
        return self.prices[ticker] * (self.prices["EURUSD"] if ticker.endswith(".DE") else 1)


class Accountant:
    """Cash is in dollars and in euros. Dividends are paid out of the fund."""

    def __init__(self, world):
        self.world = world
        self.units = {"AAA": 2000.0, "BBB": -1500.0, "CCC.DE": 3000.0, FUTURE: -1.0}
        self.cash = {"USD": 150_000.0, "EUR": 40_000.0}

    def pass_day(self):
        before = self.world.prices[FUTURE]
        self.world.pass_day()
        self.cash["USD"] += self.units[FUTURE] * MULTIPLIER * (self.world.prices[FUTURE] - before)

    def split(self, ticker, ratio):
        self.world.rescale(ticker, 1 / ratio)
        self.units[ticker] *= ratio

    def trade(self, ticker, units):
        self.units[ticker] += units
        if ticker != FUTURE:
            self.cash["USD"] -= units * self.world.dollars(ticker)

    def exposures(self):
        sizes = {ticker: units * self.world.dollars(ticker) for ticker, units in self.units.items()}
        return pd.Series(sizes | {FUTURE: sizes[FUTURE] * MULTIPLIER})

    def value(self, currency="USD"):
        rate = self.world.prices["EURUSD"]
        dollars = self.exposures().drop(FUTURE).sum() + self.cash["USD"] + self.cash["EUR"] * rate
        return dollars / rate if currency == "EUR" else dollars

    def statement(self, dated, priced):
        lines = [f"Holdings as of {self.world.today:%Y-%m-%d}"] * dated
        lines += ["Base currency,USD", "", "Ticker,Shares,Price,Currency"]
        for ticker, units in self.units.items():
            price = repr(float(self.world.prices[ticker])) if priced else ""
            lines += [f"{ticker},{units:.6f},{price},{'EUR' if ticker.endswith('.DE') else 'USD'}"] * bool(units)
        lines += [f"Cash {code},{amount:.6f},,{code}" for code, amount in self.cash.items()]
        return "\n".join(lines)
