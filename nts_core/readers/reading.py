"""The caller's answers and the reader's notes, for one file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import PurePath
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from nts_core.common import check_choice
from nts_core.errors import AmbiguousInput, NTSError, name_some
from nts_core.messages import warning
from nts_core.readers.vocabulary import fold

T = TypeVar("T")
PerFile: TypeAlias = T | Mapping[str, T] | None
"""One answer, or answers by file name."""

EVERY = "*"
"""As a file name, every other file that needs the answer; as a sheet or column, all of them."""


@dataclass
class Reading:
    name: str
    answers: Mapping[str, Any]
    alone: bool = True
    label: str = ""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.label = self.label or self.name

    def stated(self, argument: str) -> Any:
        """The answer given for this very file, which outranks conventions."""
        answer = self.answers.get(argument)
        if isinstance(answer, Mapping):
            return answer.get(self.name, answer.get(EVERY) if self.alone else None)
        return answer if self.alone else None

    def answer(self, argument: str) -> Any:
        """The answer for this file or for all; the latter may have been meant for another file."""
        answer = self.answers.get(argument)
        return answer.get(self.name, answer.get(EVERY)) if isinstance(answer, Mapping) else answer

    def note(self, text: str) -> None:
        self.notes.append(f"{self.label}: {text}")

    def warn(self, text: str, code: str, *, grave: bool = False) -> None:
        self.notes.append(warning(f"{self.label}: {text}", code, grave=grave))

    def error(self, text: str) -> NTSError:
        return NTSError(f"{self.label}: {text}")

    def ask(
        self, question: str, argument: str, choices: Mapping[str, object], preview: pd.DataFrame | None = None
    ) -> AmbiguousInput:
        """Among several files each choice names its file, and carries the earlier answers along."""
        if self.alone:
            return AmbiguousInput(question, argument, choices, preview)
        earlier = self.answers.get(argument)
        if not isinstance(earlier, Mapping):
            earlier = {} if earlier is None else {EVERY: earlier}
        by_file = {label: {**earlier, self.name: value} for label, value in choices.items()}
        if EVERY not in earlier:
            for label, value in choices.items():
                by_file[f"{label}, in every file like it"] = {**earlier, self.name: value, EVERY: value}
        return AmbiguousInput(question, argument, by_file, preview)


def check_answers(
    answers: Mapping[str, Any], names: Sequence[str], allowed: Mapping[str, tuple[object, ...]]
) -> dict[str, Any]:
    """Refuse impossible answers, and key the per-file ones by bare file name."""
    checked = dict(answers)
    for argument, answer in answers.items():
        if isinstance(answer, Mapping):
            checked[argument] = {key if key in names else PurePath(str(key)).name: v for key, v in answer.items()}
            if unknown := set(checked[argument]) - {*names, EVERY}:
                raise NTSError(f"{argument} names {name_some(sorted(unknown))}, but the files are {name_some(names)}.")
        for value in answer.values() if isinstance(answer, Mapping) else [answer]:
            if value is not None and argument in allowed:
                check_choice(argument, value, allowed[argument])
            elif value is not None and (isinstance(value, bool) or not isinstance(value, str | Integral)):
                raise NTSError(f"{argument} must be text or a whole number, not {value!r}.")
    return checked


def heading_row(reading: Reading, rows: int) -> int | None:
    """Where ``table=`` says the headings stand, counted from 0; -1 for a table without any."""
    wanted = reading.stated("table")
    if wanted in (None, EVERY):
        return None
    if not str(wanted).isdecimal() or int(wanted) >= rows:
        raise reading.error(f"table must be the row of a table's headings, from 1 to {rows - 1}, not {wanted!r}.")
    return int(wanted) - 1


def column_called(reading: Reading, argument: str, headers: Sequence[str]) -> int | None:
    """The column that an answer points at: by its heading, or as "Column 3" or 3."""
    wanted = reading.stated(argument)
    if wanted is None:
        return None
    labels = [header or f"Column {column + 1}" for column, header in enumerate(headers)]
    numbered = [f"Column {column + 1}" for column in range(len(headers))]
    for names, name in ((labels, wanted), (numbered, wanted), (numbered, f"Column {wanted}")):
        for same in (str, fold):
            if same(str(name)) in (folded := [same(each) for each in names]):
                return folded.index(same(str(name)))
    raise reading.error(f"there is no column called {wanted!r}. Choose {argument} from {name_some(labels, 12)}.")


def quoted(cell: str) -> str:
    """A cell for a message, cut short."""
    return f'"{cell[:40]}…"' if len(cell) > 40 else f'"{cell}"'
