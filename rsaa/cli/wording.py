"""The library's messages, which advise a programmer, reworded for the user of a command."""

import re
from collections.abc import Sequence

from rsaa.catalog import METHODS
from rsaa.messages import Message, quoted

_NAMES = {entry.kind.__name__: name for name, entry in reversed(METHODS.items())}
_CLASS = "|".join(sorted(_NAMES, key=len, reverse=True))
_PHRASES = (
    (r"Marginals\(\[(?:WithMoment\()?(\w+)\(.*?\](?: \* \d+)?\)", r"\1()"),
    (r"WithMoment\((\w+)\([^()]*\)[^()]*\)", r"\1()"),
    (
        r"[Gg]ive the support finite ends(?:, or give a ceiling of your own)?",
        "give --support finite ends",
    ),
    (r"\. give --support", ". Give --support"),
    (r"if the cost had a known ceiling", "if --support had finite ends"),
    (r"simulate=True, or --simulate|\bsimulate=True", "--simulate"),
    (r"use the Kolmogorov-Smirnov test", "use KS()"),
    (r"(?:support=)?Values\(\[\.\.\.\]\)", "--values"),
    (r"\bin a backtest\b", "with --backtest"),
    (r"\bmin_return\b", "--min-return"),
    (r"\b(alpha|seed|shuffles|resamples|radius)=(?=\d)", r"--\1 "),
    (r"^(seed|shuffles|resamples|radius|tail|capacity|backorder|holding) must", r"--\1 must"),
    (r"so pass them in", "so save them in"),
    (r'[;,] (?:try|use) route="[\w-]+".*', "; try another --method"),
)


def reworded(message: str, columns: Sequence[str]) -> str:
    """Classes become --method, keywords flags, and a column's position its name."""

    def named(found: re.Match[str]) -> str:
        place = int(found[1])
        return f"for {quoted(columns[place])}" if place < len(columns) else found[0]

    message = Message(message).worded("command", columns)
    for pattern, replacement in _PHRASES:
        message = re.sub(pattern, replacement, message)
    message = re.sub(rf"\b({_CLASS})\([^()]*\)", lambda m: f"--method {_NAMES[m[1]]}", message)
    message = re.sub(
        r"(?<!')\b(Sequential|\w+LCX)\b(?!')",
        lambda m: f"--method {_NAMES.get(m[1], m[1])}",
        message,
    )
    message = re.sub(
        r"window data\[(\d+):(\d+)\]", lambda m: f"periods {int(m[1]) + 1} to {m[2]}", message
    )
    return re.sub(r"for column (\d+)\b", named, message)


def sentence(message: str) -> str:
    text = message.rstrip(".") + "."
    return text[:1].upper() + text[1:]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def figure(value: float, digits: int = 7) -> str:
    return f"{value:.0f}" if 10.0**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"
