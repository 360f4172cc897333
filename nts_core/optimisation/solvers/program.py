"""The one problem that every method solves, and the lower bound that proves a solution.

Each weight is cut at its kinks into segments, and ``x[segment, holding]`` is the part of the weight in each. Everything
piecewise linear is then linear in x, so shorts, turnover and the gross cap need no special case.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.model.market import Loadings
from nts_core.optimisation.solvers.quantities import Curve, Piecewise, Point, Square

COST, BUDGET = 0, 1
"""The first two rows of a program. The caps follow."""
CAPS = slice(2, None)
FEASIBLE = 1e-9
"""How far a scaled cap may be exceeded."""
AIM = 1e-7
"""The gap at which a method stops."""


class Term(NamedTuple):
    """``factor`` times a quantity. The factor gives the sign, and brings the slopes to about 1."""

    quantity: Piecewise | Curve
    factor: float


class Cap(NamedTuple):
    """The limit ``term <= bound``."""

    label: str
    term: Term
    bound: float


class Solution(NamedTuple):
    """Weights with their cost, and a cost that no feasible weights go below."""

    w: Array
    value: float
    bound: float
    size: float
    """What the gap is relative to: the risk in the cost if there is one, and otherwise the cost."""
    method: str
    multipliers: Mapping[str, float]
    local: bool = False
    """Whether a limit that is not convex bent the search, so that no more than a local optimum is claimed."""

    @property
    def gap(self) -> float:
        return float(max(self.value - self.bound, 0.0) / self.size)


class Infeasible(Exception):
    """A method has shown that no weights meet the caps."""

    bound = -math.inf
    """A caller that holds feasible weights all the same has met rounding, and learns nothing of the cost."""


class NotFound(Exception):
    """A local or timed search found no weights that meet the limits, though some may exist."""

    def __init__(self, bound: float = -math.inf) -> None:
        super().__init__()
        self.bound = bound


class Program:
    """Minimise the sum of ``cost`` (and ``square``) under ``caps``, with weights in bounds and summing to 1."""

    def __init__(
        self,
        loadings: Loadings,
        low: Array,
        high: Array,
        cost: Sequence[Term],
        caps: Sequence[Cap],
        square: Square | None = None,
    ) -> None:
        self.loadings, self.low, self.high, self.cost, self.caps, self.square = loadings, low, high, cost, caps, square
        rows = [cost, [Term(Piecewise(np.ones(len(low))), 1.0)], *([cap.term] for cap in caps)]
        terms = [(row, *term) for row, parts in enumerate(rows) for term in parts]
        self.labels = ["cost", "budget", *(cap.label for cap in caps)]
        self.bounds = np.array([0.0, 1.0, *(cap.bound for cap in caps)])
        self.curves = [(row, quantity, factor) for row, quantity, factor in terms if isinstance(quantity, Curve)]
        self.convex = all(curve.convex for _, curve, _ in self.curves)

        kinks = [kink.at for _, quantity, _ in terms if isinstance(quantity, Piecewise) for kink in quantity.kinks]
        self.left, self.right = _segments(low, high, kinks)
        self.origin = np.clip(0.0, low, high)
        self._origin_parts = self.origin.clip(self.left, self.right)
        self.x_low, self.x_high = self.split(low), self.split(high)
        self.slopes, self.offsets = np.zeros((len(rows), *self.left.shape)), np.zeros(len(rows))
        middles = 0.5 * (self.left + self.right)
        for row, quantity, factor in terms:
            straight = quantity if isinstance(quantity, Piecewise) else Piecewise(quantity.linear)
            self.slopes[row] += factor * straight.slope(middles)
            self.offsets[row] += factor * straight(self.origin)

    @property
    def is_linear(self) -> bool:
        return not self.curves and self.square is None

    def split(self, w: Array) -> Array:
        return np.minimum(np.maximum(w, self.left), self.right) - self._origin_parts

    def weights(self, x: Array) -> Array:
        return self.origin + x.sum(axis=0)

    def within(self, low: Array, high: Array) -> "Program":
        """The same program between bounds that lie inside the first ones."""
        other = copy.copy(self)
        other.low, other.high, other.x_low, other.x_high = low, high, self.split(low), self.split(high)
        return other

    def with_last_bound(self, bound: float) -> "Program":
        other = copy.copy(self)
        other.bounds = np.append(self.bounds[:-1], bound)
        other.caps = [*self.caps[:-1], self.caps[-1]._replace(bound=bound)]
        return other

    def changed(
        self, cost: Sequence[Term] | None = None, caps: Sequence[Cap] | None = None, square: Square | None = None
    ) -> "Program":
        """Another cost, with its own ``square``, or other caps."""
        if cost is None:
            cost, square = self.cost, self.square
        return Program(self.loadings, self.low, self.high, cost, self.caps if caps is None else caps, square)

    def multipliers(self, known: Mapping[str, float]) -> Array:
        """Multipliers by row, from those of a similar program. The cost's own is 1."""
        return np.array([1.0, *(known.get(label, 0.0) for label in self.labels[1:])])

    def unimproved(self, w: Array, bound: float) -> Solution:
        """Feasible weights as they are, where a method found none better."""
        found = self.at(w).solution(self.multipliers({}), "no better portfolio found")
        return found._replace(bound=max(bound, found.bound))

    def at(self, w: Array) -> "Tangent":
        return Tangent(self, self.split(w))


def _segments(low: Array, high: Array, kinks: list[Array]) -> tuple[Array, Array]:
    """The left and right ends of each holding's segments, some of which are empty."""
    inside = {at.tobytes(): at.clip(low, high) for at in kinks if ((at > low) & (at < high)).any()}
    edges = np.sort([low, *inside.values(), high], axis=0)
    return edges[:-1], edges[1:]


class Tangent:
    """A program's rows at one point: ``excess`` over their bounds, and ``slopes`` by row, segment and holding."""

    def __init__(self, program: Program, x: Array, smoothing: float = 1e-13) -> None:
        self.program, self.x, self.w = program, x, program.weights(x)
        self.slopes = program.slopes.copy()
        self.flat = self.slopes.reshape(len(self.slopes), -1)
        self.excess = self.flat @ x.ravel() + program.offsets - program.bounds
        self.point = Point.at(program.loadings, self.w, smoothing)
        self.of_q = np.zeros(len(self.excess))
        """The multiple of Q in each row's Hessian."""
        self._size = 0.0
        for row, curve, factor in program.curves:
            value, slope = curve.tangent(*self.point.exposure)
            self.excess[row] += factor * value
            self.slopes[row] += factor * slope @ self.point.basis
            self.of_q[row] += factor * max(slope[2], 0.0)
            if row == COST:
                self._size = max(abs(factor * (value + float(curve.linear @ self.w))), factor * curve.negligible)
        if square := program.square:
            pull = square.times(self.w - square.centre)
            self.excess[COST] += 0.5 * pull @ (self.w - square.centre)
            self.slopes[COST] += pull

    @property
    def size(self) -> float:
        return self._size or max(abs(float(self.excess[COST])), 0.01)

    @property
    def violation(self) -> float:
        return float(self.excess[CAPS].max(initial=abs(self.excess[BUDGET])))

    def prices(self, multipliers: Array) -> Array:
        """The slope of the Lagrangian by segment and holding: the reduced costs."""
        return (multipliers @ self.flat).reshape(self.x.shape)

    def lower_bound(self, multipliers: Array) -> float:
        """The least of the Lagrangian's tangent plane over the bounds.

        By convexity and weak duality no feasible point costs less, whatever this point and these multipliers are, so
        long as those of the caps are not negative. With the cost's multiplier at 0, a positive result proves that no
        point is feasible.
        """
        program, prices = self.program, self.prices(multipliers)
        descent = np.vdot(prices, np.where(prices > 0, program.x_low, program.x_high) - self.x)
        return float(multipliers @ (self.excess - self.point.padding * self.of_q) + descent)

    def solution(self, multipliers: Array, method: str) -> Solution:
        named = dict(zip(self.program.labels, multipliers.tolist(), strict=True))
        return Solution(self.w, float(self.excess[COST]), self.lower_bound(multipliers), self.size, method, named)

    def hessian(self, multipliers: Array, damping: float = 0.0) -> "Hessian":
        bend = np.zeros((3, 3))
        for row, curve, factor in self.program.curves:
            if multipliers[row] > 0:
                bend += multipliers[row] * factor * curve.curvature(*self.point.exposure, damping)
        of_q = float(multipliers @ self.of_q)
        return Hessian(self.program.loadings.q, of_q, self.point.basis, bend, self.program.square)

    def stride(self, other: "Tangent") -> float:
        """The volatility of the move from ``other``, as a share of the portfolio's own."""
        variance = float((self.point.basis[2] - other.point.basis[2]) @ (self.w - other.w))
        c = self.point.exposure[1] - other.point.exposure[1]
        return math.sqrt(c * c + max(variance, 0.0)) / math.hypot(*self.point.exposure[1:])


class Hessian(NamedTuple):
    """``of_q * q + basis.T @ bend @ basis``, plus the matrix of ``square``."""

    q: Array
    of_q: float
    basis: Array
    bend: Array
    square: Square | None

    def times(self, move: Array) -> Array:
        product = self.of_q * (self.q @ move) + (self.bend @ (self.basis @ move)) @ self.basis
        return product + self.square.times(move) if self.square else product

    def block(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        block = self.basis.take(rows, 1).T @ (self.bend @ self.basis.take(columns, 1))
        block += self.of_q * _part(self.q, rows, columns)
        if self.square:
            matrix = self.square.matrix
            block += _part(matrix, rows, columns) if matrix.ndim == 2 else (rows[:, None] == columns) * matrix[columns]
        return block

    def diagonal(self) -> Array:
        diagonal = self.of_q * self.q.diagonal() + (self.basis * (self.bend @ self.basis)).sum(axis=0)
        if self.square:
            diagonal += self.square.matrix if self.square.matrix.ndim == 1 else self.square.matrix.diagonal()
        return diagonal


def _part(matrix: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
    """Gathering is slow beside the arithmetic that follows, and often the rows and columns are simply the first."""
    if rows is columns and len(rows) and rows[-1] == len(rows) - 1 and (np.diff(rows) == 1).all():
        return matrix[: len(rows), : len(rows)]
    return matrix.take(rows, 0).take(columns, 1)
