"""The ways to turn past returns into a model, by the name that ``volatility=`` takes. One file and one line each."""

from nts_core.common import check_choice
from nts_core.model.estimators.adaptive import Adaptive
from nts_core.model.estimators.base import Estimate, Estimator
from nts_core.model.estimators.ewma import Ewma
from nts_core.model.estimators.garch import Garch
from nts_core.model.estimators.paper import Paper

__all__ = ["ESTIMATORS", "VOLATILITY_MODELS", "Estimate", "Estimator", "estimator_for"]

ESTIMATORS: dict[str | None, Estimator] = {
    None: Paper(),
    "adaptive": Adaptive(),
    "ewma": Ewma(),
    "garch": Garch(),
}
VOLATILITY_MODELS = tuple(ESTIMATORS)


def estimator_for(volatility: str | None) -> Estimator:
    check_choice("volatility", volatility, tuple(ESTIMATORS))
    return ESTIMATORS[volatility]
