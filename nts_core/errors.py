"""The errors a user can cause."""

from collections.abc import Iterable, Mapping

import pandas as pd


class NTSError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class AmbiguousInput(NTSError):
    """A file can be read in more than one way.

    Passing ``argument`` with one of the values in ``choices`` (label -> value) settles it. All four
    parameters are kept as attributes.

    Parameters
    ----------
    question
        The message, for people who are not writing code.
    argument
        The name of the reader's argument that settles it.
    choices
        The values that the argument may take, by their label.
    preview
        The first rows of the file, where seeing them helps.
    """

    def __init__(
        self, question: str, argument: str, choices: Mapping[str, object], preview: pd.DataFrame | None = None
    ) -> None:
        options = " or ".join(f"{argument}={value!r}" for value in list(choices.values())[:8])
        super().__init__(f"{question} Pass {options}.")
        self.question = question
        self.argument = argument
        self.choices = dict(choices)
        self.preview = preview


def name_some(names: Iterable[object], most: int = 6) -> str:
    """List names for a message, cutting a long list short."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(fraction: float) -> str:
    """0.05 as 5%, 0.0333 as 3.33%."""
    return f"{round(100 * fraction, 2) + 0.0:g}%"
