"""Notes and warnings. Logic reads their code and severity, and never their words."""

import re
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

_REMEDY = re.compile(
    r"(?<=\.) (?:(?:If|Unless) [^.]*, )?"
    r"(?i:load|widen|give|check|add|accept|say|measure|line up|correct|keep|refresh)\b"
    r"[^.]*\.$"
)


class Severity(IntEnum):
    """How much a message matters."""

    NOTE = 0  # says what was done; no figure is in doubt
    WARNING = 1  # changes the answer, and the user can act on it
    GRAVE = 2  # the figures may be wrong, so it stands beside every one of them


class Message(str):
    """A sentence for the user. It is a string, so programs that print or compare notes keep working."""

    code: str
    severity: Severity

    def __new__(cls, text: str, code: str, severity: Severity = Severity.NOTE) -> "Message":
        message = super().__new__(cls, text)
        message.code = code
        message.severity = Severity(severity)
        return message

    def __reduce__(self) -> tuple[type, tuple[str, str, Severity]]:
        return Message, (str(self), self.code, self.severity)


def warning(text: str, code: str, *, grave: bool = False) -> Message:
    return Message(text, code, Severity.GRAVE if grave else Severity.WARNING)


def code_of(text: str) -> str:
    """Blank for plain text, such as a note that a program wrote into a book."""
    return text.code if isinstance(text, Message) else ""


def severity_of(text: str) -> Severity:
    return text.severity if isinstance(text, Message) else Severity.NOTE


def reworded(message: str, text: str) -> str:
    """``text`` with the code and severity of ``message``, which joining or formatting strings would lose."""
    return Message(text, message.code, message.severity) if isinstance(message, Message) else text


def without(messages: Iterable[str], *codes: str) -> tuple[str, ...]:
    return tuple(message for message in messages if code_of(message) not in codes)


def to_saved(message: str) -> str | dict[str, Any]:
    """In types that JSON can hold."""
    if isinstance(message, Message):
        return {"text": str(message), "code": message.code, "severity": int(message.severity)}
    return message


def from_saved(saved: Any) -> str:
    """Anything of the wrong shape raises TypeError, ValueError or KeyError."""
    if isinstance(saved, str):
        return saved
    return Message(saved["text"] + "", saved["code"] + "", Severity(saved["severity"]))


def without_remedy(message: str) -> str:
    """For a reader who cannot act on it, such as a client: less a last sentence that says what to do."""
    return reworded(message, _REMEDY.sub("", message))
