"""What every estimator does: turn past returns into a model, and step that model through later periods."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress, check_number
from nts_core.model.distribution import StandardNTS
from nts_core.model.likelihood import TailPrior
from nts_core.model.market import NTSModel
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE
from nts_core.model.volatility import VolatilityFilter


class Steps(NamedTuple):
    """Portfolios as a model sees them while it steps on. The tails stay as fitted."""

    law: StandardNTS
    coupling: float
    exposures: Array
    """(m, b, c, s) by step and portfolio. Step t has seen t later periods; a model that never moves has one step."""


class Estimate(ABC):
    """What an estimator made of one window. Arrays of returns and weights are in the order of its columns."""

    model: NTSModel
    """The model of the period after the window."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """Those of the notes that are worth telling even of one window among many."""
    residuals: pd.DataFrame
    """The window's returns with mean 0 and variance 1, as the law was fitted to them."""
    beta_unadjusted: Array

    @abstractmethod
    def after(self, later: Array) -> NTSModel:
        """The model once it has also seen the ``later`` returns, without a refit."""

    @abstractmethod
    def step(self, later: Array, weights: Array, horizon: int = 1) -> Steps:
        """The exposures of ``weights`` (a row a portfolio) under ``after(later[:t]).over(horizon)``, for every t."""


class Estimator(ABC):
    """One way to fit the model. It holds no data."""

    name: str
    """For tables and legends."""
    current = True
    """Whether the model is of the next period, and not of the window as a whole."""
    main = False
    """Whether to offer it at first sight."""
    slow = False
    """Whether a fit of hundreds of series takes many seconds."""

    def label(self, period: str = "day") -> str:
        """The question that it answers, in plain words."""
        answer = "Tomorrow" if period == "day" else f"Next {period}"
        return answer if self.main else f"{answer}, by {self.name}"

    @abstractmethod
    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> VolatilityFilter | None:
        """How it follows volatility, if it does."""

    def tail_prior(self, frame: pd.DataFrame) -> TailPrior | None:
        """What it believes of the benchmark's tails before it sees the returns, if anything."""
        return None

    @abstractmethod
    def estimate(
        self,
        frame: pd.DataFrame,
        alpha: float | None = None,
        theta: float | None = None,
        progress: Progress | None = None,
    ) -> Estimate:
        """Fit to what ``checked_returns`` gave, holding the tail parameters that are given."""


def check_fixed_tails(alpha: float | None, theta: float | None) -> None:
    for name, value, bounds in (("alpha", alpha, ALPHA_RANGE), ("theta", theta, THETA_RANGE)):
        if value is not None:
            check_number(name, value, *bounds)


def standardise(values: Array) -> tuple[Array, Array, Array]:
    """Each column's mean and standard deviation, and the columns with those taken out. A constant one becomes 0."""
    mean = values.mean(axis=0)
    centred = values - mean
    sd = np.sqrt(np.einsum("tj,tj->j", centred, centred) / (len(values) - 1))
    return mean, sd, np.divide(centred, sd, out=centred, where=sd > 0)
