"""skfolio's CVaR frontier on given scenarios. It runs in skfolio's own environment: IN.npz OUT.npz."""

import sys
import time

import numpy as np
import skfolio
from skfolio.moments import BaseMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior


def main(source: str, target: str) -> None:
    given = np.load(source)

    class ModelMeans(BaseMu):
        """The targets are on ordinary expected returns, not on the means of the distress days."""

        def __init__(self) -> None:
            pass

        def fit(self, X: object, y: object = None) -> "ModelMeans":
            self.mu_ = given["mu"]
            return self

    optimiser = MeanRisk(
        risk_measure=skfolio.RiskMeasure.CVAR,
        cvar_beta=0.95,
        min_return=given["targets"],
        prior_estimator=EmpiricalPrior(mu_estimator=ModelMeans()),
    )
    start = time.perf_counter()
    optimiser.fit(given["days"])
    np.savez(target, weights=optimiser.weights_, seconds=time.perf_counter() - start, version=skfolio.__version__)


if __name__ == "__main__":
    main(*sys.argv[1:])
