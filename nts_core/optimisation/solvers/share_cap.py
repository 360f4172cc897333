"""A cap on each holding's share of the risk. It is not convex, so it is met by a sequence of programs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.dispatch import Start
from nts_core.optimisation.solvers.program import COST, Cap, Infeasible, NotFound, Program, Solution, Term
from nts_core.optimisation.solvers.quantities import Piecewise, Risk, Square

_MOST_ROUNDS = 60
_MOST_SHORTFALLS = 8  # rounds that fall short of the cap, before it is taken to be out of reach
_SLACK = 2e-8  # how far a share may pass the cap
_WATCHED = 0.7  # a holding gets a row once its share is this much of the cap
_LABEL = "the share of holding "


@dataclass(frozen=True)
class ShareCap:
    """No holding in ``capped`` may cause more than the share ``cap`` of ``risk``."""

    risk: Risk
    capped: np.ndarray
    cap: float
    solve: Callable[[Program, Start | Solution], Solution]

    def meet(self, program: Program, relaxed: Solution, start: Start | Solution) -> Solution:
        """A local optimum, given the solution ``relaxed`` without the cap, whose bound still holds. Raises NotFound."""
        if self._shares(relaxed.w).max() <= self.cap + _SLACK:
            return relaxed
        is_warm = any(label.startswith(_LABEL) for label in start.multipliers)
        for origin in (start, relaxed) if is_warm else (relaxed, start):
            if found := self._descend(program, origin):
                return found._replace(bound=relaxed.bound, local=True)
        raise NotFound(relaxed.bound)

    def _shares(self, w: Array) -> Array:
        return self.risk.shares(w) * self.capped

    def _descend(self, program: Program, found: Start | Solution) -> Solution | None:
        """Each round puts tangent planes for "contribution <= cap x risk", for the holdings near the cap."""
        best, value, shares, shortfalls = None, math.inf, self._shares(found.w), 0
        watched = np.zeros(len(shares), dtype=bool)
        for _ in range(_MOST_ROUNDS):
            watched |= shares > _WATCHED * self.cap
            step = None
            # Far from the cap the planes may leave no room, so go part of the way first.
            for way in (1.0, 0.5, 0.2) if shares.max() > self.cap else (1.0,):
                aim = self.cap + (1 - way) * (shares.max() - self.cap)
                with suppress(Infeasible, NotFound):
                    step = self.solve(self._linearised(program, found, np.flatnonzero(watched), aim), found)
                    break
            shortfalls += way < 1
            if step is None or shortfalls > _MOST_SHORTFALLS:
                break
            here = program.at(step.w)
            found = step._replace(value=float(here.excess[COST]), size=here.size)
            gain, value, shares = abs(value - found.value), found.value, self._shares(found.w)
            if shares.max() <= self.cap + _SLACK:
                best = found if best is None or value < best.value else best
                if gain <= 1e-7 * found.size:
                    break
        return best

    def _linearised(self, program: Program, found: Start | Solution, rows: np.ndarray, cap: float) -> Program:
        w, risk = found.w, self.risk
        value, gradient = risk.with_gradient(w)
        # Both sides are homogeneous in the weights, so each plane passes through the origin.
        planes = (risk.contribution_slopes(w, rows) - cap * gradient) / value
        labels = [f"{_LABEL}{row}" for row in rows]
        caps = [Cap(label, Term(Piecewise(plane), 1.0), 0.0) for label, plane in zip(labels, planes, strict=True)]
        square = program.square
        if square is None:
            # A contribution bends upward in its own weight. Without that in the cost, the rounds swing to and fro.
            bend = np.zeros(len(w))
            prices = np.array([found.multipliers.get(label, 0.0) for label in labels])
            bend[rows] = 2 * prices * risk.hessian(w, rows)[np.arange(len(rows)), rows].clip(0) / value
            square = Square(bend, w) if bend.any() else None
        return program.changed(program.cost, [*program.caps, *caps], square)
