"""Refusals; and warnings and guesses, for a reading that stands but may not be the one meant."""

import warnings
from collections.abc import Iterable
from typing import LiteralString

from rsaa.errors import InputError, RsaaWarning
from rsaa.messages import Message, say


class Guess(Message):
    """What was assumed and could not be checked. No bound that rests on it is exact."""

    items: frozenset[str] | None = None  # None for all of them
    doubt: Message | None = None  # its warning; None if the user asked for it

    def about(self, items: Iterable[str]) -> "Guess":
        narrowed = Guess(self)
        narrowed.items, narrowed.doubt = frozenset(items), self.doubt
        return narrowed

    def for_commands(self) -> "Guess":
        worded = Guess(self.worded("command"))
        worded.items = self.items
        return worded


def guess(assumed: str, doubt: str, kind: str) -> Guess:
    """For the notes of a reading that could change the answer. `doubt` says what settles it."""
    made = Guess(assumed)
    made.doubt = Message(doubt, kind=kind)
    return made


UNRELATED_GAPS = Guess("Whether a value is missing has nothing to do with its size.")


def refusal(template: LiteralString, *values: object) -> InputError:
    return InputError(say(template, *values))


def warn(message: str, kind: str = "") -> None:
    said = Message(message, kind=kind)
    first, *rest = said.parts
    if isinstance(first, str):
        first = first[:1].upper() + first[1:]
    warnings.warn(Message(first, *rest, kind=said.kind), RsaaWarning, stacklevel=2)
