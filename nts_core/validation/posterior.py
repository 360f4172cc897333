"""Which laws of the benchmark its returns allow, and how likely each is.

Resampling days cannot draw a crash worse than those on record. The likelihood can: it keeps every heavier tail that
a history this short might have hidden. The prior is flat in log θ, the mean and the log scale.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from nts_core.common import Array
from nts_core.model.distribution import StandardNTS
from nts_core.model.subordinator import ALPHA_RANGE, THETA_RANGE, Rule, Subordinator

_ALPHA_PRIOR = 0.45
"""The prior's standard deviation of α, about 1. Near 2, θ hardly matters, and a flat prior would pile up there."""
_NEARLY_NORMAL = 3.0
"""Above this θ the prior is flat in 1/θ. Such clocks all look alike, and would outvote the tail in a calm window."""
_LEAN_PRIOR = 0.35
"""The prior's standard deviation of the lean: the skew term's spread over the normal term's."""
_SHARPENING = 250
"""The likelihood counts for this many periods more, and at most a quarter more. So wide a prior would otherwise make a
90% interval hold the truth in about 95% of simulated histories."""
_LEAST_CLOCK = 1e-3  # without a floor, a run of unchanged prices would make a spike infinitely likely
_NEGLIGIBLE = 9.0  # log posterior below the best
_COARSE, _FINE = (5, 14), (8, 14)  # cells in α and in log θ
_SCORING_STEPS = 4


class Law(NamedTuple):
    """One law that the returns allow. Its mean and spread are in standard deviations of those returns."""

    shape: StandardNTS
    mean: float
    spread: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """A grid of clocks, each with its chance and a normal law for the mean, the lean and the log scale."""

    clocks: list[Subordinator]
    log_chances: Array
    centres: Array
    covariances: Array

    def draw(self, count: int, rng: np.random.Generator) -> list[Law]:
        chances = np.exp(self.log_chances - self.log_chances.max())
        by_weight_of_tail = np.argsort([clock.variance for clock in self.clocks], kind="stable")
        shares = np.cumsum(chances[by_weight_of_tail])
        picks = by_weight_of_tail[np.searchsorted(shares, shares[-1] * stratified(count, rng))]
        noise = ndtri(np.column_stack([stratified(count, rng) for _ in range(3)]))
        points = self.centres[picks] + np.einsum("dij,dj->di", np.linalg.cholesky(self.covariances)[picks], noise)
        laws = []
        for pick, (mean, lean, log_scale) in zip(picks, points, strict=True):
            clock, stretch = self.clocks[pick], math.hypot(1, lean)
            shape = StandardNTS(clock.alpha, clock.theta, lean / stretch / math.sqrt(clock.variance))
            laws.append(Law(shape, mean, math.exp(log_scale) * stretch))
        return laws


def stratified(count: int, rng: np.random.Generator) -> Array:
    """Uniform draws, one from each of ``count`` equal slices, so that few of them give steady quantiles."""
    return (rng.permutation(count) + rng.uniform(0.01, 0.99, count)) / count


def posterior(x: Array, block: int, alpha: float | None = None, theta: float | None = None) -> Posterior:
    """The posterior from standardised returns ``x``: on a coarse grid, then on a fine one where that has mass."""
    points, counts = _grouped(x)
    counts = counts * (1 + _SHARPENING / max(len(x), 1000)) / clustering(x, block)
    alphas, log_thetas = ALPHA_RANGE, (math.log(THETA_RANGE[0]), math.log(THETA_RANGE[1]))
    for alpha_cells, theta_cells in (_COARSE, _FINE):
        grid = product(
            _midpoints(alphas, alpha_cells) if alpha is None else [alpha],
            np.exp(_midpoints(log_thetas, theta_cells)) if theta is None else [theta],
        )
        found = _weigh([Subordinator(float(a), float(t)) for a, t in grid], points, counts)
        live = [found.clocks[at] for at in np.flatnonzero(found.log_chances >= found.log_chances.max() - _NEGLIGIBLE)]
        alphas = _narrowed(alphas, alpha_cells, [clock.alpha for clock in live])
        log_thetas = _narrowed(log_thetas, theta_cells, [math.log(clock.theta) for clock in live])
    return found


def clustering(x: Array, block: int) -> float:
    """How many periods tell as much as one independent period would, since wild ones come in spells."""
    wildness = x**2 / (2 + x**2)  # bounded, so that a lone crash is no spell
    wildness -= wildness.mean()
    spells = np.convolve(wildness, np.ones(block), "valid")
    return max(float(spells @ spells) / len(spells) / (block * wildness.var() + 1e-300), 1.0)


def _midpoints(span: tuple[float, float], cells: int) -> Array:
    return span[0] + (span[1] - span[0]) * (np.arange(cells) + 0.5) / cells


def _narrowed(span: tuple[float, float], cells: int, live: list[float]) -> tuple[float, float]:
    cell = (span[1] - span[0]) / cells
    return max(min(live) - cell, span[0]), min(max(live) + cell, span[1])


def _grouped(x: Array) -> tuple[Array, Array]:
    """The means and sizes of groups of near-equal returns: 0.02 wide at the centre, and 8% in the tails."""
    _, group, sizes = np.unique(np.round(np.arcsinh(x / 0.25) / 0.08), return_inverse=True, return_counts=True)
    return np.bincount(group, x) / sizes, sizes.astype(float)


@lru_cache(maxsize=256)
def _floored_rule(clock: Subordinator) -> Rule:
    nodes, weights = clock.rough_rule()
    kept = nodes > _LEAST_CLOCK
    return Rule(np.r_[_LEAST_CLOCK, nodes[kept]], np.r_[weights[~kept].sum(), weights[kept]])


def _weigh(clocks: list[Subordinator], points: Array, counts: Array) -> Posterior:
    """Fit x = mean + scale (lean (T - 1) / sd(T) + sqrt(T) e) under every clock at once, by the method of scoring.

    Laplace's approximation then integrates those three out.
    """
    rules = [_floored_rule(clock) for clock in clocks]
    nodes, weights = (np.full((len(rules), max(len(rule.nodes) for rule in rules)), pad) for pad in (1.0, 0.0))
    for row, rule in enumerate(rules):
        nodes[row, : len(rule.nodes)], weights[row, : len(rule.nodes)] = rule
    clock_sd = np.sqrt([[clock.variance] for clock in clocks])
    mean_size = math.sqrt(2 / math.pi) * (weights * np.sqrt(nodes)).sum(axis=1)
    centres = np.zeros((len(clocks), 3))
    centres[:, 2] = np.log(np.average(np.abs(points), weights=counts) / mean_size)
    prior = np.diag([1e-6, _LEAN_PRIOR**-2, 1e-6])
    for _ in range(_SCORING_STEPS):
        log_density, scores = _log_density(points, nodes, weights, clock_sd, centres)
        information = (scores * counts) @ scores.transpose(0, 2, 1) + prior
        gradient = scores @ counts - centres @ prior
        height = log_density @ counts - 0.5 * (centres[:, 1] / _LEAN_PRIOR) ** 2
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        centres = centres + step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.3, 1)
    height -= 0.5 * ((np.array([clock.alpha for clock in clocks]) - 1) / _ALPHA_PRIOR) ** 2
    height -= np.log(np.maximum([clock.theta / _NEARLY_NORMAL for clock in clocks], 1))
    covariances = np.linalg.inv(information).astype(float)
    return Posterior(clocks, height + 0.5 * np.linalg.slogdet(covariances)[1], centres, covariances)


def _log_density(points: Array, nodes: Array, weights: Array, clock_sd: Array, centres: Array) -> tuple[Array, Array]:
    """The log density, up to a constant, by clock and point; and its slopes in the mean, lean and log scale."""
    mean, lean, log_scale = centres.T[..., None]
    scale, beta = np.exp(log_scale), lean / clock_sd
    y = (points - mean) / scale
    shifted = y + beta
    # Expanded, -(shifted - beta T)² / 2T is a sum of three products, each of a point's term and a node's.
    by_point = np.stack([-0.5 * shifted**2, shifted * beta, np.broadcast_to(-0.5 * beta**2, y.shape)], axis=2)
    bells = by_point @ np.stack([1 / nodes, np.ones_like(nodes), nodes], axis=1)
    np.exp(bells.clip(-600, None, out=bells), out=bells)
    moments = np.stack([weights, weights / nodes, weights * nodes], axis=2) / np.sqrt(nodes)[:, :, None]
    density, over_clock, times_clock = np.moveaxis(bells @ moments, 2, 0)
    pull = shifted * over_clock / density - beta  # the normal term over T, on average given the point
    slopes = pull / scale, (shifted - beta * times_clock / density - pull) / clock_sd, y * pull - 1
    return np.log(density) - log_scale, np.stack(slopes, axis=1)
