"""Newton's method on the holdings that are off their bounds and kinks: quick from a nearby solution.

It is a primal-dual active-set method. Each step solves the optimality conditions of the free holdings and the binding
caps, then pins every holding that overshot and frees every one whose price says that it should move. Nothing ensures
that this settles, so it gives up early and leaves the hard cases to the interior-point method.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg.lapack import dposv

from nts_core.common import Array
from nts_core.optimisation.solvers.program import AIM, BUDGET, CAPS, COST, FEASIBLE, Hessian, Program, Solution, Tangent

_BOLD_STEPS = 6  # full steps from a cold start, which must shed most holdings
_RIDGE = 1e-12
_EDGE = 1e-13  # a move past a bound by less than this is rounding
_SIMILAR = 1e-11  # prices this close are equal


def solve_newton(
    program: Program, w: Array, known: Mapping[str, float], beat: Callable[[], None], most_steps: int = 40
) -> Solution | None:
    """Start from ``w`` and the multipliers ``known`` there. With none known, every holding starts free."""
    low, high = program.x_low, program.x_high
    x, multipliers = program.split(w).clip(low, high), program.multipliers(known)
    free = (x > low + _EDGE) & (x < high - _EDGE)
    best, previous, damping, settled = None, None, 0.0 if known else 1.0, 0
    for count in range(most_steps):
        beat()
        here, inside = Tangent(program, x), np.minimum(np.maximum(x, low), high)
        overshot = np.abs(x - inside) > _EDGE
        binding = (multipliers > 0) | ((multipliers == 0) & (here.excess > FEASIBLE / 10))
        binding[COST], binding[BUDGET] = False, True
        multipliers[CAPS] = np.maximum(multipliers[CAPS], 0.0)
        leaving = bool(overshot.any())
        if not leaving and here.violation <= FEASIBLE / 10:
            found = here.solution(multipliers, "Newton")
            if found.gap <= AIM:
                return found
            if best is None or found.gap < best.gap:
                best = found
            elif (settled := settled + 1) > 2:
                break
        if previous is not None:  # after a long step the next may be long too, and must not overshoot
            damping = min(1.0, 2 * here.stride(previous) ** 2)

        prices = here.prices(multipliers)
        if count or known:
            free = (free & ~overshot) | _entering(program, inside, free, overshot, x, prices)
        else:
            free = _next_segments(program, inside, free)[0] | free
        bold = not known and count < _BOLD_STEPS
        step = _step(here, here.hessian(multipliers, damping), multipliers, inside, free, binding, bold)
        if step is None:
            break
        previous, (x, multipliers) = here, step
    return best


def _next_segments(program: Program, x: Array, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segment that each pinned holding would enter if it rose, and the one if it fell."""
    above, below, pinned = program.x_high - x > _EDGE, x - program.x_low > _EDGE, ~free.any(axis=0)
    if len(x) > 1:
        above &= above.cumsum(axis=0) == 1
        below &= below[::-1].cumsum(axis=0)[::-1] == 1
    return above & pinned, below & pinned


def _entering(
    program: Program, inside: Array, free: np.ndarray, overshot: np.ndarray, x: Array, prices: Array
) -> np.ndarray:
    rising, falling = _next_segments(program, inside, free)
    entering = (rising & (prices < -_SIMILAR)) | (falling & (prices > _SIMILAR))
    # Freeing a crowd at once sets off ever wider swings.
    if np.count_nonzero(entering) > (most := 3 + np.count_nonzero(free) // 4):
        entering &= np.abs(prices) >= np.partition(np.abs(prices[entering]), -most)[-most]
    if len(x) > 1 and overshot.any():
        # A holding runs on through a kink that costs nothing, as that of a turnover cap which does not bind.
        beyond = (x - inside).sum(axis=0)
        rising, falling = _next_segments(program, inside, free & ~overshot)
        level = np.abs(prices - (prices * overshot).sum(axis=0)) < _SIMILAR
        entering |= level & ((rising & (beyond > _EDGE)) | (falling & (beyond < -_EDGE)))
    return entering


def _step(
    here: Tangent,
    hessian: Hessian,
    multipliers: Array,
    inside: Array,
    free: np.ndarray,
    binding: np.ndarray,
    bold: bool,
) -> tuple[Array, Array] | None:
    """The next point and multipliers. It changes ``free`` and ``binding`` if they leave the caps no way to be met."""
    pinning = inside - here.x
    pinning[free] = 0.0
    excess, pull = here.excess, np.zeros(len(here.w))
    if pinning.any():
        excess, pull = excess + here.flat @ pinning.ravel(), hessian.times(pinning.sum(axis=0))
    for _ in range(2 + len(multipliers)):
        at, rows = np.flatnonzero(free), np.flatnonzero(binding)
        normals, prices = here.flat.take(rows, 0).take(at, 1), here.prices(multipliers) + pull
        solved = _solve_conditions(hessian, at % free.shape[1], normals, prices.take(at), excess[rows])
        if solved is None:
            return None
        move, change = solved
        direction = np.zeros(len(multipliers))
        direction[rows] = change
        if np.abs(normals @ move + excess[rows]).max() <= 1e-11 + 1e-6 * np.abs(excess[rows]).max():
            if np.abs(move).max(initial=0.0) > 1e3:  # the cost is flat along some move
                return None
            x = here.x + pinning
            length = 1.0
            if not bold:
                rise = here.flat.take(at, 1) @ move
                slack = np.where(binding, multipliers, -excess)[CAPS], np.where(binding, direction, -rise)[CAPS]
                length = min(_until_a_few_overshoot(here.program, x.take(at), at, move), _until_a_cap_turns(*slack))
            x.ravel()[at] += length * move
            return x, multipliers + length * direction
        if (reach := _dual_pivot(here, multipliers, direction, prices, inside, free, binding)) is None:
            return None
        multipliers = multipliers + reach * direction
        multipliers[CAPS] *= binding[CAPS]
    return None


def _until_a_few_overshoot(program: Program, x: Array, at: np.ndarray, move: Array) -> float:
    """How far to step. Once several holdings are out of bounds, the rest of a step says little about the others."""
    room = np.where(move > 0, program.x_high.take(at), program.x_low.take(at)) - x
    hits = (np.abs(move) > np.abs(room)) & (np.abs(room) > _EDGE)
    if np.count_nonzero(hits) <= (most := 1 + len(at) // 6):
        return 1.0
    return float(np.sort(room[hits] / move[hits])[most - 1 : most + 1].mean())


def _until_a_cap_turns(slack: Array, change: Array) -> float:
    """How far to step, to be just past where an idle cap's slack or a binding one's multiplier runs out."""
    turns = (slack > FEASIBLE) & (slack + change < 0)
    return min(1.0, 1.02 * float((-slack[turns] / change[turns]).min())) if turns.any() else 1.0


def _solve_conditions(
    hessian: Hessian, holdings: np.ndarray, normals: Array, prices: Array, excess: Array
) -> tuple[Array, Array] | None:
    """Solve ``H move + normals.T change = -prices`` and ``normals move = -excess``."""
    if not len(holdings):
        return np.empty(0), excess / _RIDGE
    # The risk is straight along the weights themselves; the squared normals make the matrix definite.
    matrix = hessian.block(holdings, holdings)
    matrix += normals.T @ normals
    matrix.ravel()[:: len(matrix) + 1] *= 1 + _RIDGE
    sides = np.concatenate([normals, [prices + excess @ normals]])
    _, solved, failed = dposv(matrix.T, sides.T, overwrite_a=True, overwrite_b=True, lower=True)
    if failed:
        return None
    products = normals @ solved
    schur = products[:, :-1].copy()
    schur.ravel()[:: len(schur) + 1] += _RIDGE * (schur.diagonal() + 1e-3 * schur[0, 0])
    _, change, failed = dposv(schur, excess - products[:, -1])
    return None if failed else (-solved[:, -1] - solved[:, :-1] @ change, change)


def _dual_pivot(
    here: Tangent,
    multipliers: Array,
    direction: Array,
    prices: Array,
    inside: Array,
    free: np.ndarray,
    binding: np.ndarray,
) -> float | None:
    """Too few holdings are free: follow the multipliers until one more is worth freeing, or a cap lets go.

    This is a step of the dual simplex method. It returns how far to go along ``direction``.
    """
    drift = here.prices(direction)
    rising, falling = _next_segments(here.program, inside, free)
    noise = 1e-9 * np.abs(direction).max()
    turning, easing = (rising & (drift < -noise)) | (falling & (drift > noise)), direction < -noise
    easing[BUDGET] = False
    by_holding = np.divide(-prices, drift, out=np.full(drift.shape, np.inf), where=turning)
    by_cap = np.divide(-multipliers, direction, out=np.full(len(direction), np.inf), where=easing)
    if (length := min(by_holding.min(), by_cap.min())) == np.inf:
        return None
    if by_holding.min() <= by_cap.min():
        free.ravel()[by_holding.argmin()] = True
    else:
        binding[by_cap.argmin()] = False
    return max(float(length), 0.0)
