"""Signs that a table read as one row for each period has another shape."""

import re

import numpy as np
import polars as pl

from rsaa.arrays import Array, Indices
from rsaa.errors import InputError
from rsaa.messages import option, quoted, say
from rsaa.tables.cell_kinds import Kind, classify
from rsaa.tables.data_columns import Role
from rsaa.tables.doubt import refusal, warn
from rsaa.tables.grid import Column, counted, listed
from rsaa.tables.header import DATE_NAME
from rsaa.tables.records import Records
from rsaa.tables.shapes.long import CODE_NAME, likeliest_value, option_value, quantities
from rsaa.tables.shapes.transposed import names_periods

_ITEM_NAME = re.compile(r"(?i)sku|item|produ[ck]t|arti[ck]|stock|^column \d+$")
_FEWEST_PERIODS = 3  # names in a header; fewer may be items that are named like periods
_TIME_OF_DAY = r"^\d{1,2}:\d\d"


def check_items_as_rows(records: Records, is_chosen: bool, strict: bool) -> None:
    columns = records.columns[1:]
    names = pl.Series([column.name for column in columns], dtype=pl.String)
    remedy = say("Transpose it with {transpose}, so that each row is an item.")
    if records.dates is None and np.count_nonzero(classify(names) == Kind.DATE) >= _FEWEST_PERIODS:
        raise refusal("its header has dates running across. {}", remedy)
    periods = names_periods(columns)
    fewest = max(_FEWEST_PERIODS, len(records.having(Role.DATA)) / 2)
    if records.dates or is_chosen or periods.sum() < fewest:
        return
    if records.having(Role.TEXT) or CODE_NAME.fullmatch(records.columns[0].name):
        doubt = f"the columns {listed(names.filter(periods), most=3)} look like periods, not items."
        if strict:
            raise InputError(
                f"{doubt} " + say("{} If they are items, name them with {columns}.", remedy)
            )
        warn(f"{doubt} If they are periods, " + say("give {transpose}."), kind="periods across")


def check_repeats(records: Records, are_quantities: bool, strict: bool) -> None:
    """Several rows of one date are several items, several sales, or short periods."""
    if (dates := records.dates) is None:
        return
    rows = np.flatnonzero(~dates.undated)
    times = next(iter(dates.readings.values()), None)
    if times is None:
        keys = dates.column.distinct()[1][rows]
    else:
        moments = np.floor(times[rows]) if are_quantities else times[rows]
        keys = np.unique(moments, return_inverse=True)[1]
    if not rows.size or (distinct := len(np.unique(keys))) == len(rows):
        return
    if times is not None and _are_even(times[rows]):
        records.notes.append(say("Each row is a period shorter than a day; {per:day} sums them."))
        return
    item, is_one_each = _item_column(records, rows, keys)
    is_dated = dates.are_days or dates.are_spelled
    if not is_dated and not is_one_each:  # a year or a weekday is only part of a date
        return
    doubt = (
        f"the dates in column {quoted(dates.column.name)} repeat: {counted(len(rows), 'row')} have "
        f"{counted(distinct, 'date')}, yet each row is read as a period of its own."
    )
    remedy = _remedy(records, item, are_quantities and not is_one_each)
    if strict and item:
        raise InputError(f"{doubt} " + remedy)
    warn(f"{doubt} " + remedy, kind="repeated dates")


def check_pooled(records: Records) -> None:
    """Sums by period run over all the rows, whatever item they name."""
    mixed = [c for c in _labels(records) if 1 < c.cells.n_unique() < len(c.cells)]
    of_items = [column for column in mixed if _ITEM_NAME.search(column.name)]
    if not mixed:
        return
    column = (of_items or mixed)[0]
    message = (
        f"Added up all {column.cells.n_unique():,} values of column {quoted(column.name)}. "
        + say("To keep them apart, give {}.", option(item=option_value(column)))
    )
    if of_items:
        warn(message, kind="pooled items")
    else:
        records.notes.append(message)


def _are_even(times: Array) -> bool:
    steps = np.round(np.diff(np.sort(times)) * 86_400)
    return bool(steps.all() and 4 * np.count_nonzero(steps == np.median(steps)) >= 3 * len(steps))


def _labels(records: Records) -> list[Column]:
    """The columns that could name items: words before codes."""
    words = [
        column
        for column in records.having(Role.TEXT)
        if not DATE_NAME.fullmatch(column.name)
        and not column.cells.head(5).str.contains(_TIME_OF_DAY).any()
    ]
    return (words + [c for c in records.having(Role.DATA) if CODE_NAME.fullmatch(c.name)])[:10]


def _item_column(records: Records, rows: Indices, keys: Indices) -> tuple[Column | None, bool]:
    """The column that best explains the repeats, and whether it leaves each date one row."""
    best, most = None, 0
    for column in _labels(records):
        names, items = column.distinct()
        if 1 < len(names) < len(rows):
            pairs = pl.Series(keys * len(names) + items[rows]).n_unique()
            if pairs == len(rows):
                return column, True
            if pairs > max(most, keys.max() + 1) and not (best and column.count(Kind.NUMBER)):
                best, most = column, pairs
    return best, False


def _remedy(records: Records, item: Column | None, sums: bool) -> str:
    values = quantities(records, item)
    settings: dict[str, object] = {"item": option_value(item)} if item else {}
    if item and len(values) > 1:
        settings["value"] = likeliest_value(values)
    if sums:
        settings |= {"per": "day"} if values else {"per": "day", "count": True}
        return say("If each row is a sale, give {}.", option(**settings))
    if item:
        return f"If column {quoted(item.name)} names the items, " + say(
            "give {}.", option(**settings)
        )
    return say("Remove the repeats, or choose one series with {where}.")
