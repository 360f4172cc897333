"""The optimisers' speed at scale, and their gaps over random mandates."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import nts_core as nts
from benchmarks.common import WIDE, available, paper_window
from nts_core.optimisation.frontier import turnover_curve
from nts_core.optimisation.objectives import GOALS
from tests.optimisation.mandates import broken, random_mandate
from tests.support import random_model

Row = tuple[str, str]
TRACKING = 0.05 / 252**0.5


def _timed(work: Callable[..., Any]) -> tuple[Any, str]:
    """The result, and the time it took with the longest that it could not have been cancelled."""
    beats = [time.perf_counter()]
    result = work(progress=lambda _: beats.append(time.perf_counter()))
    beats.append(time.perf_counter())
    return result, f"{beats[-1] - beats[0]:.2f} s, longest silence {np.diff(beats).max():.2f} s"


def wide() -> Iterator[Row]:
    if not available(WIDE):
        yield "487 stocks", f"not measured: {WIDE} is absent"
        return
    returns = paper_window(WIDE)
    model = nts.fit(returns, returns.columns[0]).model
    size, fund = f"{len(model.assets)} stocks", {"minimum": -0.05, "maximum": 0.1, "gross": 1.6}
    curves: list[tuple[str, Callable[..., Any], dict[str, Any]]] = [
        ("130/30 frontier", nts.efficient_frontier, fund),
        ("frontier under a 5% tracking-error cap", nts.efficient_frontier, {"tracking_error": TRACKING}),
        ("CoCVaR against turnover, 21 points", turnover_curve, {}),
    ]
    for name, work, limits in curves:
        curve, took = _timed(partial(work, model, limits=nts.Limits(**limits)))
        yield f"{size}: {name}", f"{took}, largest gap {curve.table['gap'].max():.0e}"
    counted: dict[str, dict[str, Any]] = {"130/30": fund, "under that cap": {"tracking_error": TRACKING}}
    for name, limits in counted.items():
        best, took = _timed(partial(nts.optimise, model, limits=nts.Limits(**limits, max_holdings=40)))
        yield f"{size}: the best 40, {name}", f"{took}, gap {best.gap:.2%}"


def thousand() -> Iterator[Row]:
    model, limits = random_model(0, 1000), nts.Limits(tracking_error=TRACKING)
    cap = 1.15 * nts.optimise(model, limits=limits).risk.cocvar
    for goal in GOALS:
        needs: dict[str, Any] = {"cap": cap} if goal in ("max_return", "min_turnover") else {}
        _, took = _timed(partial(nts.optimise, model, goal, limits=limits, **needs))
        yield f"1,000 simulated assets under a 5% tracking-error cap: {goal}", took


def proofs(count: int = 300) -> Iterator[Row]:
    gaps, refused, stalled, breaches = [], 0, 0, 0
    for seed in range(count):
        model, given = random_mandate(seed)
        try:
            found = [nts.optimise(model, **given)]
            cap = found[0].risk.cocvar + 0.1 * abs(found[0].risk.cocvar) + 1e-3
            found += [nts.optimise(model, goal, cap=cap, **given) for goal in ("max_return", "min_turnover")]
            frontier = nts.efficient_frontier(model, 7, **given)
        except nts.NTSError as error:
            refused, stalled = refused + 1, stalled + ("stalled" in str(error))
            continue
        with suppress(nts.NTSError):  # the ratio may have no maximum
            found.append(nts.optimise(model, "max_ratio", **given))
        gaps += [*(best.gap for best in found), *frontier.table["gap"]]
        portfolios = [*(best.weights for best in found), *(row for _, row in frontier.weights.iterrows())]
        breaches += sum(bool(broken(model, weights, **given)) for weights in portfolios)
    yield (
        f"{count} random long-short mandates, four goals and a frontier each",
        f"{len(gaps):,} optima, largest gap {max(gaps):.1e}, {breaches} break a limit; "
        f"{refused - stalled} mandates refused as impossible, {stalled} stalled",
    )
