"""A book in a workspace: matched and valued again as the prices change, and all of it accounted for."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis.fit_inputs import fit_key
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.readers import read_book
from nts_core.workspace import pricing, starting
from nts_core.workspace.links import view_parameters, workspace_from_view
from nts_core.workspace.starting import bring_to_newest, new_workspace, with_prices
from nts_core.workspace.workspace import sample_workspace
from tests.fake_yahoo import FakeYahoo, made_up_prices
from tests.market.made_up import late_market
from tests.workspace.awkward import NOW, PRICES, THEN, awkward, by_hand, loaded


@pytest.fixture(scope="module")
def analysis():
    return nts.analyse(new_workspace(loaded(), "SPX", awkward()))


def test_the_book_is_brought_forward_in_the_base_currency(analysis):
    worth = by_hand(NOW)
    assert (analysis.value, analysis.currency) == (pytest.approx(worth.sum()), "USD")
    assert analysis.current[worth.index].tolist() == pytest.approx((worth / worth.sum()).tolist())
    assert analysis.quotes.loc["SAP.DE", ["price", "date", "currency"]].tolist() == [
        pytest.approx(NOW["SAP.DE"]),
        NOW.name,
        "EUR",
    ]
    assert analysis.quotes.at["SAP.DE", "rate"] == pytest.approx(NOW["EURUSD"])
    np.testing.assert_allclose(
        analysis.window.returns["SAP.DE"], np.log(PRICES["SAP.DE"] * PRICES["EURUSD"]).diff()[1:], atol=1e-12
    )
    assert "EURUSD" not in analysis.names


def test_it_can_be_kept_as_stated_with_todays_prices_for_orders(analysis):
    stated = nts.analyse(replace(analysis.workspace, answers=BookAnswers(as_stated=True)))
    assert stated.value == pytest.approx(by_hand(THEN).sum())
    assert stated.quotes.at["KO", "price"] == pytest.approx(NOW["KO"])
    assert "as stated on" in stated.coverage_line
    assert analysis.earlier[THEN.name.date()].tolist() == pytest.approx(stated.current.tolist())


def test_another_base_currency_changes_the_money_and_not_the_weights(analysis):
    space = analysis.workspace
    euros = nts.analyse(
        replace(space, settings=replace(space.settings, currency="EUR"), answers=BookAnswers(cash=["FISV"]))
    )
    assert (euros.value, euros.currency) == (pytest.approx(analysis.value / NOW["EURUSD"]), "EUR")
    assert euros.current.tolist() == pytest.approx(analysis.current.tolist())


def test_the_account_adds_up(analysis):
    gross = by_hand(NOW).abs().sum()
    account = analysis.account
    assert (account.estimated, account.left_out) == pytest.approx((20 * NOW["NEW"] / gross, 500 / gross))
    assert account.measured + account.estimated + account.left_out == pytest.approx(1)
    assert account.table["value"].sum() == pytest.approx(analysis.value)
    assert account.table["status"][["NEW", "FISV", "KO"]].tolist() == ["estimated", "left out", "measured"]
    assert (analysis.estimated, analysis.label("NEW"), analysis.label("KO")) == (("NEW",), "NEW (est.)", "KO")
    assert "NEW" in analysis.history_note(analysis.current)
    assert analysis.history_note({"KO": 1.0}) == ""


def test_mild_warnings_leave_out_what_the_account_tells(analysis):
    assert len(analysis.warnings) == 4
    assert [text[:19] for text in analysis.mild_warnings] == ["The window is short"]


def test_a_future_that_is_left_out_counts_by_its_notional():
    book = Book([Position("KO", value=600), Position("GCZ2", value=0, kind="future", exposure=-400)])
    analysis = nts.analyse(new_workspace(loaded(), "SPX", book))
    assert analysis.account.left_out == pytest.approx(0.4)
    assert "GCZ2" in analysis.grave_warnings[0]


def test_the_order_of_loading_does_not_matter(analysis):
    first = sample_workspace().with_book(awkward())
    later = with_prices(first, analysis.workspace.data, "SPX")
    pd.testing.assert_series_equal(later.current, analysis.workspace.current)
    assert (later.value, list(later.unmatched), later.name) == (analysis.value, ["FISV"], "Awkward fund")


def test_a_book_that_nothing_matches_never_passes_for_equal_weights():
    space = sample_workspace().with_book(read_book("Ticker,Value\nNEW,600\nFI,400"))
    waiting = nts.analyse(space)
    assert (waiting.holds_nothing_loaded, waiting.value, waiting.account.left_out) == (True, None, 1)
    assert "equal weights, not for your holdings" in waiting.grave_warnings[0]
    assert replace(space, data=loaded(), settings=nts.Settings("SPX")).current.to_dict() == {"NEW": 0.6, "FI": 0.4}


def test_answers_take_effect_and_are_remembered(analysis):
    mapped = replace(analysis.workspace, answers=BookAnswers(tickers={"FISV": "FI"}))
    assert (mapped.unmatched, mapped.with_book(awkward()).current["FI"]) == ({}, mapped.current["FI"])
    proxied = nts.analyse(replace(analysis.workspace, answers=BookAnswers(proxies={"FISV": "FI"})))
    assert proxied.estimated == ("NEW", "FISV")
    assert (proxied.current["FISV"], proxied.current["FI"]) == (pytest.approx(mapped.current["FI"]), 0)
    assert proxied.risk.cocvar == pytest.approx(nts.analyse(mapped).risk.cocvar, rel=0.01)
    assert list(proxied.history.returns) == list(proxied.window.returns)


def test_a_newly_matched_holding_is_not_sold_by_the_draft():
    space = replace(new_workspace(loaded(), "SPX", read_book("KO 40%, XOM 40%, FISV 20%")), working={"KO": 1})
    assert replace(space, answers=BookAnswers({"FISV": "FI"})).working.to_dict() == pytest.approx(
        {"KO": 0.8, "FI": 0.2}
    )


def test_foreign_cash_is_converted_and_carries_its_exchange_rate():
    book = Book([Position("KO", value=600), Position("Euros", value=400, currency="EUR", kind="cash")], currency="USD")
    analysis = nts.analyse(new_workspace(loaded(), "SPX", book))
    assert analysis.value == pytest.approx(600 + 400 * NOW["EURUSD"])
    assert analysis.current["(cash) EUR"] == pytest.approx(400 * NOW["EURUSD"] / analysis.value)
    np.testing.assert_allclose(analysis.window.returns["(cash) EUR"], np.log(PRICES["EURUSD"]).diff()[1:], atol=1e-12)
    assert analysis.grave_warnings == ()
    best = nts.optimise(analysis.model, **analysis.choice_arguments)
    assert best.weights["(cash) EUR"] == pytest.approx(analysis.current["(cash) EUR"])


def test_a_young_holding_shortens_neither_the_window_nor_the_history():
    space = new_workspace(loaded(), "SPX", awkward(), start=PRICES.index[260])
    analysis = nts.analyse(space)
    assert (analysis.estimated, len(analysis.window.returns), len(analysis.history.returns)) == ((), 139, 399)
    assert analysis.history.estimates.index.tolist() == ["NEW"]
    assert analysis.history.prices["NEW"].count() == 150


def test_an_edit_redoes_nothing(analysis, monkeypatch):
    before = analysis.account, analysis.history, analysis.quotes, analysis.warnings
    monkeypatch.setattr(pricing, "keep_ledger", None)
    edited = replace(analysis, workspace=replace(analysis.workspace, working={"KO": 1.0}))
    assert fit_key(edited.workspace) == fit_key(analysis.workspace)
    assert all(new is old for new, old in zip((edited.account, edited.history, edited.quotes), before, strict=False))


def test_books_on_complete_prices_share_a_fit_and_a_young_holding_does_not(analysis):
    plain = nts.Workspace(analysis.workspace.data, nts.Settings("SPX"))
    one, other, young = (fit_key(replace(plain, current={name: 1})) for name in ("KO", "XOM", "NEW"))
    assert one == other != young
    assert fit_key(replace(sample_workspace(), current={"KO": 0.5, "PG": 0.5})) == fit_key(sample_workspace())


def test_given_weights_set_the_book_aside_and_a_given_value_stays(analysis):
    assert replace(analysis.workspace, current={"KO": 1}).book is None
    typed = replace(replace(analysis.workspace, value=5e6), answers=BookAnswers(as_stated=True))
    assert nts.open_workspace(nts.save_workspace(typed)).value == typed.value == 5e6
    assert nts.analyse(typed).account.table["value"].sum() == pytest.approx(5e6)
    assert analysis.workspace.with_book(read_book("KO 100%")).value is None


def test_a_held_constant_series_is_cash():
    prices = PRICES[["SPX", "KO"]].assign(MMF=1.0)
    analysis = nts.analyse(new_workspace(prices, "SPX", read_book("KO 60%, MMF 40%")))
    assert analysis.current.to_dict() == pytest.approx({"KO": 0.6, nts.CASH: 0.4})
    assert (analysis.grave_warnings, analysis.account.measured) == ((), 1)


def test_unlike_currencies_are_not_added_without_a_rate():
    analysis = nts.analyse(new_workspace(loaded(PRICES.drop(columns="EURUSD")), "SPX", awkward()))
    assert (analysis.holds_nothing_loaded, analysis.workspace.pricing.lacking_rates) == (True, ["EUR"])
    assert np.isnan(analysis.quotes.at["SAP.DE", "rate"])
    weights = nts.analyse(analysis.workspace.with_book(read_book("SAP.DE 50%, KO 50%")))
    assert "SAP.DE are in EUR, not USD" in weights.grave_warnings[0]


def test_a_books_price_shows_that_london_prices_are_in_pounds():
    data = loaded(PRICES[["KO", "XOM"]].set_axis(["^FTSE", "BP.L"], axis=1))
    for stated, unit in ((NOW["XOM"], "GBP"), (NOW["XOM"] / 100, "GBp")):
        book = Book([Position("BP.L", quantity=10, price=stated, currency="GBP")])
        assert new_workspace(data, "^FTSE", book).pricing.units["BP.L"] == unit


def test_a_holding_whose_prices_stopped_is_named():
    prices = PRICES[["SPX", "KO", "XOM"]].copy()
    prices.iloc[-40:, 2] = np.nan
    analysis = nts.analyse(new_workspace(prices, "SPX", read_book("KO 60%, XOM 40%")))
    assert analysis.grave_warnings[0].startswith(f"Prices have stopped for XOM ({prices.index[-41]:%Y-%m-%d})")


def test_a_lag_is_a_grave_warning_only_while_it_is_held_and_unmended():
    def warned(weights, **settings):
        return nts.analyse(replace(new_workspace(late_market(), "IDX", **settings), current=weights)).grave_warnings

    assert "close at different times" in warned({"EARLY": 1})[0]
    assert warned({"SAME": 1}) == warned({"EARLY": 1}, closes="aligned") == warned({"EARLY": 1}, closes="weekly") == ()


def test_own_prices_open_on_the_adaptive_model_unless_one_was_chosen():
    own = with_prices(sample_workspace(), loaded(), "SPX")
    assert own.settings.volatility == "adaptive"
    assert with_prices(own, nts.load_sample(), "SP500").settings == sample_workspace().settings
    assert with_prices(replace(sample_workspace(), model_chosen=True), loaded(), "SPX").settings.volatility is None
    assert new_workspace(loaded(), "SPX").settings.volatility is None


def test_newer_files_move_the_window_and_the_book(analysis):
    old = new_workspace(loaded(PRICES.iloc[:350]), "SPX", awkward(), start=PRICES.index[100], end=PRICES.index[349])
    new = bring_to_newest(old, loaded(PRICES.iloc[340:]))
    assert (new.settings.start, new.settings.end) == (PRICES.index[150].date(), NOW.name.date())
    assert new.value == pytest.approx(analysis.value) != old.value
    with pytest.raises(nts.NTSError, match="Give newer files"):
        bring_to_newest(old)


def test_earlier_books_of_the_same_fund_stay_on_record():
    undated = new_workspace(loaded(PRICES.iloc[:350]), "SPX", read_book("KO 60%, XOM 40%"))
    later = bring_to_newest(undated, loaded()).with_book(replace(read_book("KO 50%, XOM 50%"), date=NOW.name))
    (day, weights), *others = nts.analyse(later).earlier.items()
    assert (day, weights["KO"], others) == (PRICES.index[349].date(), 0.6, [])
    assert later.with_book(read_book("FI 100%")).books_on_record == ()


def test_yahoo_prices_come_with_their_rates_and_can_be_renewed_and_linked(tmp_path, monkeypatch):
    book = read_book("Ticker,Shares\nAAPL,10\nVOD.L,1000")
    with FakeYahoo(tmp_path) as yahoo:
        yahoo.add("^GSPC"), yahoo.add("AAPL", last=200.0), yahoo.add("VOD.L", currency="GBp", last=70.0)
        yahoo.add("GBPUSD=X", 1.25 + 0 * made_up_prices("GBPUSD=X"))
        data, symbol = starting.download_for(nts.Settings("^gspc"), book.symbols(), "2023-01-03", "2023-12-28", book)
        space = with_prices(sample_workspace().with_book(book), data, symbol)
        assert space.value == pytest.approx(2000 + 700 * 1.25)
        link = view_parameters(replace(space, relative=True), space.current)
        linked = workspace_from_view(link)
        assert view_parameters(linked, linked.current) == link
        assert (link["tickers"], link["volatility"], linked.relative) == ("^GSPC,AAPL,VOD.L", "adaptive", True)
        assert nts.analyse(linked).window.returns.equals(nts.analyse(space).window.returns)
        old_link = {key: link[key] for key in ("source", "benchmark", "tickers", "start", "end")}
        assert nts.analyse(workspace_from_view(old_link)).window.currency == ""
        monkeypatch.setattr(starting, "today", lambda: date(2024, 12, 31))
        renewed = nts.analyse(bring_to_newest(space))
    assert (renewed.window.prices.index[-1].date(), len(renewed.window.returns)) == (date(2024, 12, 31), 257)
    assert not any("mixed" in text for text in (*renewed.warnings, *renewed.data_notes))
