"""The choices that the fit depends on."""

from dataclasses import dataclass
from datetime import date

from nts_core.common import check_choice
from nts_core.model.fitting import check_fixed_tails
from nts_core.model.volatility import VOLATILITY_MODELS


@dataclass(frozen=True)
class Settings:
    """The choices that the fit depends on. ``remedies`` and ``accepted`` hold the keys of data flags."""

    benchmark: str
    start: date | None = None
    end: date | None = None
    left_out: tuple[str, ...] = ()
    remedies: tuple[str, ...] = ()
    accepted: tuple[str, ...] = ()
    volatility: str | None = None
    alpha: float | None = None
    theta: float | None = None

    def __post_init__(self) -> None:
        check_choice("volatility", self.volatility, VOLATILITY_MODELS)
        check_fixed_tails(self.alpha, self.theta)
