"""Every limit that is one number. To add one, write its class and list it in CONSTRAINTS.

Its field in ``Limits`` and ``Policy``, its check, the conversion from a year to a period, the form, the saved
workspace, the report and every optimiser follow from that.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from nts_core.common import MOST_WEIGHT, Array
from nts_core.optimisation.constraints.base import (
    COUNT,
    MULTIPLE,
    RETURN,
    SHARE,
    VOLATILITY,
    Band,
    Constraint,
    SmallestSize,
)
from nts_core.optimisation.constraints.rules import AT_LEAST, AT_MOST, Rule, TrackingRule
from nts_core.optimisation.constraints.universe import TOLERANCE, Universe
from nts_core.optimisation.solvers.quantities import Piecewise, TrackingVariance

Holder = TypeVar("Holder", bound=type)


class HoldingBand(Band):
    """|w - current| <= bound, for each holding."""

    name = "band"
    title = "Holding band"
    meaning = "How far each weight may move from today's, up or down. At 2%, a weight of 5% stays from 3% to 7%."
    sentence = "Each holding within {} of today's weight"
    allowed = (1e-5, MOST_WEIGHT)

    def interval(self, current: Array, bound: float) -> tuple[Array, Array]:
        return current - bound, current + bound


class GrowthCap(Band):
    """|w| <= bound |current|, for each holding that is held."""

    name = "max_multiple"
    title = "Growth cap"
    meaning = "The most that a position may become, as a multiple of today's. It does not limit what is not held."
    sentence = "No position above {} times today's"
    unit = MULTIPLE
    allowed = (1.0, 1e6)

    def interval(self, current: Array, bound: float) -> tuple[Array, Array]:
        most = np.where(current == 0, np.inf, bound * np.abs(current))
        return -most, most


class SectorBand(Constraint):
    """|sum(w - current)| <= bound, over the holdings of each sector."""

    name = "sector_band"
    title = "Sector band"
    meaning = "How far each sector's net weight may move from today's. Holdings without a sector are free of it."
    sentence = "Each sector within {} of today's weight"
    common = True

    def rules(self, universe: Universe, bound: float) -> Iterator[Rule]:
        sectors = np.array([universe.sectors.get(name, "") for name in universe.names.tolist()])
        for sector in sorted(set(sectors[universe.is_asset].tolist()) - {""}):
            total = Piecewise(1.0 * ((sectors == sector) & universe.is_asset))
            today = total(universe.current)
            yield Rule(f"the bottom of the band for {sector}", total, AT_LEAST, today - bound)
            yield Rule(f"the top of the band for {sector}", total, AT_MOST, today + bound)


class ReturnFloor(Constraint):
    """expected @ w - the cost of shorts >= bound."""

    name = "return_floor"
    title = "Return floor"
    meaning = "The least expected return, after the cost of shorts. Against the benchmark, it is on the lead."
    sentence = "Expected return at least {} a year"
    unit = RETURN
    sign = AT_LEAST
    allowed = (-math.inf, math.inf)

    def quantity(self, universe: Universe) -> Piecewise:
        return universe.expected_return


class GrossCap(Constraint):
    """sum |w| <= bound, cash aside."""

    name = "gross"
    title = "Gross cap"
    meaning = "The most that longs plus shorts may be, cash aside: 160% for a 130/30 fund."
    sentence = "Gross exposure at most {}"
    allowed = (0.0, 2 * MOST_WEIGHT)

    def quantity(self, universe: Universe) -> Piecewise:
        return universe.sizes()


class TurnoverCap(Constraint):
    """sum |w - current| / 2 <= bound."""

    name = "turnover"
    title = "Turnover cap"
    meaning = "The most that may be bought, and so sold: half the sum of absolute changes from the current holdings."
    sentence = "Turnover at most {}"
    allowed = (0.0, math.inf)
    common = True

    def quantity(self, universe: Universe) -> Piecewise:
        return universe.turnover


class TrackingErrorCap(Constraint):
    """The standard deviation of the portfolio's return less the benchmark's <= bound."""

    name = "tracking_error"
    title = "Tracking-error cap"
    meaning = "The most volatility of the portfolio's return less the benchmark's."
    sentence = "Tracking error at most {} a year"
    unit = VOLATILITY
    allowed = (1e-9, math.inf)

    def rules(self, universe: Universe, bound: float) -> Iterator[Rule]:
        variance = TrackingVariance(universe.model, universe.loadings)

        def error(w: Array) -> float:
            return math.sqrt(2 * variance(w))

        yield TrackingRule(self.label, error, self.sign, bound, self.unit.name, universe.unit, variance=variance)


class Cardinality(Constraint):
    """The count of weights that are not zero <= bound, cash aside."""

    name = "max_holdings"
    title = "Maximum holdings"
    label = "the number of holdings"
    meaning = "The most weights that may differ from zero, cash aside: a cardinality constraint."
    sentence = "At most {} holdings"
    unit = COUNT
    allowed = (1, math.inf)

    def quantity(self, universe: Universe) -> Callable[[Array], int]:
        return lambda w: int(universe.is_held(w).sum())


class SmallestPosition(SmallestSize):
    """w = 0 or |w| >= bound, for each holding."""

    name = "min_position"
    title = "Smallest position"
    meaning = "Each holding, long or short, is either this large or not held. Cash and locked weights are exempt."
    sentence = "No position under {}"

    def size(self, universe: Universe, w: Array) -> Array:
        return np.abs(w)


class SmallestTrade(SmallestSize):
    """w = current or |w - current| >= bound, for each holding."""

    name = "min_trade"
    title = "Smallest trade"
    meaning = "Each holding either moves this much or stays. Cash, locked weights and closing a position are exempt."
    sentence = "No trade under {}"

    def size(self, universe: Universe, w: Array) -> Array:
        traded = np.abs(w - universe.current)
        return np.where(traded > TOLERANCE, traded, np.inf)


class RiskShareCap(Constraint):
    """w MCT / CoCVaR <= bound, for each holding."""

    name = "max_risk_share"
    title = "Maximum risk share"
    label = "the cap on a share of CoCVaR"
    meaning = "The largest share of CoCVaR that one holding may cause. It is not convex, so optima under it are local."
    sentence = "No holding above {} of CoCVaR"
    unit = SHARE
    allowed = (1e-4, 1.0)

    def quantity(self, universe: Universe) -> Callable[[Array], Array]:
        return lambda w: universe.cocvar.shares(w) * universe.is_asset


CONSTRAINTS: tuple[Constraint, ...] = (
    HoldingBand(),
    GrowthCap(),
    SectorBand(),
    ReturnFloor(),
    GrossCap(),
    TurnoverCap(),
    TrackingErrorCap(),
    Cardinality(),
    SmallestPosition(),
    SmallestTrade(),
    RiskShareCap(),
)

# The labels of those that a solver or a message treats in a way of its own.
RETURN_FLOOR = ReturnFloor().label
GROSS = GrossCap().label
TURNOVER = TurnoverCap().label
TRACKING = TrackingErrorCap().label
HOLDINGS = Cardinality().label
POSITION = SmallestPosition().label
TRADE = SmallestTrade().label
RISK_SHARE = RiskShareCap().label


def stated(holder: object) -> list[tuple[Constraint, float]]:
    """The constraints that a ``Limits`` or a ``Policy`` sets, each with its bound."""
    bounds = [(constraint, getattr(holder, constraint.name)) for constraint in CONSTRAINTS]
    return [(constraint, bound) for constraint, bound in bounds if bound is not None]


def with_constraint_fields(span: str) -> Callable[[Holder], Holder]:
    """Give a dataclass a field and its help for each constraint. Returns and volatilities are per ``span``.

    A field that the class declares itself keeps its place, as released positional arguments must.
    """

    def extend(holder: Holder) -> Holder:
        entries = []
        for constraint in CONSTRAINTS:
            if constraint.name not in holder.__annotations__:
                kind = int if constraint.unit == COUNT else float
                holder.__annotations__ = {**holder.__annotations__, constraint.name: kind | None}
                setattr(holder, constraint.name, None)
            per = f" Per {span}." if constraint.unit.yearly_power else ""
            entries.append(f"{constraint.name}\n    {constraint.meaning}{per}\n")
        text = inspect.cleandoc(holder.__doc__ or "")
        holder.__doc__ = text.replace("\nExamples\n", "".join(entries) + "\nExamples\n")
        return holder

    return extend
