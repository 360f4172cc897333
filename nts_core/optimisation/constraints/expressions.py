"""A user's own constraints, written as cvxpy expressions of the weights."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from nts_core.common import CASH, Array
from nts_core.errors import NTSError
from nts_core.optimisation.constraints.rules import AT_MOST, Rule

_EXAMPLE = 'lambda w: [w["KO"] <= 2 * w["PEP"]]'


class WeightVariables:
    """``w["KO"]`` is one weight, ``w[["KO", "PEP"]]`` several, and ``w.vector`` all, in the order of ``w.names``."""

    def __init__(self, names: pd.Index, benchmark: str) -> None:
        import cvxpy

        self._cp: Any = cvxpy
        self._benchmark = benchmark
        self.names = names
        self.vector = self._cp.Variable(len(names))

    def __getitem__(self, key: str | Iterable[str]) -> Any:
        if not isinstance(key, str) and isinstance(key, Iterable):
            return self._cp.hstack([self[name] for name in key])
        if key in self.names:
            return self.vector[self.names.get_loc(key)]
        if key in (CASH, self._benchmark):
            raise NTSError(
                f"The constraints name {key}, which the limits do not let the portfolio hold. "
                f"Give it bounds, such as Limits(bounds={{{key!r}: (0, 1)}})."
            )
        raise NTSError(f"The constraints name {key!r}, which the model does not have. Use one of its tickers.")


Constraints: TypeAlias = Callable[[WeightVariables], Any] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpressionRule(Rule):
    """Convex, but only cvxpy can solve under it. Its quantity is the amount by which it is broken."""

    variable: Any
    constraints: Sequence[Any]

    @property
    def is_convex(self) -> bool:
        return True


def expression_rules(build: Constraints, names: pd.Index, benchmark: str) -> list[Rule]:
    """A rule for each constraint. Those with variables of their own may depend on each other, so they share one."""
    if build is None:
        return []
    if not callable(build):
        raise NTSError(f"constraints must be a function of the weights, such as {_EXAMPLE}.")
    w = WeightVariables(names, benchmark)
    rule = partial(ExpressionRule, sign=AT_MOST, bound=0.0, variable=w.vector)
    rules: list[Rule] = []
    linked = {}
    for number, constraint in enumerate(_checked(build, w), 1):
        if all(variable is w.vector for variable in constraint.variables()):
            excess = partial(_excess, w.vector, constraint)
            rules.append(rule(f"your constraint {number}", excess, constraints=[constraint]))
        else:
            linked[str(number)] = constraint
    if linked:
        together = list(linked.values())
        distance = partial(_distance, w.vector, together)
        rules.append(rule(f"your constraint {'+'.join(linked)}", distance, constraints=together))
    return rules


def _checked(build: Callable[[WeightVariables], Any], w: WeightVariables) -> list[Any]:
    import cvxpy

    try:
        given = build(w)
    except NTSError:
        raise
    except Exception as error:  # cvxpy raises a bare Exception for a chained comparison
        raise NTSError(f"The constraints could not be built: {error} Write them as in {_EXAMPLE}.") from error
    constraints = list(given) if isinstance(given, list | tuple) else [given]
    for number, constraint in enumerate(constraints, 1):
        if not isinstance(constraint, cvxpy.Constraint):
            raise NTSError(f"Constraint {number} is not a cvxpy constraint. Return a list of them, as in {_EXAMPLE}.")
        attributes = [variable.attributes for variable in constraint.variables()]
        if not constraint.is_dcp() or any(given["boolean"] or given["integer"] for given in attributes):
            raise NTSError(
                f"Constraint {number} is not convex by cvxpy's rules, so no optimum could be proven. Bound a convex "
                "expression from above or a concave one from below. For counts and sizes, use Limits."
            )
        numbers = [leaf.value for leaf in (*constraint.constants(), *constraint.parameters())]
        if any(value is None or (isinstance(value, np.ndarray) and np.isnan(value).any()) for value in numbers):
            raise NTSError(f"Constraint {number} holds a missing number. Give it a value.")
    return constraints


def _excess(variable: Any, constraint: Any, w: Array) -> float:
    """Negative where an inequality has room to spare."""
    from cvxpy.constraints import Inequality

    variable.value = w
    with np.errstate(all="ignore"):
        excess = constraint.expr.value if isinstance(constraint, Inequality) else constraint.violation()
    return float(np.nan_to_num(np.max(excess), nan=np.inf))


def _distance(variable: Any, constraints: Sequence[Any], w: Array) -> float:
    """The largest change of a weight that it takes to meet the constraints."""
    import cvxpy

    cp: Any = cvxpy
    return float(cp.Problem(cp.Minimize(cp.norm_inf(variable - w)), constraints).solve(solver="CLARABEL"))
