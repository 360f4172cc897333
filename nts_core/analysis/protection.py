"""What protection would cost: a future, a put, a put spread and a collar for one target, and mixes of strikes."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.contracts import last_level, trading_day, with_notional
from nts_core.analysis.fit_inputs import in_own_currency
from nts_core.analysis.proposals import around_options
from nts_core.common import Array, check_number
from nts_core.errors import NTSError
from nts_core.holdings.black import black_price, implied_volatilities
from nts_core.holdings.book import Position
from nts_core.holdings.contract_symbols import occ_symbol, third_friday
from nts_core.holdings.contract_terms import FUTURES, index_future, option_root
from nts_core.holdings.option import Option
from nts_core.market.chains import COLUMNS, Chain
from nts_core.portfolio.hedging import hedge, net_gross_beta
from nts_core.portfolio.option_hedges import OptionSizer
from nts_core.risk.measures import tail_risk
from nts_core.risk.options.gains import expiry_caution, unit_gain
from nts_core.workspace.workspace import WORKING

FUTURE, MIX = "Future", "Best mix of puts"
STRUCTURES = {
    "Put": (("put", 0.95, 1),),
    "Put spread": (("put", 0.95, 1), ("put", 0.85, -1)),
    "Collar": (("put", 0.95, 1), ("call", 1.05, -1)),
}
"""Each leg's right, its strike over the price, and its side."""
RALLY = 0.10
"""The benchmark's rise by expiry at which the upside given up is measured."""
_MOST_COVER = 3.0  # times the gross weight; more would lean on the model's view of far tails
_MOST_STRIKES = 21
_SAME_SPOT = 0.02
_SAME_DAY = timedelta(days=4)


@dataclass(frozen=True, eq=False)
class Protection:
    """One hedge. ``legs`` are its options, and ``contracts`` the same as positions if the fund's value is known.

    ``future`` is the notional of a short future, and ``premium`` what the legs cost, both over the fund's value.
    """

    name: str
    cocvar: float
    legs: tuple[Option, ...] = ()
    contracts: tuple[Position, ...] = ()
    premium: float = 0.0
    future: float = 0.0
    count: float = math.nan

    def gain(self, moves: Array) -> Array:
        """At expiry, for each simple return of the benchmark."""
        payoffs = (leg.notional * black_price(leg.kind == "call", 1 + moves, leg.strike, 0, 0) for leg in self.legs)
        return sum(payoffs, self.future * moves) - self.premium


def estimated_chain(analysis: Analysis, volatility: float, skew: float) -> Chain:
    """Premiums for the next monthly expiries. ``skew`` is the rise in volatility for a strike 10% lower."""
    check_number("The volatility", volatility, 0.01, 3)
    check_number("The skew", skew, -0.5, 0.5)
    spot, today = last_level(analysis, analysis.window.benchmark).price, trading_day(analysis)
    step = 10.0 ** math.floor(math.log10(spot / 40))
    strikes = np.unique(np.round(spot * np.linspace(0.8, 1.1, 31) / step) * step)
    volatilities = np.maximum(volatility + skew * (1 - strikes / spot) / 0.1, volatility / 2)
    tables = []
    for days in (30, 91, 182):
        month = today + timedelta(days=days)
        expiry = third_friday(month.year, month.month)
        for right in ("put", "call"):
            price = black_price(right == "call", spot, strikes, (expiry - today).days / 365, volatilities)
            tables.append(pd.DataFrame(dict(zip(COLUMNS, (expiry, strikes, right, price, price), strict=True))))
    return Chain(pd.concat(tables, ignore_index=True), "your volatility and skew", estimated=True)


def usable_quotes(analysis: Analysis, chain: Chain) -> pd.DataFrame:
    """The live quotes of the prices' own day, each with its ``volatility``. Another day's would mix two markets."""
    benchmark, today = analysis.window.benchmark, trading_day(analysis)
    spot, quotes = last_level(analysis, benchmark).price, chain.quotes
    if "date" in quotes and len(days := quotes["date"].dropna().unique()):
        day = min(days, key=lambda day: abs(day - today))
        if abs(day - today) > _SAME_DAY:
            raise NTSError(f"The quotes are of {day}, but the prices of {today}. Load both for the same day.")
        quotes = quotes[quotes["date"] == day]
    stated = quotes["spot"].median() if "spot" in quotes and quotes["spot"].notna().any() else spot
    if abs(stated / spot - 1) > _SAME_SPOT:
        raise NTSError(
            f"The chain's underlying stands at {stated:,.6g}, but {benchmark} at {spot:,.6g}. "
            "Load a chain on the benchmark, and prices for the same day."
        )
    quotes = quotes[(quotes["expiry"] > today) & (quotes["ask"] > 0) & ~(quotes["bid"] > quotes["ask"])]
    quotes = quotes.drop_duplicates(["expiry", "strike", "right"]).assign(bid=lambda table: table["bid"].fillna(0.0))
    years = np.array([(expiry - today).days / 365 for expiry in quotes["expiry"]])
    middle = (quotes["bid"] + quotes["ask"]) / 2
    volatility = implied_volatilities(quotes["right"] == "call", spot, quotes["strike"], years, middle)
    quotes = quotes.assign(years=years, volatility=volatility, moneyness=quotes["strike"] / spot)
    quotes = quotes[quotes["moneyness"].between(0.5, 1.5)].dropna(subset="volatility")
    if not quotes["right"].eq("put").any():
        raise NTSError(
            f"The chain has no live put near {benchmark}'s price of {spot:,.6g}. Check its underlying and date."
        )
    return quotes.reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Shop:
    """The hedges of the working portfolio that one expiry's ``quotes`` offer. Puts are bought at the ask."""

    analysis: Analysis
    all_quotes: pd.DataFrame
    expiry: date
    multiplier: float

    @cached_property
    def quotes(self) -> pd.DataFrame:
        return self.all_quotes[self.all_quotes["expiry"] == self.expiry]

    @property
    def years(self) -> float:
        return float(self.quotes["years"].iloc[0])

    @property
    def _most(self) -> float:
        return _MOST_COVER * max(net_gross_beta(self.analysis.fit.model, self.analysis.working)[1], 1.0)

    def _contract_size(self, multiplier: float) -> float:
        """One contract's notional over the fund's value; 0 while that is unknown."""
        level, value = last_level(self.analysis, self.analysis.window.benchmark), self.analysis.value
        return check_number("The multiplier", multiplier, 1e-6) * level.price * level.rate / value if value else 0.0

    def compare(self, target: float) -> list[Protection]:
        """The future, and each structure for which the chain has strikes."""
        found = [self.future(target)]
        for name, legs in STRUCTURES.items():
            picked = [self._nearest(right, strike) for right, strike, _ in legs]
            if None not in picked and len(set(picked)) == len(legs):
                rows, sides = self.quotes.loc[picked], np.array([side for _, _, side in legs], dtype=float)
                scale = self._sizer(rows).scale_for(sides, target, self._most)
                found.append(self._bought(name, rows, scale * sides, np.ceil))
        return found

    def future(self, target: float) -> Protection:
        """The smallest that meets the target, or else the one with the least risk."""
        analysis, benchmark = self.analysis, self.analysis.window.benchmark

        def cocvar(notional: float) -> float:
            return analysis.risk_of(with_notional(analysis, benchmark, notional)).cocvar

        safest = around_options(analysis, lambda model: hedge(model, analysis.working, [benchmark], **analysis.levels))
        notional, count = float(safest.sizes.iloc[0]), math.nan
        if analysis.risk.cocvar <= target:
            notional = 0.0
        elif cocvar(notional) < target:
            notional = brentq(lambda size: cocvar(size) - target, 0.0, notional, xtol=1e-10)
        root = index_future(benchmark)
        if size := self._contract_size(FUTURES[root].multiplier if root else 1.0):
            count = math.copysign(math.ceil(abs(notional) / size - 1e-9), notional)
            notional = count * size
        return Protection(FUTURE, cocvar(notional), future=notional, count=count)

    def best_mix(self, target: float | None = None, budget: float | None = None) -> Protection:
        """The cheapest puts for a target, or the safest for a premium of ``budget`` times the fund's value."""
        puts = self.quotes[self.quotes["right"].eq("put") & self.quotes["moneyness"].between(0.795, 1.005)]
        if puts.empty:
            raise NTSError("The chain has no puts struck from 80% to 100% of the price for this expiry.")
        rows = puts.sort_values("strike").iloc[:: math.ceil(len(puts) / _MOST_STRIKES)]
        costs = (rows["ask"] * rows["moneyness"] / rows["strike"]).to_numpy()
        mix = self._sizer(rows).best_mix(costs, self._most, target, budget)
        return self._bought(MIX, rows, mix, np.floor if target is None else np.ceil)

    def _nearest(self, right: str, moneyness: float) -> int | None:
        gaps = (self.quotes["moneyness"][self.quotes["right"] == right] - moneyness).abs()
        return int(gaps.idxmin()) if gaps.min() <= 0.04 else None

    def _options(self, rows: pd.DataFrame, notionals: Array) -> list[Option]:
        benchmark = self.analysis.window.benchmark
        options = [
            Option(benchmark, row.right, row.moneyness, row.years, row.volatility, notional, self._symbol(row))
            for row, notional in zip(rows.itertuples(), notionals.tolist(), strict=True)
        ]
        return [in_own_currency(option, self.analysis.workspace, self.analysis.window) for option in options]

    def _symbol(self, row: pd.Series) -> str:
        root = option_root(self.analysis.window.benchmark)
        if root.isalpha() and len(root) <= 6 and row.strike < 1e5:
            return occ_symbol(root, row.expiry, row.strike, row.right)
        return f"{root} {row.expiry} {row.strike:g} {row.right}"

    def _sizer(self, rows: pd.DataFrame) -> OptionSizer:
        analysis = self.analysis
        held, candidates = analysis.options_of(WORKING), self._options(rows, np.ones(len(rows)))
        levels = analysis.workspace.eta, analysis.workspace.zeta
        return OptionSizer(analysis.model, analysis.working, held, candidates, *levels, analysis.per_year)

    def _bought(self, name: str, rows: pd.DataFrame, notionals: Array, rounding: np.ufunc) -> Protection:
        analysis, counts = self.analysis, np.full(len(rows), np.nan)
        if size := self._contract_size(self.multiplier):
            counts = np.sign(notionals) * rounding((np.abs(notionals) / size).round(6))
            notionals = counts * size
        rows, counts, notionals = rows[notionals != 0], counts[notionals != 0], notionals[notionals != 0]
        legs = self._options(rows, notionals)
        paid = np.where(notionals > 0, rows["ask"], rows["bid"])
        options = [*analysis.options_of(WORKING), *legs]
        risk = tail_risk(
            analysis.model, analysis.working, **analysis.levels, options=options, periods_per_year=analysis.per_year
        )
        contracts = [
            Position(
                leg.label,
                quantity=count,
                price=(row.bid + row.ask) / 2,
                kind="option",
                underlying=leg.underlying,
                multiplier=self.multiplier,
                expiry=row.expiry,
                strike=row.strike,
                right=row.right,
            )
            for leg, row, count in zip(legs, rows.itertuples(), counts.tolist(), strict=True)
            if size
        ]
        premium = float(notionals @ (paid * rows["moneyness"] / rows["strike"]))
        return Protection(
            name,
            risk.cocvar,
            tuple(legs),
            tuple(contracts),
            premium,
            count=counts[counts > 0].sum() if size else math.nan,
        )

    @property
    def payoff_caution(self) -> str:
        """Names the held options that expire before these; blank if there are none."""
        days = round(365 * self.years)
        return expiry_caution(self.analysis.options_of(WORKING), self.years, f"the chart's {days} days")

    def table(self, hedges: list[Protection], target: float | None) -> pd.DataFrame:
        """Money is over the fund's value. A year's cost is that of rolling options which expire worthless."""
        rows = {
            each.name: {
                "count": each.count,
                "premium": each.premium,
                "yearly": each.premium / self.years,
                "cocvar": each.cocvar,
                "removed": self.analysis.risk.cocvar - each.cocvar,
                "upside": -float(each.gain(np.array([RALLY]))[0]),
                "met": target is None or each.cocvar <= target + 5e-5,
            }
            for each in hedges
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def payoffs(self, hedges: list[Protection]) -> pd.DataFrame:
        """The book's gain by expiry against the benchmark's move, with each holding moving by its beta."""
        analysis, model = self.analysis, self.analysis.fit.model
        moves = np.linspace(-0.3, 0.2, 101)
        book = (net_gross_beta(model, analysis.working)[2] - analysis.workspace.relative) * moves
        for option in analysis.options_of(WORKING):
            beta = net_gross_beta(model, {option.underlying: 1.0})[2]
            book = book + option.notional * unit_gain(option, np.log1p((beta * moves).clip(-0.99)), self.years)
        return pd.DataFrame({"Unhedged": book, **{each.name: book + each.gain(moves) for each in hedges}}, moves)
