"""The paper's fit on returns over their exponentially weighted volatility."""

import numpy as np
import pandas as pd

from nts_core.common import Array, Progress
from nts_core.model.estimators.paper import ThreeSteps
from nts_core.model.volatility import GarchFilter

DECAY = 0.94


class Ewma(ThreeSteps):
    name = "EWMA"

    def volatility_filter(self, frame: pd.DataFrame, progress: Progress | None = None) -> GarchFilter:
        return ewma_filter(frame.to_numpy())


def ewma_filter(window: Array, decay: float = DECAY) -> GarchFilter:
    return GarchFilter(np.array([0.0, 1 - decay, 0.0, decay]), window.var(axis=0, ddof=1))
