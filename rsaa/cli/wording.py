"""Sentences and figures, as the commands print them."""

from collections.abc import Sequence

from rsaa.messages import Message


def reworded(message: str, columns: Sequence[str]) -> str:
    """A message of the library, with flags for its options and names for its columns."""
    return Message(message).worded("command", columns)


def sentence(message: str) -> str:
    text = message.rstrip(".") + "."
    return text[:1].upper() + text[1:]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def figure(value: float, digits: int = 7) -> str:
    return f"{value:.0f}" if 10.0**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"
