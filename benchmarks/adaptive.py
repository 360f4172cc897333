"""How fast the adaptive model fits and is backtested."""

from collections.abc import Iterator
from functools import partial

import nts_core as nts
from benchmarks.common import DOW, SAMPLE, WIDE, available, paper_window, prices, seconds
from benchmarks.scorecard import market, portfolios


def rows() -> Iterator[tuple[str, str]]:
    for name in filter(available, (DOW if available(DOW) else SAMPLE, WIDE)):
        returns = paper_window(name)
        fit = partial(nts.fit, returns, returns.columns[0], volatility="adaptive")
        yield f"The adaptive fit, {returns.shape[1] - 1} stocks", f"{1e3 * seconds(fit, 5):.0f} ms"
    returns = market(DOW) if available(DOW) else nts.log_returns(prices(SAMPLE).prices)
    books = portfolios(returns)
    run = partial(nts.backtest_portfolios, returns, returns.columns[0], books)
    years = (len(returns) - 1000) / 252
    yield f"Adaptive backtests of {len(books)} portfolios over {years:.0f} years", f"{seconds(run):.1f} s"
