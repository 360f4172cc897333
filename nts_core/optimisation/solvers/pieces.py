"""The weights that the limits on counts and sizes leave to each holding: a few intervals, with holes between."""

from dataclasses import dataclass

import numpy as np

from nts_core.common import Array

CLOSED = 0
"""The first piece: a weight of zero."""
_NEAR = 1e-8


@dataclass(frozen=True, eq=False)
class Pieces:
    """``starts[piece, holding] <= w <= ends[piece, holding]`` for some piece, and at most ``most`` holdings held.

    An empty piece runs from infinity to minus infinity. Only the holdings in ``counted`` count, so cash does not.
    """

    starts: Array
    ends: Array
    counted: np.ndarray
    most: float

    @classmethod
    def of(
        cls, low: Array, high: Array, current: Array, counted: np.ndarray, most: float, position: float, trade: float
    ) -> "Pieces":
        """``position`` and ``trade`` are the smallest of each; 0 is no limit."""
        zero, far = np.zeros(len(low)), np.full(len(low), np.inf)
        sizes = [(-far, zero - position), (zero + position, far)] if position else [(-far, far)]
        trades = [(-far, current - trade), (current, current), (current + trade, far)] if trade else [(-far, far)]
        pairs = [(zero, zero), *((np.maximum(a, c), np.minimum(b, d)) for a, b in sizes for c, d in trades)]
        starts, ends = np.array(pairs).transpose(1, 0, 2).copy()
        exempt = ~counted | (low == high)
        starts[1:, exempt], ends[1:, exempt] = np.inf, -np.inf
        starts[1, exempt], ends[1, exempt] = -np.inf, np.inf
        return cls(starts, ends, counted, most).within(low, high)

    def within(self, low: Array, high: Array) -> "Pieces":
        starts, ends = np.maximum(self.starts, low), np.minimum(self.ends, high)
        empty = starts > ends + 1e-12
        ends = np.maximum(starts, ends)
        starts, ends = starts.clip(low, high), ends.clip(low, high)
        return Pieces(np.where(empty, np.inf, starts), np.where(empty, -np.inf, ends), self.counted, self.most)

    def hull(self) -> tuple[Array, Array]:
        return self.starts.min(axis=0), self.ends.max(axis=0)

    def held(self, w: Array) -> np.ndarray:
        return self.counted & (np.abs(w) > _NEAR)

    def neighbours(self, w: Array, holdings: np.ndarray | slice = slice(None)) -> tuple[Array, Array]:
        """The nearest allowed weights at or below ``w``, and at or above it; infinite where there is none."""
        starts, ends = self.starts[:, holdings], self.ends[:, holdings]
        below = np.where(starts <= w + _NEAR, np.minimum(ends, w), -np.inf).max(axis=0)
        return below, np.where(ends >= w - _NEAR, np.maximum(starts, w), np.inf).min(axis=0)

    def in_hole(self, w: Array) -> np.ndarray:
        below, above = self.neighbours(w)
        return np.minimum(w - below, above - w) > _NEAR

    def allow(self, w: Array) -> bool:
        return bool(self.held(w).sum() <= self.most and not self.in_hole(w).any())

    def around(self, w: Array) -> tuple[Array, Array]:
        """Bounds that keep each holding in its nearest piece. If holdings are counted, those at zero stay there."""
        distance = np.maximum(self.starts - w, w - self.ends).clip(_NEAR)
        nearest = distance == distance.min(axis=0)
        piece = np.where(nearest, self.ends - self.starts, -1.0).argmax(axis=0)
        if self.most < self.counted.sum():
            piece[self.counted & ~self.held(w) & nearest[CLOSED]] = CLOSED
        return piece.choose(self.starts), piece.choose(self.ends)
