"""The Backtest and Model fit pages, on a book that is long, short and partly estimated."""

from dataclasses import replace

import pytest

from nts_core.analysis.default_backtest import model_record
from nts_core.report.tables.backtest_tables import record_line
from nts_core.workspace.starting import new_workspace
from tests.pages.driving import analysis, click, errors, open_app, widget
from tests.workspace.awkward import awkward, loaded


def test_the_ranking_holds_the_record_that_reports_quote():
    app = open_app("backtest", replace(new_workspace(loaded(), "SPX", awkward(), volatility="adaptive"), relative=True))
    click(app, "Run the backtest")
    assert app.session_state["session"].jobs["backtest"].finished.wait(120)
    app.run()
    assert (errors(app), list(app.exception)) == ("", [])
    ranking, seen = app.main.dataframe[0].value.set_index("Model"), analysis(app)
    assert ranking["Score"].is_monotonic_increasing
    assert ranking.at["Filtered historical", "Score"] == 1

    record, returns = model_record(seen, seen.current), seen.history.returns
    active = returns.mul(seen.current).sum(axis=1) - returns[seen.model.benchmark]
    assert record.forecasts["portfolio_return"].to_numpy() == pytest.approx(active[record.forecasts.index].to_numpy())
    assert ranking.at["Adaptive", "Breaches"] == record.breaches
    assert record.verdict in record_line(record, "day")
    assert any(text.value.startswith(record.verdict) for text in app.main.markdown)


def test_model_fit_offers_every_estimator_and_marks_estimated_holdings():
    app = open_app("model_fit", new_workspace(loaded(), "SPX", awkward()))
    for label, volatility in (("Tomorrow, by EWMA", "ewma"), ("Tomorrow", "adaptive")):
        widget(app.main.selectbox, "Model").set_value(label).run()
        seen = analysis(app)
        assert (seen.fit.volatility, seen.workspace.model_chosen) == (volatility, True)
    table = app.main.dataframe[0].value.set_index("Series")
    assert seen.estimated
    assert table.index.tolist() == [seen.label(name) for name in seen.model.names]
    assert table.iloc[:, 0].to_numpy() == pytest.approx(100 * seen.window.returns.mean().to_numpy())
    widget(app.number_input, "Fix α").set_value(1.4).run()
    assert analysis(app).model.alpha == 1.4
