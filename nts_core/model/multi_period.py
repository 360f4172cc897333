"""The benchmark's law over several periods, for a model whose periods are not independent."""

from dataclasses import dataclass, field, replace

import numpy as np

from nts_core.common import ETA, ZETA, Array
from nts_core.model.distribution import StandardNTS
from nts_core.model.likelihood import most_probable_tails, prior_for


@dataclass(frozen=True, eq=False)
class Runs:
    """The benchmark's returns in a window, each over its forecast volatility at the start of a span.

    Summing independent periods thins the tails, but real crashes run on. The law of a span is fitted instead.
    """

    returns: Array
    volatility: Array
    days: float
    """The trading days in one period."""
    theta: float | None = None
    """Held, if the user fixed it."""
    span: int = 1
    _laws: dict[tuple[float, int], StandardNTS] = field(default_factory=dict, repr=False)

    def over(self, periods: int) -> "Runs":
        return replace(self, span=self.span * periods)

    def law(self, shorter: StandardNTS) -> StandardNTS:
        """The law of a span's standardised return, or that of a ``shorter`` span if its falls are the deeper.

        A window in which no crash ran on is no evidence that none can.
        """
        if self.span == 1:
            return shorter
        if (key := (shorter.alpha, self.span)) not in self._laws:
            self._laws[key] = self._fit(shorter.alpha)
        return min(shorter, self._laws[key], key=lambda law: law.lower_tail_mean(ETA * ZETA))

    def _fit(self, alpha: float) -> StandardNTS:
        prior = prior_for(self.span * self.days)
        # Overlapping spans hold one independent outcome in every ``span``.
        return most_probable_tails(self._standardised(), prior, alpha, self.theta, weight=1 / self.span).law

    def _standardised(self) -> Array:
        if len(self.returns) < 2 * self.span:  # too few to standardise, so the prior stands alone
            return np.zeros(0)
        sums = np.convolve(self.returns, np.ones(self.span), "valid")
        scaled = sums / self.volatility[: len(sums)]
        return ((scaled - scaled.mean()) / (scaled.std(ddof=1) or 1.0))[sums != 0]
