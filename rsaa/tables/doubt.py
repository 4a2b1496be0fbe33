"""Warnings and guesses, for a reading that stands but may not be the one meant."""

import warnings
from collections.abc import Iterable

from rsaa.errors import RsaaWarning


class Guess(str):
    """A note of what was assumed and could not be checked. No bound that rests on it is exact."""

    items: frozenset[str] | None = None  # None for all of them

    def about(self, items: Iterable[str]) -> "Guess":
        narrowed = Guess(self)
        narrowed.items = frozenset(items)
        return narrowed


UNRELATED_GAPS = Guess("Whether a value is missing has nothing to do with its size.")


def warn(message: str) -> None:
    warnings.warn(message[0].upper() + message[1:], RsaaWarning, stacklevel=2)
