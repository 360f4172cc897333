"""The paper's fit on returns over their GJR-GARCH(1, 1) volatility."""

import warnings

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.errors import name_some
from nts_core.model.estimators.ewma import DECAY
from nts_core.model.estimators.paper import ThreeSteps
from nts_core.model.volatility import GarchFilter


class Garch(ThreeSteps):
    name = "GARCH"
    slow = True

    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> GarchFilter:
        values, fits, failed = frame.to_numpy(), [], []
        for j, name in enumerate(frame.columns):
            if (fitted := _fit_garch(values[:, j])) is None:
                failed.append(name)
            fits.append([0.0, 1 - DECAY, 0.0, DECAY] if fitted is None else fitted)
            if progress:
                progress((j + 1) / values.shape[1])
        notes = (f"GARCH did not converge for {name_some(failed)}; EWMA volatility is used there.",) if failed else ()
        return GarchFilter(np.array(fits).T, values.var(axis=0, ddof=1), notes)


def _fit_garch(series: Array) -> Array | None:
    from arch import arch_model

    moves = series[series != 0]  # the recursion skips unchanged prices too
    if len(moves) < 30:
        return None
    scale = moves.std()
    model = arch_model(moves / scale, mean="zero", p=1, o=1, q=1, rescale=False)
    with warnings.catch_warnings():  # arch edits the global filters; convergence is read from the result
        result = model.fit(disp="off", show_warning=False)
    fitted = result.params.to_numpy() * [scale**2, 1, 1, 1]
    return fitted if result.convergence_flag == 0 and np.isfinite(fitted).all() else None
