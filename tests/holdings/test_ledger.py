"""A book that lives through days, against an accountant who knows its true units and cash."""

from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import nts_core as nts
from nts_core.report.tables.trade_tables import trade_table
from tests.holdings.accountant import FUTURE, SHARES, Accountant, World


def read(frame):
    return nts.read_prices(("prices.csv", frame.to_csv().encode()))


class Fund(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 99), dated=st.booleans(), priced=st.booleans())
    def open(self, seed, dated, priced):
        self.world = World(seed)
        self.truth = Accountant(self.world)
        self.late = set()
        self.delisted = set()
        self.base = "USD"
        book = nts.read_book(self.truth.statement(dated, priced))
        self.space = nts.new_workspace(read(self.world.history()), "SPX", book, volatility="adaptive")
        self.seen = self.world.today

    def refresh(self, lacking=(), overlap=5):
        """The vendor's file reaches back to the oldest price that is still missing, and a little further."""
        self.late = set(lacking) | self.delisted
        ends = [self.space.data.prices[name].last_valid_index() for name in (*SHARES, "SPX") if name not in self.late]
        history = self.world.history()
        first = history.index.get_loc(min(ends)) + 1 - overlap
        self.space = nts.bring_to_newest(self.space, read(history.iloc[first:].drop(columns=list(self.late))))

    def is_current(self):
        return not self.late - {"SPARE"}

    @rule(days=st.integers(1, 4), lacking=st.sampled_from([(), (), ("SPARE",), ("AAA",), ("CCC.DE", "SPARE")]))
    def days_pass(self, days, lacking):
        for _ in range(days):
            self.truth.pass_day()
        self.refresh(lacking)

    @precondition(is_current)
    @rule()
    def one_day_comes_alone(self):
        self.truth.pass_day()
        self.refresh(self.late, overlap=0)

    @precondition(is_current)
    @rule(ticker=st.sampled_from(SHARES), ratio=st.sampled_from([2, 4, 1.5, 0.1]), overlap=st.sampled_from([1, 5]))
    def split(self, ticker, ratio, overlap):
        self.truth.split(ticker, ratio)
        self.truth.pass_day()
        self.refresh(overlap=overlap)

    @precondition(is_current)
    @rule(ticker=st.sampled_from(SHARES))
    def dividend(self, ticker):
        self.world.rescale(ticker, 0.99)
        self.truth.pass_day()
        self.refresh()

    @precondition(lambda self: len(self.world.rows) > 145)
    @rule()
    def delist(self):
        self.delisted.add("BBB")
        self.days_pass(4, ())

    @rule(base=st.sampled_from(["USD", "EUR"]))
    def change_base(self, base):
        self.base = base
        self.space = replace(self.space, settings=replace(self.space.settings, currency=base))

    @precondition(is_current)
    @rule(dated=st.booleans(), priced=st.booleans())
    def new_statement(self, dated, priced):
        self.space = self.space.with_book(nts.read_book(self.truth.statement(dated, priced)))

    @precondition(is_current)
    @rule(deposit=st.sampled_from([-50_000, 200_000]))
    def state_the_funds_value(self, deposit):
        self.truth.cash[self.base] += deposit
        self.space = replace(self.space, value=self.truth.value(self.base))

    @precondition(is_current)
    @rule(ticker=st.sampled_from(SHARES), factor=st.sampled_from([0.5, 1.5]))
    def place_orders(self, ticker, factor):
        before = self.truth.units[ticker]
        for name, units in self.orders(ticker, factor).items():
            self.truth.trade(name, units)
        assert self.truth.units[ticker] == pytest.approx(factor * before, rel=0.002, abs=1)
        self.new_statement(dated=True, priced=True)

    @rule()
    def reopen(self):
        self.space = nts.open_workspace(nts.save_workspace(self.space))

    def orders(self, ticker, factor, analysis=None):
        analysis = analysis or nts.analyse(self.space)
        target = analysis.current.copy()
        cash = target.get(nts.CASH, 0.0) + (1 - factor) * target[ticker]
        target[ticker] *= factor
        target[nts.CASH] = cash
        draft = replace(analysis, workspace=replace(self.space, working=target))
        return trade_table(draft)[1].orders["shares"].to_dict()

    @invariant()
    def agrees_or_warns(self):
        analysis = nts.analyse(self.space)
        assert analysis.window.returns.index[-1] == self.world.today
        weights = self.truth.exposures() / self.truth.value()
        if late := self.late - {"SPARE"}:
            # A late holding keeps its last price. That is always said, and gravely unless it hardly matters.
            assert all(any(name in text for text in analysis.warnings) for name in late)
            if not any(name in text for text in analysis.grave_warnings for name in late):
                assert analysis.value == pytest.approx(self.truth.value(self.base), rel=0.015)
            return
        assert not [text for text in analysis.grave_warnings if "exchange-rate risk" not in text]
        assert analysis.value == pytest.approx(self.truth.value(self.base), rel=1e-7)
        pd.testing.assert_series_equal(analysis.current[weights.index], weights, check_names=False, rtol=1e-7)
        for ticker in ("AAA", FUTURE):
            assert self.orders(ticker, 0.0, analysis) == {ticker: pytest.approx(-self.truth.units[ticker])}


TestFund = Fund.TestCase
TestFund.settings = settings(
    max_examples=15, stateful_step_count=10, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
