"""Sizing option hedges on the draws that measure them: one structure for a target, or the best mix of strikes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from nts_core.common import Array
from nts_core.errors import NTSError
from nts_core.holdings.option import Option
from nts_core.model.market import NTSModel
from nts_core.risk.options.tail import OptionBook

_LP_DRAWS = 4096  # the first Sobol points are balanced by themselves, and solve in a tenth of the time
_DUST = 1e-4  # of the fund, as a notional


class OptionSizer:
    """A portfolio with its ``held`` options, and ``candidates`` whose notionals are to be chosen."""

    def __init__(
        self,
        model: NTSModel,
        weights: pd.Series,
        held: Sequence[Option],
        candidates: Sequence[Option],
        eta: float,
        zeta: float,
        periods_per_year: float,
    ) -> None:
        self._book = OptionBook(model, [*held, *candidates], zeta, periods_per_year)
        self._w = self._book.on_series(*model.resolve(weights))
        self._held = self._book.notionals[: len(held)]
        self._eta = eta

    def cocvar(self, notionals: Array) -> float:
        return float(self._book.measures(self._w, self._eta, np.r_[self._held, notionals])[0][1])

    def scale_for(self, mix: Array, target: float, most: float) -> float:
        """The least multiple of ``mix``, up to ``most``, that meets the target; or else the one that comes nearest."""

        def excess(scale: float) -> float:
            return self.cocvar(scale * mix) - target

        if excess(0.0) <= 0:
            return 0.0
        safest = minimize_scalar(excess, bounds=(0, most), method="bounded", options={"xatol": 1e-3 * most})
        return float(safest.x if safest.fun > 0 else brentq(excess, 0.0, safest.x, xtol=1e-7))

    def best_mix(self, costs: Array, most: float, target: float | None = None, budget: float | None = None) -> Array:
        """Notionals of at most ``most`` in all: the cheapest that meet ``target``, or the safest within ``budget``.

        This is Rockafellar and Uryasev's linear program. Its CoCVaR is rougher than ``cocvar``, so a mix for a target
        is then scaled to meet that.
        """
        import cvxpy

        cp: Any = cvxpy
        chance, loss, gains = self._scenarios(len(costs))
        unit = float(np.abs(loss).mean()) or 1.0
        notionals = cp.Variable(len(costs), nonneg=True)
        threshold = cp.Variable()
        beyond = cp.Variable(len(loss), nonneg=True)
        risk = threshold + chance @ beyond / self._eta
        rules = [beyond >= (loss - gains @ notionals) / unit - threshold, cp.sum(notionals) <= most]
        if target is None:
            # The cost breaks ties, where more puts would remove no more.
            problem = cp.Problem(cp.Minimize(risk + 1e-3 * costs @ notionals), [*rules, costs @ notionals <= budget])
        else:
            problem = cp.Problem(cp.Minimize(costs @ notionals / costs.mean()), [*rules, risk <= target / unit])
        problem.solve(solver="CLARABEL")
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise NTSError("No mix of these puts reaches the target: the holdings' own risk remains. Aim higher.")
        mix = np.where(notionals.value > _DUST, notionals.value, 0.0)
        return mix if target is None or not mix.any() else mix * self.scale_for(mix, target, 1.5)

    def _scenarios(self, count: int) -> tuple[Array, Array, Array]:
        """Each draw's chance, the portfolio's loss on it, and each candidate's gain."""
        book, draws = self._book, self._book.draws
        residual = np.sqrt(max(float(draws.residual_covariance(self._w) @ self._w), 0.0))
        returns = book.log_return(self._w, np.r_[self._held, np.zeros(count)])
        returns = returns + residual * draws.own_root * draws.residual_shock
        chance = draws.chance[:_LP_DRAWS]
        gains = np.column_stack([gain[:_LP_DRAWS] for gain in book.gains[-count:]])
        return chance / chance.sum(), -returns[:_LP_DRAWS], gains
