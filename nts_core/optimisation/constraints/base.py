"""What a constraint must say about itself. ``registry.py`` holds them all."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from nts_core.common import MOST_WEIGHT, Array, check_count, check_number
from nts_core.errors import percent
from nts_core.optimisation.constraints.rules import AT_LEAST, AT_MOST, Rule
from nts_core.optimisation.constraints.universe import Universe


class Unit(NamedTuple):
    """How a limit is typed, shown and carried from a year to a period."""

    name: str
    in_percent: bool = True
    yearly_power: float = 0.0
    """The figure for a year is that for a period, times the periods in a year to this power."""

    def yearly_factor(self, periods_per_year: float) -> float:
        return float(periods_per_year**self.yearly_power)

    def text(self, value: float) -> str:
        return percent(value) if self.in_percent else f"{value:g}"


WEIGHT = Unit("weight")
SHARE = Unit("share")
COUNT = Unit("count", in_percent=False)
MULTIPLE = Unit("multiple", in_percent=False)
RETURN = Unit("return", yearly_power=1.0)
VOLATILITY = Unit("volatility", yearly_power=0.5)
UNITS = {unit.name: unit for unit in (WEIGHT, SHARE, COUNT, MULTIPLE, RETURN, VOLATILITY)}


class Constraint:
    """A limit that is one number, or None for no limit.

    Give it a ``quantity``. A ``Piecewise`` or a ``Curve`` that is convex reaches every solver; the result of an
    optimiser is checked against any other, and refused if it breaks it.
    """

    name: str
    """Its field in ``Limits`` and ``Policy``, and so in saved workspaces."""
    title: str
    """Its label in the form."""
    meaning: str
    """Its help in the form and in ``help(Limits)``."""
    sentence: str
    """Its line in the report, with {} for the bound."""
    unit = WEIGHT
    sign = AT_MOST
    allowed = (0.0, MOST_WEIGHT)
    """The bounds that make sense, as fractions."""
    common = False
    """Whether the form shows it beside the result even when it is not set."""

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"the {self.title[0].lower()}{self.title[1:]}"

    def check(self, bound: object) -> None:
        subject = f"T{self.label[1:]}"
        if self.unit == COUNT:
            check_count(subject, bound, int(self.allowed[0]))
        else:
            check_number(subject, bound, *self.allowed)

    def wording(self, bound: float) -> str:
        return self.sentence.format(self.unit.text(bound))

    def quantity(self, universe: Universe) -> Callable[[Array], Any]:
        """What is bounded, as a function of the weights."""
        raise NotImplementedError

    def rules(self, universe: Universe, bound: float) -> Iterator[Rule]:
        scales = {RETURN: universe.return_scale, VOLATILITY: universe.unit}
        yield Rule(self.label, self.quantity(universe), self.sign, bound, self.unit.name, scales.get(self.unit, 1.0))


class Band(Constraint):
    """A limit that narrows each holding's own bounds around its current weight. Give it an ``interval``."""

    common = True

    def interval(self, current: Array, bound: float) -> tuple[Array, Array]:
        """The least and the most weight of each holding; infinite where there is no limit."""
        raise NotImplementedError

    def rules(self, universe: Universe, bound: float) -> Iterator[Rule]:
        return iter(())


class SmallestSize(Constraint):
    """A floor on some size of each holding that is held and may move. Zero is no limit."""

    sign = AT_LEAST
    allowed = (0.0, 1.0)

    def size(self, universe: Universe, w: Array) -> Array:
        raise NotImplementedError

    def rules(self, universe: Universe, bound: float) -> Iterator[Rule]:
        def sizes(w: Array) -> Array:
            return np.where(universe.is_held(w) & ~universe.fixed, self.size(universe, w), np.inf)

        if bound:
            yield Rule(self.label, sizes, self.sign, bound)
