"""A row for each item, and a column for each period."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from rsaa.arrays import Mask
from rsaa.errors import InputError
from rsaa.messages import quoted, say
from rsaa.tables.cell_kinds import MONTH, WEEKDAY, Kind, classify
from rsaa.tables.data_columns import UNNAMED, Role
from rsaa.tables.dates import Dates
from rsaa.tables.doubt import guess, refusal
from rsaa.tables.grid import Column, joined_labels, listed
from rsaa.tables.header import header_note
from rsaa.tables.layout import NO_HEADER
from rsaa.tables.records import Records
from rsaa.tables.shapes.panel import Panel, find_items
from rsaa.tables.shapes.totals import TOTAL_NAME

_NUMBERED = r"(?:w|wk|kw|week|woche|d|day|tag|m|month|monat|p|period|t|q|y|year)[\W_]*\d{1,4}"
_PERIOD_NAME = re.compile(
    rf"(?i){_NUMBERED}|{MONTH}|{WEEKDAY}|(?:19|20)\d\d(?:[01]\d(?:[0-3]\d)?)?"
)
_MANY_PERIODS = 12  # so many are the periods, however many columns of other figures follow


def names_periods(columns: list[Column]) -> Mask:
    """Which columns are named as periods are: by a date, `W1`, `Jan` or `2024`."""
    names = [column.name for column in columns]
    numbered = np.array([bool(_PERIOD_NAME.fullmatch(name)) for name in names], dtype=bool)
    found: Mask = numbered | (classify(pl.Series(names, dtype=pl.String)) == Kind.DATE)
    return found


def are_mostly_periods(periods: int, columns: int) -> bool:
    return periods >= _MANY_PERIODS or 2 * periods > columns


def with_header(records: Records) -> Records:
    """A first row such as `sku,1,2,3` passes for data, unless it is known to name periods."""
    if records.dialect.header_row is not None or len(records.lines) < 2:
        return records
    if not all(UNNAMED.fullmatch(column.name) for column in records.columns):
        return records
    firsts = [column.cells[0] or column.name for column in records.columns]
    steps = np.diff(pl.Series(firsts).cast(pl.Float64, strict=False).to_numpy()[1:])
    if len(steps) < 2 or not (steps > 0).all():
        return records
    if NO_HEADER in records.notes:
        records.notes.remove(NO_HEADER)
    records.notes.append(header_note(records.lines[0]))
    columns = [replace(c, name=name) for c, name in zip(records.columns, firsts, strict=True)]
    return replace(records, columns=columns).keep(np.arange(len(records.lines)) > 0)


def read_transposed(records: Records, wanted: list[str], items: list[str]) -> Panel:
    labels = [records.named(name) for name in items] or list(filter(None, [_item_column(records)]))
    label = joined_labels(labels) if labels else None
    periods = _period_columns(records, labels)
    names = (
        [cell or f"row {line}" for cell, line in zip(label.cells, label.lines, strict=True)]
        if label
        else [f"row {line}" for line in records.lines]
    )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"{quoted(repeated[0])} names more than one row. "
            + say("Choose rows with {where}, or another column of names with {item}.")
        )
    across = Panel.of_columns(periods, records.numbers(periods), None, records.notes)
    header = pl.Series(across.names)
    lines = np.full(len(header), max(records.lines[0] - 1, 0))
    dates = Dates(Column("header", header, classify(header), lines), records.dialect.date_format)
    panel = Panel(
        across.values.T, tuple(names), np.full(len(names), across.percent.any()), lines, dates,
        across.sources, across.origins.T, records.notes,
    )  # fmt: skip
    return panel.pick(find_items(names, wanted)) if wanted else panel


def _item_column(records: Records) -> Column | None:
    """The first column, unless it is a period or numbers the rows beside a column of names."""
    first, words = records.columns[0], records.having(Role.TEXT)
    is_unnamed = bool(UNNAMED.fullmatch(first.name))
    if words and (
        records.roles[0] == Role.EMPTY or (records.roles[0] == Role.COUNTER and is_unnamed)
    ):
        return words[0]
    has_header = not all(UNNAMED.fullmatch(column.name) for column in records.columns)
    is_period = records.roles[0] != Role.TEXT and (names_periods([first])[0] or not has_header)
    return next(iter(words), None) if is_period else first


def _period_columns(records: Records, labels: list[Column]) -> list[Column]:
    """Roles are no guide here: a period's few numbers may look like a count of the rows."""
    others = [column for column in records.columns if all(column is not label for label in labels)]
    is_period = names_periods(others)
    numbered = np.array([column.name.isdecimal() for column in others], dtype=bool)
    has_numbers = np.array([column.count(Kind.NUMBER) > 0 for column in others], dtype=bool)
    is_total = np.array([bool(TOTAL_NAME.fullmatch(c.name)) for c in others], dtype=bool)
    if are_mostly_periods(int((is_period | numbered).sum()), int(has_numbers.sum())):
        is_period |= numbered
    else:
        is_period = has_numbers & ~is_total
    if not is_period.any():
        raise refusal(
            "it has no columns of numbers beside the items' names. Leave out {transpose}."
        )
    left_out = [
        c.name for c, kept in zip(others, is_period, strict=True) if not kept and c.cells.count()
    ]
    if left_out:
        records.notes.append(f"Left out {listed(left_out)} (no periods).")
    first, last = np.flatnonzero(is_period)[[0, -1]]
    if amid := [
        others[at].name
        for at in np.flatnonzero(has_numbers & ~is_period & ~is_total)
        if first < at < last
    ]:
        doubt = (
            f"Left out {listed(amid)}, which stand among the periods. If they are periods, name "
            "them as the others are named; or else delete them."
        )
        records.notes.append(guess(f"{listed(amid)} are no periods.", doubt, "unnamed periods"))
    return [column for column, kept in zip(others, is_period, strict=True) if kept]
