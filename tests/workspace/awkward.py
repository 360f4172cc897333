"""A made-up book with every awkwardness, and its prices."""

import io
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

import nts_core as nts
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from tests.support import price_csv

PRICES = pd.read_csv(
    io.BytesIO(price_csv(["SPX", "KO", "XOM", "NEW", "SAP.DE", "FI"], 400)), index_col=0, parse_dates=True
)
PRICES.iloc[:250, 3] = np.nan
PRICES["EURUSD"] = 1.2 * np.exp(np.random.default_rng(1).normal(0, 0.005, 400).cumsum())
THEN, NOW = PRICES.iloc[300], PRICES.iloc[-1]
SHARES = {"KO": 100, "XOM": -30, "NEW": 20, "SAP.DE": 40}


def loaded(prices=PRICES):
    return nts.read_prices(("p.csv", prices.to_csv().encode()))


def awkward():
    """Dated, long and short, with cash, a young stock, a renamed one and two currencies."""
    rows = [
        Position(name, quantity=count, price=THEN[name], currency="EUR" if "." in name else "USD")
        for name, count in SHARES.items()
    ]
    rows += [Position("FISV", value=500, currency="USD"), Position("Cash", value=2000, currency="USD", kind="cash")]
    return Book(rows, THEN.name.date(), "Awkward fund", "USD")


def by_hand(row):
    worth = pd.Series(SHARES) * row[list(SHARES)] * [1, 1, 1, row["EURUSD"]]
    return pd.Series({**worth, nts.CASH: 2500})


def everything():
    """A workspace that uses every field. tests/fixtures/format-2.nts was saved from it, and is never saved again."""
    prices = PRICES.iloc[200:].assign(
        Spiked=PRICES["FI"] * PRICES["XOM"] / 100, Unused=PRICES["KO"] * PRICES["FI"] / 100
    )
    prices.iloc[40, -2] *= 100
    prices.iloc[90:96, -2] = prices.iloc[90, -2]
    data = replace(
        loaded(prices.round(4)),
        fetched_at=datetime(2002, 7, 13, 6, tzinfo=UTC),
        failures={"GONE": "Delisted."},
        warnings=("Could not load GONE.",),
        currencies={"KO": "USD"},
    )
    faults = [flag.key for flag in data.flags]
    settings = nts.Settings(
        "SPX", "2001-10-15", "2002-07-05", ("Unused",), faults[:1], faults[1:], "adaptive", 1.2, 0.3
    )
    settings = replace(settings, currency="EUR", currencies={"SAP.DE": "EUR"}, opening_rates=False, closes="aligned")
    settings = replace(settings, proxies={"NEW": "XOM"}, convert=False, estimate=False)
    rows = [
        Position(
            "FI",
            "Fi Inc",
            5,
            450.0,
            None,
            90.0,
            "USD",
            "USD",
            1.0,
            "Finance",
            "security",
            "US",
            ("X1",),
            traded_at=80.0,
        ),
        Position("ESU2", "A future", value=0.0, kind="future", exposure=900.0),
        Position("CASH", value=40.0, kind="cash", unless_listed=True),
        *(Position(name, value=100.0) for name in ("PRIVATE", "MMF", "GONE")),
    ]
    # Written out, because the last digits of simulated prices depend on the processor.
    saved_at = {
        "KO": 62.41326623368265,
        "XOM": 101.55012320109829,
        "NEW": 115.9008336165426,
        "SAP.DE": 139.3524968167433,
    }
    held = [replace(row, price=saved_at.get(row.identifier)) for row in awkward().positions]
    book = replace(awkward(), positions=(*held, *rows), total=1.5e4, fund_value=1.6e4, source="fund.csv")
    earlier = Book([Position("KO", weight=0.7), Position("XOM", weight=0.3)], date(2001, 12, 31), "Awkward fund")
    policy = nts.Policy(
        -0.3, 0.9, {"KO": (0.1, 0.8)}, {"Finance": (0, 0.6)}, [nts.GroupLimit("Pair", ["KO", "FI"], 0.2, 0.95)]
    )
    policy = replace(
        policy, turnover=0.5, tracking_error=0.9, return_floor=-2.0, gross=1.8, max_holdings=6, min_position=0.01
    )
    policy = replace(
        policy, min_trade=0.002, max_risk_share=0.9, buy_benchmark=True, hedges_only=("Spiked",), held_only=True
    )
    return nts.Workspace(
        data,
        settings,
        eta=0.025,
        zeta=0.1,
        working={"KO": 0.8, "XOM": -0.2, "SAP.DE": 0.3, nts.CASH: 0.1},
        locked=("XOM",),
        removed=("FI",),
        scenarios={"Hedged": {"KO": 1.0, "SPX": -0.5, nts.CASH: 0.5}},
        policy=policy,
        sectors={"KO": "Food"},
        return_source="views",
        shrinkage=0.25,
        views={"KO": 0.07},
        target_shares={"KO": 0.5},
        value=2e6,
        cost=0.002,
        name="Everything",
        model_chosen=True,
        relative=True,
        risk_limit=0.05,
        cash_rate=0.03,
        short_cost=0.01,
        book=replace(book, notes=("Made up.",)),
        answers=BookAnswers({"FISV": "FI"}, {"PRIVATE": "KO"}, ("MMF",), 2e4, True, date(2002, 3, 1)),
        earlier_books=(earlier,),
    )
