"""A primal-dual interior-point method with Mehrotra's corrector: steady from any start.

The segments of a holding are eliminated by hand, and the few caps by a Schur complement. What remains is one Cholesky
factorisation of the size of the movable holdings a step, whatever the limits are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from nts_core.common import Array
from nts_core.optimisation.solvers.program import (
    AIM,
    BUDGET,
    CAPS,
    COST,
    FEASIBLE,
    Hessian,
    Infeasible,
    Program,
    Solution,
    Tangent,
)

_MOST_STEPS = 120
_LONGEST_STRIDE = 0.8  # a step's volatility as a share of the portfolio's, within which the risk is nearly quadratic
_POLISH_BELOW = 1e-5

Polish = Callable[[Array, dict[str, float]], Solution | None]


class _Move(NamedTuple):
    w: Array
    rooms: Array
    duals: Array
    budget: float


def solve_interior(
    program: Program, start: Array, beat: Callable[[], None], polish: Polish, doubt: Callable[[Tangent], None]
) -> Solution | None:
    """Raises Infeasible on proof.

    ``polish`` is tried on near solutions, since it can land exactly on the bounds. ``doubt`` is called once if the caps
    stop getting nearer, and may raise Infeasible.
    """
    violations: list[float] | None = []
    path = _Path(program, start)
    best, bound, polish_below, stalls = _riskless(program), -math.inf, _POLISH_BELOW, 0
    for _ in range(_MOST_STEPS):
        beat()
        here, multipliers = path.here, path.multipliers
        proof = np.r_[0.0, multipliers[1:]]
        if here.lower_bound(proof) > FEASIBLE * np.abs(proof).sum():
            raise Infeasible
        if violations is not None:
            violations.append(here.violation)
            if len(violations) > 6 and here.violation > max(0.5 * violations[-5], 10 * FEASIBLE):
                doubt(here)
                violations = None
        found = here.solution(multipliers, "interior point")
        bound = max(bound, found.bound) if program.convex else found.bound
        if here.violation <= FEASIBLE and (best is None or found.value < best.value or not program.convex):
            best = found
        distance = max(path.duality, here.violation, (found.value - found.bound) / 100)
        if distance < polish_below and path.blur < distance:
            polish_below = distance / 300
            if (exact := polish(*path.rounded())) and exact.gap <= AIM:
                return exact._replace(method=found.method)
            if exact and (best is None or exact.value < best.value):
                best, bound = exact._replace(method=found.method), max(bound, exact.bound)
        if best and best._replace(bound=bound).gap <= (AIM / 100 if best.multipliers else AIM):
            break
        stalls += path.duality < 1e-14
        # Where the riskless portfolio is best, the bound is exact however much the risk is rounded off.
        path.sharpen(found.value - found.bound, patient=best is not None and not best.multipliers)
        if stalls > 3 or not path.advance(found.value - found.bound):
            break
    return best and best._replace(bound=bound)


def _riskless(program: Program) -> Solution | None:
    """Everything in the holding that has no risk, if that is feasible: cash, or the benchmark against itself."""
    loadings = program.loadings
    variances = loadings.b**2 + loadings.c**2 + loadings.q.diagonal()
    w = 1.0 * (np.arange(len(variances)) == variances.argmin())
    if variances.min() > 1e-14 * variances.max() or ((w < program.low) | (w > program.high)).any():
        return None
    here = program.at(w)
    found = Solution(w, float(here.excess[COST]), -math.inf, here.size, "interior point", {})
    return found if here.violation <= FEASIBLE else None


class _Path:
    """The iterate. ``rooms`` are the distances to the lower bounds, the upper bounds and the caps, each with a dual."""

    def __init__(self, program: Program, start: Array) -> None:
        self.program = program
        low, high = program.x_low, program.x_high
        owner, segment = np.nonzero((high - low > 1e-13).T)
        self.at = np.ravel_multi_index((segment, owner), low.shape)
        self.movable, self.firsts, self.owner = np.unique(owner, return_index=True, return_inverse=True)
        count, length = len(self.at), (high - low).take(self.at)
        self.lower, self.upper, self.caps = slice(count), slice(count, 2 * count), slice(2 * count, None)

        typical = 1 / max(len(self.movable), 1)
        margin = np.minimum(length / 4, typical / len(low))
        above = (program.split(start) - low).take(self.at).clip(margin, length - margin)
        self.smoothing = 1e-2 * math.sqrt(program.loadings.q.diagonal().mean())
        self._first_smoothing = self.smoothing
        self.here = self._tangent(above)
        self.rooms = np.r_[above, length - above, np.maximum(np.abs(self.here.excess[CAPS]), 0.1)]
        # One cap against a thousand bounds would be crowded onto its edge, where a curved cap allows only short steps.
        self.emphasis = np.r_[np.ones(2 * count), np.full(len(program.caps), 1 + count / 50)]
        self.duals, self.budget = typical * self.emphasis / self.rooms, 0.0
        self.damping = 1.0

    @property
    def multipliers(self) -> Array:
        return np.concatenate([[1.0, self.budget], self.duals[self.caps]])

    @property
    def duality(self) -> float:
        return float(self.rooms @ self.duals)

    @property
    def blur(self) -> float:
        """The part of the gap that comes from rounding off the risk."""
        return self.here.point.padding * float(self.multipliers @ self.here.of_q)

    def rounded(self) -> tuple[Array, dict[str, float]]:
        """The weights and multipliers with every bound and cap taken as either binding or idle."""
        program, binds = self.program, self.rooms < self.duals
        x = self.here.x.copy()
        for side, edge in ((self.lower, program.x_low), (self.upper, program.x_high)):
            x.put(self.at[binds[side]], edge.take(self.at[binds[side]]))
        multipliers = self.multipliers
        multipliers[CAPS] *= binds[self.caps]
        return program.weights(x), dict(zip(program.labels, multipliers.tolist(), strict=True))

    def _tangent(self, above: Array) -> Tangent:
        x = self.program.x_low.copy()
        x.ravel()[self.at] += above
        return Tangent(self.program, x, self.smoothing)

    def advance(self, gap: float) -> bool:
        """Take a step, if one can be. The barrier must not fade much faster than the proven ``gap``."""
        here, rooms, duals = self.here, self.rooms, self.duals
        if (solve := self._factorise(here.hessian(self.multipliers, self.damping))) is None:
            return False
        excess = here.excess.copy()
        excess[CAPS] += rooms[self.caps]
        guess = solve(np.zeros(len(rooms)), excess)
        length = self._longest(guess, 1.0)
        reached = (rooms + length * guess.rooms) @ (duals + length * guess.duals) / self.duality
        centre = (
            min(max(reached**2, 1e-3, 1e-3 * (gap - self.blur) / self.duality), 1.0)
            * self.duality
            / self.emphasis.sum()
        )
        for row, bend in self._bends(guess.w):
            excess[row] += length**2 * bend
        move = solve(centre * self.emphasis - length * guess.rooms * guess.duals, excess)
        length = self._longest(move, 0.99)
        if not (length > 1e-10 and np.isfinite(move.w).all()):
            return False
        self.rooms, self.duals = rooms + length * move.rooms, duals + length * move.duals
        self.budget += length * move.budget
        self.here = self._tangent(self.rooms[self.lower])
        self.damping = min(1.0, 2 * self.here.stride(here) ** 2)
        return True

    def sharpen(self, gap: float, patient: bool) -> None:
        """The risk comes to a point at a riskless portfolio, so it is rounded off; less and less as the gap closes."""
        if self.smoothing < 0.01 * math.hypot(*self.here.point.exposure[1:]):
            self.smoothing = min(self.smoothing, max(self._first_smoothing * self.duality, 1e-13))
        elif gap - self.blur < (AIM / 1e4 if patient else 100 * self.blur):
            self.smoothing = max(self.smoothing / 4, 1e-13)

    def _bends(self, move: Array) -> list[tuple[int, float]]:
        """What each curved cap would rise by over a full move, beyond its tangent."""
        rows = [row for row, _, _ in self.program.curves if row != COST]
        alone = np.eye(len(self.here.excess))
        hessians = [self.here.hessian(alone[row])._replace(square=None) for row in rows]
        return [(row, 0.5 * float(move @ hessian.times(move))) for row, hessian in zip(rows, hessians, strict=True)]

    def _longest(self, move: _Move, share: float) -> float:
        """The step that goes ``share`` of the way to the nearest edge, and only as far as the curves are trusted."""
        worst = max((-move.rooms / self.rooms).max(initial=0.0), (-move.duals / self.duals).max(initial=0.0))
        length = share / max(worst, share)
        if any(curve.negligible for _, curve, _ in self.program.curves):
            loadings = self.program.loadings
            volatility = math.sqrt(max(float(move.w @ loadings.q @ move.w), 0.0) + float(loadings.c @ move.w) ** 2)
            reach = _LONGEST_STRIDE * math.hypot(*self.here.point.exposure[1:])
            length = min(length, reach / max(volatility, reach))
        return float(length)

    def _factorise(self, hessian: Hessian) -> Callable[[Array, Array], _Move] | None:
        """A solver of Newton's equations, given the products ``rooms * duals`` to aim at and the rows' excess."""
        rooms, duals, owner, lower, upper, caps = self.rooms, self.duals, self.owner, self.lower, self.upper, self.caps
        if not len(owner):
            return None

        def by_holding(values: Array) -> Array:
            return np.add.reduceat(values, self.firsts, axis=-1)

        stiffness = duals / rooms
        give = 1 / (stiffness[lower] + stiffness[upper])
        total = by_holding(give)
        part = give / total[owner]  # of a holding's move that falls to each of its segments
        slopes = self.here.flat[BUDGET:, self.at]
        normals = by_holding(slopes * part)
        uneven = slopes - normals[:, owner]
        matrix = hessian.block(self.movable, self.movable)
        matrix.ravel()[:: len(matrix) + 1] += 1 / total + 1e-12 * (1 + matrix.diagonal())
        root, failed = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return None
        responses = dpotrs(root, normals.T, lower=True)[0]
        schur = normals @ responses + (uneven * give) @ uneven.T + np.diag(np.r_[0.0, 1 / stiffness[caps]])
        small, failed = dpotrf(schur + np.diag(1e-14 * schur.diagonal()), lower=True)
        if failed:
            return None
        prices = self.here.prices(self.multipliers).take(self.at)

        def solve(products: Array, excess: Array) -> _Move:
            aims = products / rooms
            push = aims[lower] - aims[upper] - prices
            mean_push = by_holding(push * part)
            push -= mean_push[owner]
            unchecked = dpotrs(root, mean_push, lower=True)[0]
            side = excess[BUDGET:] + normals @ unchecked + uneven @ (give * push)
            side[1:] += (aims[caps] - duals[caps]) / stiffness[caps]
            change = dpotrs(small, side, lower=True)[0]
            moved = unchecked - responses @ change
            shifts = give * (push - change @ uneven)
            dx = part * (moved - by_holding(shifts))[owner] + shifts
            d_rooms = np.concatenate([dx, -dx, (aims[caps] - duals[caps] - change[1:]) / stiffness[caps]])
            dw = np.zeros(len(self.here.w))
            dw[self.movable] = moved
            return _Move(dw, d_rooms, aims - duals - stiffness * d_rooms, float(change[0]))

        return solve
