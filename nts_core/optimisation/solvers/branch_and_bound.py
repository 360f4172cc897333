"""Optimising under limits on counts and sizes: round the convex optimum, improve it by swaps, then branch and bound."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from nts_core.common import Array
from nts_core.optimisation.solvers.dispatch import MAX_GAP, Start
from nts_core.optimisation.solvers.pieces import CLOSED, Pieces
from nts_core.optimisation.solvers.program import FEASIBLE, Infeasible, NotFound, Program, Solution
from nts_core.optimisation.solvers.swaps import Moves

Solve = Callable[[Program, Start | Solution], Solution]
"""Solves a program without regard to the pieces. It raises Infeasible or NotFound."""

_TRIES = 24  # moves that must fail in a row before a portfolio counts as a local optimum
_CLOSE = 1e-3  # a gap too small to be worth more than branching
_SHED = 0.25  # of the excess holdings, closed in each round of a dive


class Effort:
    """What one search may spend: about ``seconds``, and nothing after the ``deadline`` of the whole task.

    Branching gets a count of solves, so that the answer does not depend on the machine. It closes the gap only among
    few holdings, so many holdings get few solves.
    """

    def __init__(self, seconds: float, deadline: float, holdings: int) -> None:
        self._deadline, self._soft_deadline = deadline, min(deadline, time.monotonic() + 2 * seconds)
        self._most_solves = 250 * seconds / (1 + (holdings / 50) ** 2)
        self.solves, self.shakes = 0, int(seconds / 3)

    def may_seek(self) -> bool:
        """Whether to go on looking for a first portfolio, which matters more than a better one."""
        return self.solves < 2000 + self._most_solves and time.monotonic() < self._deadline

    def may_improve(self) -> bool:
        return time.monotonic() < self._soft_deadline

    def may_branch(self) -> bool:
        return self.solves < self._most_solves and self.may_improve()


class Search:
    def __init__(self, program: Program, pieces: Pieces, solve: Solve, effort: Effort) -> None:
        self.program, self.pieces, self._solver, self._effort = program, pieces, solve, effort
        self._stuck_at: Solution | None = None

    def _solve(self, low: Array, high: Array, start: Start | Solution) -> Solution:
        self._effort.solves += 1
        return self._solver(self.program.within(low, high), start)

    def run(self, start: Start | Solution, fallback: Array | None = None) -> Solution:
        """The best portfolio found, with a proven bound. ``fallback`` is one known to be feasible."""
        low, high = self.pieces.hull()
        if (low > high).any():
            raise Infeasible
        known = None if fallback is None else self._from_weights(fallback)
        try:
            root = self._solve(low, high, start)
        except (Infeasible, NotFound) as failure:
            if known is None:
                raise
            return known._replace(bound=max(failure.bound, self.program.unimproved(known.w, -math.inf).bound))
        if self.pieces.allow(root.w):
            return root if known is None or root.value <= known.value else known._replace(bound=root.bound)
        dived = self._dive(root) if known is None or self._effort.may_improve() else None
        found = [self._improve(first) for first in (dived, known) if first]
        best, bound = self._branch(root, min(found, key=lambda one: one.value) if found else self._rescue(root))
        if best is None:
            raise Infeasible if bound == math.inf else NotFound
        best = self._shake(best, bound)
        return best._replace(bound=min(bound, best.value), method="search")

    def _attempt(self, low: Array, high: Array, start: Start | Solution) -> Solution | None:
        with suppress(Infeasible, NotFound):
            return self._solve(low, high, start)
        return None

    def _from_weights(self, w: Array) -> Solution:
        """The best portfolio in the same pieces as the feasible ``w``."""
        plain = self.program.unimproved(w, -math.inf)
        found = self._attempt(*self.pieces.around(w), Start(w))
        return found if found and found.value <= plain.value + FEASIBLE else plain

    def _dive(self, found: Solution, within: tuple[Array, Array] | None = None) -> Solution | None:
        """Close the holdings that matter least and leave the holes, some at a time, solving again after each."""
        low, high = within or self.pieces.hull()
        while not self.pieces.allow(found.w):
            for trial in self._roundings(found, low, high):
                if rounded := self._attempt(*trial, found):
                    found, (low, high) = rounded, trial
                    break
            else:
                self._stuck_at = found
                return None
        return found

    def _roundings(self, found: Solution, low: Array, high: Array) -> Iterator[tuple[Array, Array]]:
        """Narrower bounds to try, boldest first."""
        pieces, w = self.pieces, found.w
        held, (below, above) = pieces.held(w), pieces.neighbours(w)
        if (excess := held.sum() - pieces.most) > 0:
            order = np.flatnonzero(held & (low <= 0) & (high >= 0))
            order = order[np.argsort(Moves(self.program, pieces, found, low, high).cost_of_closing(order))]
            count, choices = math.ceil(_SHED * excess), [(0 * w, 0 * w)]
        else:
            order = np.flatnonzero(pieces.in_hole(w))
            down = w - below < above - w
            order = order[np.argsort(np.minimum(w - below, above - w)[order] / (above - below)[order])]
            count = math.ceil(len(order) / 2)
            choices = [(np.where(side, low, above), np.where(side, below, high)) for side in (down, ~down)]
        # Shutting out what is not held saves many rounds, in each of which a few more would creep in.
        idle = pieces.counted & ~held
        shut = np.where(idle, 0.0, low), np.where(idle, 0.0, high)
        batches = [order[: count >> halvings] for halvings in range(count.bit_length() - 1)]
        trials = [(shut, batch, choices[0]) for batch in batches]
        trials += [(rest, one, choice) for one in order[:4, None] for rest in (shut, (low, high)) for choice in choices]
        for rest, batch, choice in trials if len(order) else ():
            new_low, new_high = rest[0].copy(), rest[1].copy()
            new_low[batch], new_high[batch] = choice[0][batch], choice[1][batch]
            yield new_low, new_high

    def _improve(self, best: Solution, enough: float = -math.inf) -> Solution:
        """Take the first of the most promising moves that helps, until none does or the cost is low ``enough``."""
        pieces, may_go_on = self.pieces, self._effort.may_improve if enough == -math.inf else self._effort.may_seek
        while best.value > enough and may_go_on():
            low, high = pieces.around(best.w)
            for holding, piece, closing in Moves(self.program, pieces, best, low, high).best(_TRIES):
                new_low, new_high = low.copy(), high.copy()
                new_low[holding], new_high[holding] = pieces.starts[piece, holding], pieces.ends[piece, holding]
                if closing is not None:
                    new_low[closing] = new_high[closing] = 0.0
                found = self._attempt(new_low, new_high, best) if may_go_on() else None
                if found and found.value < best.value - MAX_GAP * best.size and pieces.allow(found.w):
                    best = found
                    break
            else:
                break
        return best

    def _shake(self, best: Solution, bound: float) -> Solution:
        """Leave a local optimum: bar some holdings, let in the most promising others, and round again."""
        pieces, rng, failures = self.pieces, np.random.default_rng(0), 0
        widest = pieces.hull()
        while failures < self._effort.shakes and best.value - bound > _CLOSE * best.size and self._effort.may_improve():
            failures += 1
            held = pieces.held(best.w)
            closable = np.flatnonzero(held & (pieces.starts[CLOSED] == 0))
            if held.sum() < pieces.most or not len(closable):
                break
            shut = pieces.counted & ~held
            shut[rng.choice(closable, math.ceil(len(closable) * rng.uniform(0.05, 0.3)), replace=False)] = True
            moves = Moves(self.program, pieces, best, *pieces.around(best.w)).best(40 * len(closable))
            promising = dict.fromkeys(move.holding for move in moves if not held[move.holding])
            shut[list(promising)[: 5 + len(closable)]] = False
            within = np.where(shut, 0.0, widest[0]), np.where(shut, 0.0, widest[1])
            if (found := self._attempt(*within, best)) and (found := self._dive(found, within)):
                found = self._improve(found)
                if found.value < best.value - MAX_GAP * best.size:
                    best, failures = found, 0
        return best

    def _rescue(self, root: Solution) -> Solution | None:
        """The dive ran into a cap. Choose the holdings to suit that cap alone, and start from those."""
        prices = (self._stuck_at or root).multipliers
        for tight in sorted(self.program.caps, key=lambda cap: -prices.get(cap.label, 0.0))[:2]:
            easing = self.program.changed([tight.term], [cap for cap in self.program.caps if cap is not tight])
            search = Search(easing, self.pieces, self._solver, self._effort)
            found = search._attempt(*self.pieces.hull(), Start(root.w))
            if found and (found := search._dive(found)):
                found = search._improve(found, tight.bound)
                if found.value <= tight.bound:
                    return self._improve(self._from_weights(found.w))
            if not self._effort.may_seek():
                break
        return None

    def _branch(self, root: Solution, best: Solution | None) -> tuple[Solution | None, float]:
        """Split the node with the least bound; depth first until there is a portfolio. Also returns the bound."""
        pieces, order = self.pieces, itertools.count()
        low, high = pieces.hull()
        nodes = [(root.bound, next(order), root, low, high, np.zeros(len(low), dtype=bool))]
        settled = math.inf  # the least bound of the nodes that are done with

        def is_hopeless(bound: float) -> bool:
            return best is not None and bound >= best.value - MAX_GAP / 2 * best.size

        while nodes and (self._effort.may_branch() and self.program.convex if best else self._effort.may_seek()):
            bound, _, parent, *node = heapq.heappop(nodes) if best else nodes.pop()
            if is_hopeless(bound):
                settled = min(settled, bound)
                continue
            for low, high, kept in self._children(parent.w, *node):
                found = parent
                try:
                    if ((parent.w < low - FEASIBLE) | (parent.w > high + FEASIBLE)).any():
                        found = self._solve(low, high, parent)
                except Infeasible:
                    continue
                except NotFound as failure:
                    settled = min(settled, max(bound, failure.bound))
                    continue
                if not pieces.allow(found.w):
                    nodes.append((max(bound, found.bound), next(order), found, low, high, kept))
                    if best:
                        heapq.heappush(nodes, nodes.pop())
                    continue
                settled = min(settled, max(bound, found.bound))
                if best is None or found.value < best.value:
                    best = self._improve(found)
                    heapq.heapify(nodes)
        return best, min([settled, *(node[0] for node in nodes)])

    def _children(
        self, w: Array, low: Array, high: Array, kept: np.ndarray
    ) -> Iterator[tuple[Array, Array, np.ndarray]]:
        """Two halves of a node, neither of which can end at ``w``. The holdings in ``kept`` count as held."""
        pieces = self.pieces
        held, can_close = pieces.held(w), pieces.starts[CLOSED] == 0
        kept = kept | (pieces.counted & ((low > 0) | (high < 0) | ~can_close))
        if kept.sum() > pieces.most:
            return
        if held.sum() > pieces.most:
            if kept.sum() == pieces.most:
                rest = pieces.counted & ~kept
                yield np.where(rest, 0.0, low), np.where(rest, 0.0, high), kept
                return
            one = np.arange(len(w)) == np.argmax(np.abs(w) * (held & ~kept))
            yield np.where(one, 0.0, low), np.where(one, 0.0, high), kept
            yield low, high, kept | one
        else:
            below, above = pieces.neighbours(w)
            one = np.arange(len(w)) == np.argmax(np.minimum(w - below, above - w))
            yield low, np.where(one, below, high), kept
            yield np.where(one, above, low), high, kept
