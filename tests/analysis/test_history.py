from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.analysis import confidence_intervals, history
from nts_core.analysis.window_checks import window_warnings
from nts_core.report.figures.history import change_bars, crises_chart, replay_bars, timeline_chart, waterfall
from nts_core.report.tables.history_tables import change_table, crises_table, timeline_table
from nts_core.report.text import history_wording, interval_wording

PRICES = nts.load_sample().prices.loc["2017":"2021", ["SP500", "AAPL", "KO", "XOM"]]
YOUNG = PRICES.assign(XOM=PRICES["XOM"].where(PRICES.index >= "2020-06-01"))
BOOK = pd.Series({"AAPL": 0.8, "KO": -0.3, "XOM": 0.3, nts.CASH: 0.2})


def workspace(prices=PRICES, volatility="adaptive", start="2019-01-02", end=None, **fields):
    data = nts.read_prices(("p.csv", prices.to_csv().encode()))
    return nts.Workspace(data, nts.Settings("SP500", start, end, volatility=volatility), **fields)


def book_of(day, **shares):
    rows = "".join(f"{name},{count},{count * PRICES.at[day, name]},{day}\n" for name, count in shares.items())
    return nts.read_book("Ticker,Shares,Market Value,Date\n" + rows)


@pytest.mark.parametrize("relative", [False, True])
def test_history_and_change_end_on_the_headline(relative):
    analysis = nts.analyse(workspace(YOUNG, current=BOOK, relative=relative, risk_limit=0.01, value=1e6))
    line, dated, headline = (
        history.timeline(analysis, 1),
        history.change_between(analysis),
        analysis.current_risk.cocvar,
    )
    assert (line.today.cocvar, dated.change.after) == pytest.approx((headline, headline), abs=1e-12)
    assert line.days["cocvar"].iloc[-1] == pytest.approx(headline, rel=0.15)
    assert dated.start == date(2021, 11, 30)
    assert "XOM" in history_wording.timeline_notes(analysis, line)[-1]
    assert "limit is broken" in history_wording.headroom_sentence(analysis)
    assert f"to {headline:.2%}" in history_wording.change_sentence(analysis, dated)
    assert "XOM (est.)" in change_table(analysis, dated).frame["Holding"].tolist()
    assert "XOM (est.)" in change_bars(analysis, dated).data[0].y
    assert len(timeline_table(analysis, line).frame) == len(timeline_chart(analysis, line).data[0].y) == 253
    steps = waterfall(dated).data[0]
    assert steps.base[-2] + steps.x[-2] == pytest.approx(headline)


def test_under_the_papers_model_the_line_is_the_adaptive_one_and_says_so():
    paper, adaptive = (nts.analyse(workspace(volatility=volatility)) for volatility in (None, "adaptive"))
    line = history.timeline(paper, 1)
    assert line.today.cocvar == adaptive.current_risk.cocvar
    assert f"{paper.current_risk.cocvar:.2%} for the window" in history_wording.timeline_notes(paper, line)[1]


@pytest.mark.parametrize(("most", "followed"), [(3, "garch"), (2, "adaptive")])
def test_garch_is_followed_through_time_unless_the_book_is_wide(monkeypatch, most, followed):
    monkeypatch.setattr(history, "_MOST_SLOW_SERIES", most)
    garch = nts.analyse(workspace(volatility="garch"))
    line = history.timeline(garch, 1)
    assert line.today.cocvar == nts.analyse(workspace(volatility=followed)).current_risk.cocvar
    told = history_wording.timeline_sentence(garch, line), " ".join(history_wording.timeline_notes(garch, line))
    assert ["adaptive model's" in text for text in told] == [followed == "adaptive"] * 2


def test_trades_are_told_from_drift():
    def change(**later):
        space = workspace().with_book(book_of("2021-06-01", AAPL=100, KO=200, XOM=50))
        return history.change_between(nts.analyse(space.with_book(book_of("2021-12-01", **later))), date(2021, 7, 1))

    held, traded = change(AAPL=100, KO=200, XOM=50), change(AAPL=300, KO=20, XOM=50)
    assert held.books == (date(2021, 6, 1), None)
    assert held.change.by_cause["drift"] > 1e-4
    assert held.change.by_cause["trades"] == pytest.approx(0, abs=1e-9)
    assert traded.change.by_cause["trades"] > 1e-3
    assert traded.change.before == pytest.approx(held.change.before)


@pytest.mark.parametrize("dates", [("2021-06-01", "2021-06-01"), ("2017-01-10", None), (None, "2030-01-01")])
def test_dates_without_a_model_are_refused(dates):
    with pytest.raises(nts.NTSError, match="Choose"):
        history.change_between(nts.analyse(workspace()), *dates)


def test_a_crisis_is_replayed_from_real_prices_and_priced_in_its_own_conditions():
    analysis = nts.analyse(workspace(current=BOOK, value=1e6))
    table = history.crises(analysis)
    assert table.index.tolist() == ["February 2018", "Late 2018", "March 2020 pandemic"]
    row, moves = table.iloc[-1], PRICES.loc["2020-03-23"] / PRICES.loc["2020-02-19"] - 1
    assert (row["benchmark"], row["portfolio"]) == pytest.approx((moves["SP500"], (moves * BOOK).sum()))
    then = nts.fit(nts.log_returns(PRICES[: row["wildest"]]), "SP500", volatility="adaptive").model
    assert row["cocvar"] == pytest.approx(nts.tail_risk(then, BOOK).cocvar)
    assert row["cocvar"] > 3 * analysis.current_risk.cocvar
    behind = history.crises(replace(analysis, workspace=replace(analysis.workspace, relative=True)))
    assert behind["portfolio"].tolist() == pytest.approx((table["portfolio"] - table["benchmark"]).tolist())
    assert "Estimated" not in crises_table(analysis, table).frame


def test_a_young_holding_shortens_no_replay_and_is_marked():
    analysis = nts.analyse(workspace(YOUNG, current=pd.Series({"XOM": 1.0})))
    table, worst = history.crises(analysis), history.worst_falls(analysis, analysis.current, 1)
    assert worst.index[0] == "2020-03-16"
    beta = analysis.history.estimates.at["XOM", "beta"]
    assert np.log1p(table["portfolio"]).tolist() == pytest.approx((beta * np.log1p(table["benchmark"])).tolist())
    assert table["estimated"].tolist() == [1, 1, 1]
    assert "100.0% of it estimated" in history_wording.crises_sentence(analysis, table)
    assert replay_bars(analysis, worst).data[1].y[0].endswith("est.)")
    assert crises_chart(analysis, table, 0.05).data[0].y[-1].endswith("est.)")


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [("2019-01-02", None, []), ("2020-03-19", None, ["short", "2020-03-16"]), (None, "2020-02-14", ["2020-03-16"])],
)
def test_a_window_that_is_short_or_just_misses_a_crash_is_told(start, end, expected):
    found = window_warnings(PRICES, nts.select_window(workspace().data, "SP500", start=start, end=end))
    assert len(found) == len(expected)
    assert all(word in text for word, text in zip(expected, found, strict=True))


@pytest.mark.parametrize("volatility", [None, "adaptive"])
def test_the_quick_interval_agrees_with_the_bootstrap(volatility):
    analysis = nts.analyse(workspace(volatility=volatility, current=BOOK))
    full = nts.resample_risk(analysis.window.returns, "SP500", BOOK, volatility=volatility, resamples=400)
    assert confidence_intervals.interval(analysis).to_numpy() == pytest.approx(full.interval().to_numpy(), rel=0.15)


def test_the_promise_rests_on_the_fair_figure():
    def choose(fold):
        return [nts.optimise(fold.model, **fold.choice_arguments).weights, fold.current]

    analysis = nts.analyse(workspace(relative=True))
    best, kept = confidence_intervals.fair_figures(analysis, choose, choose(analysis))
    assert best.fitted.cocvar < best.cocvar
    assert f"{1 - best.cocvar / analysis.current_risk.cocvar:.0%} below" in interval_wording.fair_sentence(
        analysis, best
    )
    assert kept.cocvar == pytest.approx(analysis.current_risk.cocvar)
    assert "no real change" in interval_wording.fair_sentence(analysis, kept)
    short = nts.analyse(workspace(start="2021-09-20"))
    assert confidence_intervals.fair_figures(short, choose, choose(short)) is None
