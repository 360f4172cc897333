"""A made-up book on the sample's prices, with something for every page to show."""

from dataclasses import replace
from datetime import date

import pandas as pd

from nts_core.holdings.book import Book, Position
from nts_core.market.prices import make_quotes
from nts_core.market.sources.sample import SAMPLE_BENCHMARK, SAMPLE_SECTORS, load_sample
from nts_core.risk.options.gains import added
from nts_core.workspace.choices import Shock
from nts_core.workspace.starting import USUAL_RETURNS, new_workspace, with_starting_bands
from nts_core.workspace.workspace import Workspace

NAME = "Example (made up)"
_EARLIER = date(2022, 11, 15)
# Shares on the earlier statement and on the last.
_SHARES = {
    "AAPL": (9000, 7000),
    "MSFT": (3500, 3500),
    "AMD": (3000, 6000),
    "JPM": (4000, 4000),
    "BAC": (9000, 9000),
    "XOM": (5000, 3500),
    "UNH": (800, 800),
    "JNJ": (2500, 2500),
    "HD": (1000, 1400),
    "KO": (6000, 6000),
    "PG": (2000, 2000),
    "BBY": (-2000, -3000),
}
_STYLES = {"Information Technology": "Growth", "Health Care": "Defensive", "Consumer Staples": "Defensive"}


def example_workspace() -> Workspace:
    sample = load_sample()
    prices = sample.prices
    last = prices.index[-1]
    quotes = make_quotes({name: (price, last, "the sample's close") for name, price in prices.iloc[-1].items()})
    books = [_statement(prices, pd.Timestamp(_EARLIER), 0), _statement(prices, last, 1)]
    start = prices.index[-USUAL_RETURNS - 1]
    space = new_workspace(
        replace(sample, quotes=quotes), SAMPLE_BENCHMARK, books[0], start=start, volatility="adaptive"
    )
    shocks = {
        "Market crash": Shock({SAMPLE_BENCHMARK: -0.10}),
        "Technology sells off": Shock({"AAPL": -0.15, "MSFT": -0.15}, 5),
    }
    space = with_starting_bands(space.with_book(books[1]))
    assert space.current is not None
    trimmed = added(space.current, {"AMD": -0.03, "AAPL": -0.03, "JNJ": 0.03, "PG": 0.03})
    space = space.with_scenario("Less technology", trimmed)
    return replace(space, sectors=dict(SAMPLE_SECTORS), shocks=shocks, risk_limit=0.04, model_chosen=False)


def _statement(prices: pd.DataFrame, day: pd.Timestamp, which: int) -> Book:
    rows = [
        Position(
            name,
            quantity=counts[which],
            price=prices.at[day, name],
            sector=SAMPLE_SECTORS[name],
            attributes=(("Style", _STYLES.get(SAMPLE_SECTORS[name], "Cyclical")),),
        )
        for name, counts in _SHARES.items()
    ]
    rows.append(Position("Cash", value=450_000, kind="cash"))
    if which:
        rows.append(Position("SPX230317P03500000", quantity=3, price=50.0, kind="option"))
        rows.append(Position("/MESH3", quantity=-20, price=prices.at[day, SAMPLE_BENCHMARK], kind="future"))
    return Book(tuple(rows), day.date(), NAME, "USD", source="The example")
