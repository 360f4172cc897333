"""Results that plot themselves, and show as a table in a notebook. The report layer says how, for each kind."""

from functools import singledispatch
from typing import Any


@singledispatch
def figure_of(result: object) -> Any:
    raise NotImplementedError


@singledispatch
def html_of(result: object) -> str | None:
    return None


class Plottable:
    def plot(self) -> Any:
        """Draw the result.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        return figure_of(self)

    def _repr_html_(self) -> str | None:
        return html_of(self)
