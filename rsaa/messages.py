"""Errors, warnings and notes as data, which Python, the commands and specs each word last.

A `Message` is a string, worded for Python, that remembers its parts. So it passes unchanged
through exceptions, warnings and pickles. Join messages with `+` or `say`: an f-string keeps only
the wording for Python.
"""

import json
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any, Literal, LiteralString, Protocol, Self

Audience = Literal["python", "command", "spec"]


class Part(Protocol):
    """Something that each audience spells in its own way."""

    def worded(self, audience: Audience, columns: Sequence[str]) -> str: ...


class Message(str):
    """Plain text and parts, end to end. Warnings of one `kind` differ only in their details."""

    parts: tuple[str | Part, ...]
    kind: str

    def __new__(cls, *pieces: str | Part, kind: str = "") -> Self:
        parts: list[str | Part] = []
        for piece in pieces:
            if isinstance(piece, Message):
                parts += piece.parts
                kind = kind or piece.kind
            else:
                parts.append(piece)
        message = super().__new__(cls, _worded(parts, "python", ()))
        message.parts, message.kind = tuple(parts), kind
        return message

    @staticmethod
    def of(said: str | BaseException) -> "Message":
        """The message of an error or a warning, whoever raised it."""
        if isinstance(said, BaseException):
            is_ours = len(said.args) == 1 and isinstance(said.args[0], Message)
            return said.args[0] if is_ours else Message(str(said))
        return Message(said)

    def worded(self, audience: Audience, columns: Sequence[str] = ()) -> str:
        """The final text. `columns` are the names of the data's columns, if they are known."""
        return _worded(self.parts, audience, columns)

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def _worded(parts: Iterable[str | Part], audience: Audience, columns: Sequence[str]) -> str:
    return "".join(p if isinstance(p, str) else p.worded(audience, columns) for p in parts)


def say(template: LiteralString, *values: object, kind: str = "") -> Message:
    """Like `str.format`: `{}` takes the next value, and `{name}` mentions the option of that name.

    `{name:text}` gives the option a value. The template is a literal, so that a user's text, which
    comes among the values, is never parsed.
    """
    pieces: list[str] = []
    remaining = iter(values)
    for text, name, style, _ in Formatter().parse(template):
        pieces.append(text)
        if name:
            pieces.append(option(**{name: style or (True if name in _SWITCHES else ...)}))
        elif name is not None:
            value = next(remaining)
            pieces.append(value if isinstance(value, Message) else format(value, style or ""))
    return Message(*pieces, kind=kind)


def joined(separator: str, messages: Iterable[str]) -> Message:
    return Message(*[piece for each in messages for piece in (separator, each)][1:])


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def option(**settings: Any) -> Message:
    """Options to be given together, by their keywords in Python. `...` stands for any value."""
    return Message(_Options(settings))


def as_given(name: str, value: str) -> Message:
    """An option with a value that the user gave, which the commands quote as any user's text."""
    given = option(**{name: [value] if name in _REPEATED_FLAGS else value})
    return phrase(given, f"{_flag(name, ...)} {quoted(value)}")


def keyword(name: str) -> Message:
    """An option's bare name, as the subject of a sentence."""
    return phrase(name, _flag(name, ...))


def named_method(python: str, name: str) -> Message:
    """A method, as Python builds it and by its name in commands and specs."""
    return phrase(python, f"--method {name}", f'"{name}"')


def column_at(position: int) -> Message:
    """A column of the data, counted from 0."""
    return Message(_Column(position))


def span(start: int, stop: int) -> Message:
    """The rows `data[start:stop]`."""
    return phrase(f"window data[{start}:{stop}]", f"periods {start + 1} to {stop}")


def other_route(python: str) -> Message:
    """Only Python chooses a route."""
    return phrase(python, "try another --method", "try another method")


def phrase(python: str, command: str, spec: str | None = None) -> Message:
    """Any other words that differ. Unless a spec has its own, it takes those for Python."""
    return Message(_Phrase(python, command, python if spec is None else spec))


@dataclass(frozen=True)
class _Phrase:
    python: str
    command: str
    spec: str

    def worded(self, audience: Audience, columns: Sequence[str]) -> str:
        return Message(getattr(self, audience)).worded(audience, columns)


@dataclass(frozen=True)
class _Column:
    position: int

    def worded(self, audience: Audience, columns: Sequence[str]) -> str:
        is_named = self.position < len(columns)
        return quoted(columns[self.position]) if is_named else f"column {self.position}"


_SWITCHES = ("drop_missing", "count", "fill_zeros", "closed", "transpose", "simulate")
# In Python, the reader takes these options inside an object.
_HOLDERS = {
    "Shape": ("item", "value", "per", "count", "fill_zeros", "transpose", "date"),
    "Selection": ("rows", "where", "weekdays", "since", "until", "last"),
    "Dialect": ("sheet", "encoding", "separator", "decimal", "header_row", "date_format"),
}
_REPEATED_FLAGS = {"columns": "--column", "weekdays": "--weekday", "where": "--where"}


@dataclass(frozen=True)
class _Options:
    settings: dict[str, Any]

    def worded(self, audience: Audience, columns: Sequence[str]) -> str:
        settings = self.settings.items()
        if audience == "command":
            return " ".join(_flag(name, value) for name, value in settings)
        if audience == "spec":
            return ", ".join(
                f"{name} = {_literal(name, value, audience)}" for name, value in settings
            )
        keywords = {name: f"{name}={_literal(name, value, audience)}" for name, value in settings}
        objects = [
            f"{holder.lower()}={holder}({', '.join(held)})"
            for holder, names in _HOLDERS.items()
            if (held := [keywords.pop(name) for name in names if name in keywords])
        ]
        return ", ".join([*objects, *keywords.values()])


def _flag(name: str, value: Any) -> str:
    if name == "units":
        return f"--{value}"
    if name == "newest_first":
        return "--newest-first" if value else "--oldest-first"
    flag = _REPEATED_FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is True or value is ...:
        return flag
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {shlex.quote(str(each))}" for each in values)


def _literal(name: str, value: Any, audience: Audience) -> str:
    """JSON spells strings, numbers and lists as both Python and TOML do."""
    if value is ...:
        return "[...]" if name in _REPEATED_FLAGS else "..."
    if isinstance(value, bool) and audience == "python":
        return str(value)
    return json.dumps(value, ensure_ascii=False)


THE_SUPPORT = phrase("the support", "--support")
