"""Quick estimates of what moving a holding to another piece would do, once the free holdings have adjusted."""

from typing import NamedTuple

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.pieces import CLOSED, Pieces
from nts_core.optimisation.solvers.program import BUDGET, COST, Program, Solution

_FIRMNESS = 30  # how much stiffer than a holding a binding cap is taken to be


class Move(NamedTuple):
    """``holding`` goes to ``piece``, and ``closing``, if any, to zero."""

    holding: int
    piece: int
    closing: int | None = None


class _Forced(NamedTuple):
    """Holdings whose weights are to be set by force."""

    holdings: np.ndarray
    normals: Array
    coupling: Array
    response: Array
    """How the free holdings answer a unit move of each."""
    stiffness: Array


class Moves:
    """A quadratic model of the Lagrangian at the solution ``found`` of ``program`` between ``low`` and ``high``."""

    def __init__(self, program: Program, pieces: Pieces, found: Solution, low: Array, high: Array) -> None:
        self.program, self.pieces, self.w, self.low, self.high = program, pieces, found.w, low, high
        here, multipliers = program.at(found.w), program.multipliers(found.multipliers)
        self._x, self._prices, self._hessian = here.x, here.prices(multipliers), here.hessian(multipliers)
        self._diagonal = self._hessian.diagonal()
        typical = max(float(self._diagonal.mean()), 1e-3 * float(np.abs(here.slopes[COST]).max()), 1e-9)
        self._ridge = 1e-4 * typical
        binding = multipliers > 0
        binding[COST], binding[BUDGET] = False, True
        slopes = here.slopes[binding]
        self._slopes = slopes * (_FIRMNESS * typical) ** 0.5 / np.abs(slopes).max(axis=(1, 2), keepdims=True).clip(1e-9)

        segments, self._free = np.nonzero(
            (self._x > program.split(low) + 1e-9) & (self._x < program.split(high) - 1e-9)
        )
        self._normals = self._slopes[:, segments, self._free]
        matrix = self._hessian.block(self._free, self._free) + self._normals.T @ self._normals
        self._inverse = np.linalg.inv(matrix + self._ridge * np.eye(len(self._free)))
        self._place = np.full(len(self.w), -1)
        self._place[self._free] = np.arange(len(self._free))

    def _force(self, holdings: np.ndarray, segments: np.ndarray) -> _Forced:
        normals, place = self._slopes[:, segments, holdings], self._place[holdings]
        pinned = place < 0
        coupling, response = np.zeros((2, len(self._free), len(holdings)))
        coupling[:, pinned] = self._hessian.block(self._free, holdings[pinned]) + self._normals.T @ normals[:, pinned]
        response[:, pinned] = self._inverse @ coupling[:, pinned]
        stiffness = self._diagonal[holdings] + (normals**2).sum(axis=0) - (coupling * response).sum(axis=0)
        stiffness[~pinned] = 1 / self._inverse.diagonal()[place[~pinned]]
        return _Forced(holdings, normals, coupling, response, stiffness.clip(self._ridge))

    def _price_of(self, w: Array) -> Array:
        """The first-order cost of taking each holding, alone, to its weight in ``w``."""
        return (self._prices * (self.program.split(w) - self._x)).sum(axis=0)

    def _closing(self, holdings: np.ndarray) -> tuple[_Forced, Array]:
        forced = self._force(holdings, (self.program.right[:-1] < self.w / 2).sum(axis=0)[holdings])
        return forced, self._price_of(0 * self.w)[holdings] + 0.5 * forced.stiffness * self.w[holdings] ** 2

    def cost_of_closing(self, holdings: np.ndarray) -> Array:
        return self._closing(holdings)[1]

    def best(self, count: int) -> list[Move]:
        """The most promising moves, best first. Where no more may be held, an opening comes with a closing."""
        pieces, program, w = self.pieces, self.program, self.w
        starts, ends = np.maximum(pieces.starts[:, None], program.left), np.minimum(pieces.ends[:, None], program.right)
        elsewhere = (pieces.starts < self.low) | (pieces.ends > self.high)
        elsewhere[CLOSED] |= (w != 0) & (pieces.most < np.inf)
        is_point = (pieces.starts == pieces.ends)[:, None]
        piece, segment, holding = np.nonzero(((starts < ends) | (is_point & (starts == ends))) & elsewhere[:, None])
        nearest, farthest = (edge[piece, segment, holding] - w[holding] for edge in (starts, ends))
        entry = np.array([[self._price_of(edge) for edge in edges] for edges in starts])[piece, segment, holding]
        slope, forced = self._prices[segment, holding], self._force(holding, segment)

        def least(at: np.ndarray, push: Array | float, stiffness: Array) -> Array:
            move = np.clip(-(slope[at] + push) / stiffness, nearest[at], farthest[at])
            return entry[at] + slope[at] * (move - nearest[at]) + push * move + 0.5 * stiffness * move**2

        held = pieces.held(w)
        crowded = ~held[holding] & pieces.counted[holding] & (held.sum() >= pieces.most)
        alone = np.flatnonzero(~crowded)
        costs = least(alone, 0.0, forced.stiffness[alone])
        ranked = [(costs[i], Move(holding[alone[i]], piece[alone[i]])) for i in np.argsort(costs)[:count]]

        opening = np.flatnonzero(~held[holding] & pieces.counted[holding])
        closable = np.flatnonzero(held & (pieces.starts[CLOSED] == 0))
        if len(opening) and len(closable):
            closing, own = self._closing(closable)
            cross, extra = self._interplay(closing, _Forced(*(part[..., opening] for part in forced)))
            costs = own[:, None] + least(opening, -cross * w[closable, None], forced.stiffness[opening] + extra)
            best = np.argpartition(costs, min(count, costs.size) - 1, axis=None)[:count]
            for i, j in zip(*np.unravel_index(best, costs.shape), strict=True):
                ranked.append((costs[i, j], Move(holding[opening[j]], piece[opening[j]], closable[i])))
        return list(dict.fromkeys(move for _, move in sorted(ranked, key=lambda pair: pair[0])))[:count]

    def _interplay(self, closing: _Forced, opening: _Forced) -> tuple[Array, Array]:
        """The cross term of each pair, and the stiffness an opening gains once the closed holding cannot adjust."""
        cross = self._hessian.block(closing.holdings, opening.holdings) + closing.normals.T @ opening.normals
        cross -= closing.coupling.T @ opening.response
        extra, place = np.zeros_like(cross), self._place[closing.holdings]
        free = place >= 0
        response = opening.response[place[free]]
        cross[free] = response * closing.stiffness[free, None]
        extra[free] = response * cross[free]
        return cross, extra
