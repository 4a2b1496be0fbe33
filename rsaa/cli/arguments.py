"""Flags' text -> numbers, and checks of the flags against the table."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from rsaa.arrays import Mask
from rsaa.errors import InputError
from rsaa.messages import quoted
from rsaa.tables import Table
from rsaa.tables.grid import counted, listed
from rsaa.tables.table import locate

T = TypeVar("T")


def parse_numbers(flag: str, text: str, separator: str | None, example: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(separator)]
    except ValueError:
        numbers = []
    if not numbers or any(map(math.isnan, numbers)):
        raise InputError(f"{flag} takes numbers, as in {flag} {example}, not {quoted(text)}.")
    return numbers


def parse_range(text: str, example: str) -> tuple[float, float]:
    ends = parse_numbers("--support", text, None, example)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"--support takes LOW and a greater HIGH, as in --support {example}.")
    return ends[0], ends[1]


def for_each_column(flag: str, given: Sequence[T], table: Table) -> list[T]:
    if len(given) == 1:
        return [given[0]] * len(table.columns)
    if len(given) != len(table.columns):
        raise InputError(
            f"{flag} is given {len(given)} times for {counted(len(table.columns), 'column')} "
            f"({listed(table.columns)}). Give it once, or once for each column."
        )
    return list(given)


def describe_value(table: Table, place: int, flagged: Mask) -> str:
    """The library would refuse these too, but it cannot name the file's row."""
    row = int(np.argmax(flagged))
    return f"{locate(table, row, place)} gives {table.values[row, place]:.12g}"


def describe_outside(
    table: Table, place: int, outside: Mask, ends: tuple[float, float], name: str
) -> str:
    """The first demand outside its support, and what to do."""
    value, start = table.values[np.argmax(outside), place], describe_value(table, place, outside)
    if value < 0 <= ends[0]:
        return (
            f"{start}, and a negative sale is a return or a credit note. Correct it; or, with "
            "dates, give --per day to net it off and count a day below zero as zero."
        )
    return (
        f"{start}, outside {name} {ends[0]:g} {ends[1]:g}. Correct it, or widen the support to "
        "all that could ever occur."
    )
