"""Small things that a workspace keeps: a named shock, and what cross-validation said of a proposal."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from nts_core.common import check_count, check_number, check_type
from nts_core.errors import NTSError
from nts_core.model.market import MAX_HORIZON


@dataclass(frozen=True)
class Shock:
    """Moves in some of the loaded series, as ``Workspace.shocks`` keeps them for reports.

    Attributes
    ----------
    moves
        By ticker, a price's or an exchange rate's simple return, or a yield's change: 0.005 is 50 basis points.
    horizon
        The periods that they take.
    """

    moves: Mapping[str, float]
    horizon: int = 1

    def __post_init__(self) -> None:
        check_type("A shock's moves", self.moves, Mapping, 'a dict by ticker, such as {"SPY": -0.1}')
        if not self.moves:
            raise NTSError('A shock needs at least one move, such as {"SPY": -0.1}.')
        moves = {name: check_number(f"The shock to {name}", move) for name, move in self.moves.items()}
        object.__setattr__(self, "moves", moves)
        check_count("A shock's horizon", self.horizon, 1, MAX_HORIZON)


@dataclass(frozen=True)
class Optimism:
    """How far an optimiser's own figures were too good, for the portfolio and model that ``key`` stands for.

    Risks are in units of the benchmark's VaR, so that they still serve when newer prices change the volatility.
    """

    key: str
    covar: float
    cocvar: float
    volatility: float
    expected_return: float


def portfolio_key(weights: pd.Series, *basis: object) -> str:
    held = weights.round(8)
    text = repr([sorted((str(name), weight) for name, weight in held[held != 0].items()), *basis])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
