"""A workspace with its fitted model: the one source of the figures that pages and reports show."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nts_core.analysis import diagnostics, optimiser_inputs
from nts_core.analysis.dating import DATING
from nts_core.analysis.fit_inputs import fit_window, relative_model, window_of
from nts_core.analysis.portfolios import Portfolios, as_series
from nts_core.common import CASH, Progress, check_type, is_cash
from nts_core.market.frequency import PERIOD_NAME
from nts_core.market.roles import EXCHANGE_RATE, FACTOR, YIELD, named
from nts_core.market.sources.yahoo import MIXED_CURRENCIES
from nts_core.market.window.window_notes import named_note
from nts_core.messages import Severity, severity_of, warning, without
from nts_core.model.market import NTSModel
from nts_core.optimisation.constraints.limits import Limits
from nts_core.risk.historical import column_weights
from nts_core.risk.measures import TailRisk, gaussian_risk, tail_risk
from nts_core.risk.options.gains import expiry_caution, with_deltas
from nts_core.risk.options.overlay import overlaid
from nts_core.validation.cross_validation import Fair
from nts_core.workspace.choices import portfolio_key
from nts_core.workspace.workspace import CURRENT, WORKING, Workspace

NO_SECTOR = "No sector"


def analyse(workspace: Workspace, progress: Progress | None = None) -> "Analysis":
    """Fit the workspace's model.

    Parameters
    ----------
    workspace
        The prices, settings and holdings.
    progress
        Called with the share of the fit that is done, from 0 to 1.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import nts_core as nts
    >>> settings = nts.Settings("SP500", "2018-11-26", "2022-11-15")
    >>> analyse(nts.Workspace(nts.load_sample(), settings, current={"KO": 0.6, "XOM": 0.4})).account.sentence
    'The whole book is measured from its own prices.'
    """
    check_type("workspace", workspace, Workspace, "a Workspace")
    window = window_of(workspace)
    return Analysis(workspace, window, fit_window(window, workspace.settings, progress))


@dataclass(frozen=True, eq=False)
class Analysis(Portfolios):
    """The figures of a workspace, each worked out when it is first asked for. `analyse` makes one.

    Attributes
    ----------
    workspace
        What was decided.
    window
        The returns that the model is fitted to.
    fit
        The fitted model, with its notes and diagnostics.
    """

    @property
    def model(self) -> NTSModel:
        """The model that weights are measured by: against the benchmark if the workspace is relative."""
        return relative_model(self.fit) if self.workspace.relative else self.fit.model

    @property
    def period(self) -> str:
        """What one return spans: "day", "week" and so on."""
        return PERIOD_NAME[self.window.frequency]

    @cached_property
    def per_year(self) -> int:
        """The number of periods in a year."""
        return self.window.periods_per_year

    @property
    def levels(self) -> dict[str, Any]:
        """``eta`` and ``zeta``, as keyword arguments."""
        return {"eta": self.workspace.eta, "zeta": self.workspace.zeta}

    @cached_property
    def risk(self) -> TailRisk:
        """The tail risk of the working portfolio."""
        return self.risk_of(self.working, WORKING)

    @cached_property
    def current_risk(self) -> TailRisk:
        """The tail risk of the current holdings."""
        is_same = self.workspace.working is None and WORKING not in self.workspace.option_trades
        return self.risk if is_same else self._kept_current_risk()

    @cached_property
    def gaussian(self) -> TailRisk:
        """The working portfolio's tail risk if returns were normal."""
        return gaussian_risk(self.model, self.working, **self.levels, **self.with_options(WORKING))

    def _kept_current_risk(self) -> TailRisk:
        """It outlasts edits of the working portfolio, on the same series."""
        space = self.workspace
        inputs = self.model, space.current, space.eta, space.zeta, len(self.names), CASH in self.names
        return space.pricing.kept("current risk", inputs, lambda: self.risk_of(self.current, CURRENT))

    @cached_property
    def choice_model(self) -> NTSModel:
        """The model for the optimisers: ``model``, allowing for the working portfolio's options as they stand."""
        return overlaid(self.model, self.risk) if self.options_of(WORKING) else self.model

    def with_options(self, name: str = CURRENT) -> dict[str, Any]:
        """A portfolio's options, as keyword arguments of `tail_risk` and the like.

        Parameters
        ----------
        name
            One of ``portfolios``.

        Returns
        -------
        dict
            ``options`` and ``periods_per_year``; empty if it has none.
        """
        options = self.options_of(name)
        return {"options": options, "periods_per_year": self.per_year} if options else {}

    def cross_validated(self, risk: TailRisk) -> Fair | None:
        """The cross-validated figures of a portfolio that was taken from an optimiser.

        Parameters
        ----------
        risk
            From `risk_of`.

        Returns
        -------
        Fair or None
            None if the workspace has no record of these very weights under this model.
        """
        if not self.workspace.optimism:
            return None
        key = self.proposal_key(risk)
        found = next((each for each in self.workspace.optimism if each.key == key), None)
        if found is None:
            return None
        unit, fitted = abs(risk.benchmark_var), self.figures(risk)
        return Fair(
            risk.covar + unit * found.covar,
            risk.cocvar + unit * found.cocvar,
            fitted["volatility"] / math.sqrt(self.per_year) + unit * found.volatility,
            fitted["expected_return"] / self.per_year + found.expected_return,
            risk,
        )

    def proposal_key(self, risk: TailRisk) -> str:
        """What a record of cross-validation is filed under.

        Parameters
        ----------
        risk
            From `risk_of`.

        Returns
        -------
        str
        """
        space = self.workspace
        basis = space.settings.benchmark, space.settings.volatility, space.relative, space.eta, space.zeta
        return portfolio_key(risk.weights, *basis)

    def risk_of(self, weights: pd.Series, options_of: str = WORKING) -> TailRisk:
        """The tail risk of any portfolio, at the workspace's levels.

        Parameters
        ----------
        weights
            Fractions by ticker, summing to 1.
        options_of
            The one of ``portfolios`` whose options are held beside them.

        Returns
        -------
        TailRisk
        """
        return tail_risk(self.model, weights, **self.levels, **self.with_options(options_of))

    def exposed(self, weights: pd.Series) -> pd.Series:
        """The weights to apply to returns, as opposed to ``model``.

        Parameters
        ----------
        weights
            Fractions by ticker, summing to 1.

        Returns
        -------
        Series
            The same, or short the benchmark against cash if the workspace is relative.
        """
        if not self.workspace.relative:
            return weights
        weights, overlay = as_series(weights), pd.Series({self.window.benchmark: -1.0, CASH: 1.0})
        names = weights.index.append(overlay.index.difference(weights.index, sort=False))
        return weights.reindex(names, fill_value=0.0) + overlay.reindex(names, fill_value=0.0)

    def returns_of(self, weights: pd.Series) -> pd.Series:
        """The log returns that constant weights would have had over the window.

        Parameters
        ----------
        weights
            Fractions by ticker, summing to 1.

        Returns
        -------
        Series
            By date; less the benchmark's if the workspace is relative.
        """
        returns = self.window.returns
        values = column_weights(returns, weights).copy()
        values[0] -= self.workspace.relative
        return pd.Series(returns.to_numpy() @ values, returns.index)

    @cached_property
    def expected(self) -> pd.Series:
        """Expected log returns per period, by holding."""
        return optimiser_inputs.expected_returns(self.workspace, self.window.returns, self.names, self.per_year)

    def figures(self, risk: TailRisk) -> dict[str, float]:
        """The measures of one portfolio.

        Parameters
        ----------
        risk
            From `risk_of`.

        Returns
        -------
        dict
            ``cocvar`` and ``covar`` per period; ``expected_return``, ``volatility`` and ``tracking_error`` a year; and
            ``turnover`` from the current holdings.
        """
        check_type("risk", risk, TailRisk, "a TailRisk, as risk_of gives")
        space, model, weights, root = self.workspace, self.model, risk.weights, math.sqrt(self.per_year)
        exposure = model.exposure(with_deltas(weights, risk.options))
        if weights.index.equals(self.names):
            expected, change = self.expected, weights.to_numpy() - self.current.to_numpy()
        else:
            change = weights.sub(self.current, fill_value=0.0).to_numpy()
            expected = optimiser_inputs.expected_returns(space, self.window.returns, weights.index, self.per_year)
        return {
            "cocvar": risk.cocvar,
            "covar": risk.covar,
            "expected_return": optimiser_inputs.yearly_return(space, expected, weights, self.per_year),
            "volatility": model.volatility(exposure) * root,
            "tracking_error": model.volatility(model.active(exposure)) * root,
            "turnover": float(np.abs(change).sum() / 2),
        }

    @cached_property
    def sectors(self) -> pd.Series:
        """The sector of each of ``names``."""
        known = self.workspace.sectors
        labels = [known.get(name, "Cash" if is_cash(name) else NO_SECTOR) for name in self.names.tolist()]
        return pd.Series(labels, self.names)

    @cached_property
    def limits(self) -> Limits:
        """The policy and the locks, on the loaded holdings and per period."""
        return optimiser_inputs.limits_for(self.workspace, self.current, self.working, self.sectors, self.per_year)

    @property
    def choice_arguments(self) -> dict[str, Any]:
        """The keyword arguments that every optimiser shares."""
        shared = {"limits": self.limits, "current": self.current, "expected_returns": self.expected}
        return shared | {"short_cost": self.workspace.short_cost / self.per_year}

    mandate = choice_arguments  # its name in earlier releases

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What puts the figures in doubt. Each has a ``code`` and a ``severity``."""
        space, window = self.workspace, self.window
        found = list(self._with_the_book("warnings", lambda: diagnostics.standing(space, window, self.current)))
        if space.working is not None and not len(diagnostics.hidden_beta(window, self.current)):
            found += diagnostics.about_closes(window, self.working)
        for name, each in self._stored.items():
            if each.outcome and (name != WORKING or space.working is not None):
                found += diagnostics.about_missing(name, each, in_use=name in (CURRENT, WORKING))
        options = [*self.options_of(), *self.options_of(WORKING)]
        if caution := expiry_caution(options, 1 / self.per_year, f"1 {self.period}"):
            found.append(warning(caution, "short-dated"))
        return tuple(dict.fromkeys([*found, *self._trade_warnings]))

    @property
    def grave_warnings(self) -> tuple[str, ...]:
        """Those of ``warnings`` that belong beside every figure."""
        return tuple(text for text in self.warnings if severity_of(text) == Severity.GRAVE)

    @property
    def mild_warnings(self) -> tuple[str, ...]:
        """The rest of ``warnings``, less those that ``coverage_line`` and ``account`` already tell."""
        mild = (text for text in self.warnings if severity_of(text) != Severity.GRAVE)
        return without(mild, diagnostics.UNMEASURED, diagnostics.ESTIMATED, DATING)

    @property
    def data_notes(self) -> tuple[str, ...]:
        """All that was done to the prices, and what looks wrong with them."""
        pricing = self.workspace.pricing
        flagged = {flag.message for flag in pricing.data.flags}
        source = [note for note in without(pricing.series.notes, MIXED_CURRENCIES) if note not in flagged]
        for role in (EXCHANGE_RATE, YIELD, FACTOR):
            aside = [name for name in named(pricing.roles, role) if name not in self.window.coverage.index]
            source += named_note(f"Kept as {role}s, and not as assets: {{}}.", aside)
        return (*source, *self.window.notes, *(flag.message for flag in self.window.flags))

    @property
    def fit_notes(self) -> tuple[str, ...]:
        """What the fit had to change, or could not settle."""
        return tuple(note for note in self.fit.notes if note not in self.window.notes)
