"""Relative tail risk under a normal tempered stable market model.

Everything is in fractions per period, with losses positive. The names here are the public interface.
"""

from nts_core.analysis.analysis import Analysis, analyse
from nts_core.analysis.reconciliation import Account
from nts_core.common import CASH
from nts_core.errors import AmbiguousInput, NTSError
from nts_core.holdings.answers import BookAnswers
from nts_core.holdings.book import Book, Position
from nts_core.holdings.match_suggestions import Likely, likely_matches
from nts_core.holdings.option import Option
from nts_core.holdings.valuation import Valuation, value_book
from nts_core.market.prices import PriceData
from nts_core.market.quality.flags import Flag
from nts_core.market.returns import log_returns
from nts_core.market.sources.sample import load_sample
from nts_core.market.sources.yahoo import download_prices
from nts_core.market.window.selection import Window, select_window
from nts_core.model.distribution import StandardNTS
from nts_core.model.fitting import Fit, fit
from nts_core.model.market import Exposure, NTSModel
from nts_core.model.subordinator import Subordinator
from nts_core.optimisation.budgeting import Budget, budget_risk
from nts_core.optimisation.conflicts import restore_limits
from nts_core.optimisation.constraints.feasible_set import check_limits
from nts_core.optimisation.constraints.limits import GroupLimit, Limits
from nts_core.optimisation.frontier import Frontier, efficient_frontier, turnover_curve
from nts_core.optimisation.objectives import Optimum, optimise
from nts_core.portfolio.best_trades import best_trades
from nts_core.portfolio.editing import set_weights
from nts_core.portfolio.hedging import Hedge, MarketSplit, hedge, market_split, rank_hedges
from nts_core.portfolio.orders import TradeList, trade_list
from nts_core.readers import Holdings, SortedFiles, preview_file, read_book, read_holdings, read_prices, sort_files
from nts_core.report.figures import results as _results  # noqa: F401 (it tells results how to plot)
from nts_core.report.writers.excel import excel_report
from nts_core.report.writers.html import html_report
from nts_core.risk.attribution import Change, explain_change
from nts_core.risk.factors import FactorRisk, factor_risk
from nts_core.risk.historical import HistoricalRisk, historical_risk
from nts_core.risk.measures import PlainRisk, TailRisk, gaussian_risk, plain_risk, tail_risk
from nts_core.risk.shocks.stress_tests import Stress, shock_test, stress_test
from nts_core.risk.simulation import SimulatedRisk, simulate_risk, simulation_runs
from nts_core.risk.stress import horizon_risk, worst_periods
from nts_core.validation.backtesting import Backtest, backtest, backtest_portfolios
from nts_core.validation.confidence_intervals import Resampling, resample_risk
from nts_core.validation.cross_validation import Fair, fair_risk
from nts_core.validation.history import risk_history
from nts_core.validation.strategies import StrategyComparison, compare_strategies
from nts_core.version import __version__
from nts_core.workspace.choices import Shock
from nts_core.workspace.policy import Policy
from nts_core.workspace.settings import Settings
from nts_core.workspace.starting import bring_to_newest, new_workspace
from nts_core.workspace.storage.store import open_saved
from nts_core.workspace.storage.workspace_file import open_workspace, save_workspace
from nts_core.workspace.workspace import Workspace

__all__ = [
    "CASH",
    "Account",
    "AmbiguousInput",
    "Analysis",
    "Backtest",
    "Book",
    "BookAnswers",
    "Budget",
    "Change",
    "Exposure",
    "FactorRisk",
    "Fair",
    "Fit",
    "Flag",
    "Frontier",
    "GroupLimit",
    "Hedge",
    "HistoricalRisk",
    "Holdings",
    "Likely",
    "Limits",
    "MarketSplit",
    "NTSError",
    "NTSModel",
    "Optimum",
    "Option",
    "PlainRisk",
    "Policy",
    "Position",
    "PriceData",
    "Resampling",
    "Settings",
    "Shock",
    "SimulatedRisk",
    "SortedFiles",
    "StandardNTS",
    "StrategyComparison",
    "Stress",
    "Subordinator",
    "TailRisk",
    "TradeList",
    "Valuation",
    "Window",
    "Workspace",
    "__version__",
    "analyse",
    "backtest",
    "backtest_portfolios",
    "best_trades",
    "bring_to_newest",
    "budget_risk",
    "check_limits",
    "compare_strategies",
    "download_prices",
    "efficient_frontier",
    "excel_report",
    "explain_change",
    "factor_risk",
    "fair_risk",
    "fit",
    "gaussian_risk",
    "hedge",
    "historical_risk",
    "horizon_risk",
    "html_report",
    "likely_matches",
    "load_sample",
    "log_returns",
    "market_split",
    "new_workspace",
    "open_saved",
    "open_workspace",
    "optimise",
    "plain_risk",
    "preview_file",
    "rank_hedges",
    "read_book",
    "read_holdings",
    "read_prices",
    "resample_risk",
    "restore_limits",
    "risk_history",
    "save_workspace",
    "select_window",
    "set_weights",
    "shock_test",
    "simulate_risk",
    "simulation_runs",
    "sort_files",
    "stress_test",
    "tail_risk",
    "trade_list",
    "turnover_curve",
    "value_book",
    "worst_periods",
]
