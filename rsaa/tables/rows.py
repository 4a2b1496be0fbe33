"""Choosing rows: by position, by a cell's value, or by weekday."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from rsaa.arrays import Indices, Mask
from rsaa.errors import InputError
from rsaa.tables.columns import find_column
from rsaa.tables.dates import weekdays
from rsaa.tables.grid import Column, listed, quoted

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Selection:
    """A row is kept if it meets every condition given."""

    rows: str | None = None  # FIRST:LAST:STEP among the table's rows, from 1, both ends included
    where: Sequence[str] = ()  # COLUMN=VALUE; values for one column are alternatives
    weekdays: Sequence[str] = ()

    def apply(self, columns: list[Column], dates: Column | None, form: str | None) -> Indices:
        kept = _by_position(self.rows or ":", len(columns[0].cells))
        kept &= _by_value(self.where, columns)
        chosen = np.flatnonzero(kept)
        if self.weekdays and chosen.size:
            if dates is None:
                raise InputError(
                    "--weekday needs a column of dates. Use --where COLUMN=VALUE, or take every "
                    "seventh row with --rows 1::7."
                )
            wanted = [_day_number(day) for day in self.weekdays]
            chosen = chosen[np.isin(weekdays(dates, form)[chosen], wanted)]
        if not chosen.size:
            raise InputError("no row meets the conditions of --rows, --where and --weekday.")
        return chosen


def _by_position(span: str, count: int) -> Mask:
    parts = re.fullmatch(r"([1-9]\d{0,9})?:([1-9]\d{0,9})?(?::([1-9]\d{0,9})?)?", span)
    if not parts:
        raise InputError("--rows is FIRST:LAST or FIRST:LAST:STEP from 1, as in 100: or 3::7.")
    kept = np.zeros(count, dtype=bool)
    kept[int(parts[1] or 1) - 1 : int(parts[2] or count) : int(parts[3] or 1)] = True
    return kept


def _by_value(conditions: Sequence[str], columns: list[Column]) -> Mask:
    matches: dict[int, Mask] = {}
    for condition in conditions:
        name, equals, value = condition.rpartition("=")
        if not equals:
            raise InputError("--where is COLUMN=VALUE, as in --where weekday=FRI.")
        place = find_column(columns, name)
        cells, target = columns[place].cells.fill_null(""), pl.Series([value.strip()])
        same_number = cells.cast(pl.Float64, strict=False) == target.cast(pl.Float64, strict=False)
        same_word = cells.str.to_lowercase() == target.str.to_lowercase()
        found = (same_word | same_number.fill_null(False)).to_numpy()
        if not found.any():
            raise InputError(
                f"no row has {quoted(value)} in column {quoted(name)}, which holds "
                f"{listed(cells.unique(maintain_order=True))}."
            )
        matches[place] = matches.get(place, False) | found
    kept: Mask = np.all([np.ones(len(columns[0].cells), dtype=bool), *matches.values()], axis=0)
    return kept


def _day_number(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(name) > 1 and day.startswith(name.lower()):
            return number
    raise InputError(f"--weekday {quoted(name)} is none of mon, tue, wed, thu, fri, sat and sun.")
