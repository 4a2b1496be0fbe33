"""A file's table as it was saved: columns of text, each with its role. No shape is assumed yet."""

import os
from dataclasses import dataclass, replace

import numpy as np

from rsaa.arrays import Array, Indices, Mask
from rsaa.errors import InputError
from rsaa.tables.data_columns import Role, assign_roles, find_column
from rsaa.tables.date_columns import choose_dates
from rsaa.tables.dates import Dates
from rsaa.tables.grid import Column
from rsaa.tables.header import DATE_NAME
from rsaa.tables.numbers import parse_numbers
from rsaa.tables.source import Dialect, Source, load

# Were the search for a decimal mark repeated over all columns, it would be quadratic in them.
_MOST_WITNESSES = 20


@dataclass(frozen=True)
class Records:
    columns: list[Column]
    roles: list[Role]
    groups: list[str] | None  # the upper level of a two-level header
    dates: Dates | None
    separator: str | None
    dialect: Dialect
    witnesses: list[Column]  # whole columns, which settle the decimal mark
    notes: list[str]  # grows as the reading goes on

    @property
    def lines(self) -> Indices:
        return self.columns[0].lines

    def having(self, *roles: Role) -> list[Column]:
        return [c for c, role in zip(self.columns, self.roles, strict=True) if role in roles]

    def named(self, name: str) -> Column:
        return self.columns[find_column(self.columns, name)]

    def keep(self, kept: Mask) -> "Records":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, dates=self.dates and self.dates.take(rows))

    def numbers(self, columns: list[Column]) -> tuple[Array, Mask]:
        """The columns' values, NaN where there is none, and which of the columns had % signs."""
        parsed = [
            parse_numbers(column, self.witnesses, self.dialect.decimal, self.separator)
            for column in columns
        ]
        self.notes.extend(dict.fromkeys(note for _, _, note in parsed if note))
        percent = np.array([marked for _, marked, _ in parsed])
        if percent.any():
            self.notes.append("Divided numbers with a % sign by 100.")
        return np.column_stack([values for values, _, _ in parsed]), percent


def read_records(
    path: Source,
    dialect: Dialect,
    wanted: list[str],
    date: str | None = None,
    dates_decide: bool = False,
) -> Records:
    """The `wanted` columns are not taken for the dates, which are in column `date` if given."""
    notes: list[str] = []
    block = load(os.fspath(path), dialect, wanted, notes)
    columns, separator, groups = block.columns(), block.grid.separator, block.groups
    del block
    roles = assign_roles(columns)
    if date is None:
        dated = choose_dates(_dated(columns, roles, wanted), dates_decide, notes)
    else:
        place = find_column(columns, date)
        dated, roles[place] = columns[place], Role.DATE
    witnesses = [c for c, role in zip(columns, roles, strict=True) if role == Role.DATA][
        :_MOST_WITNESSES
    ]
    dates = Dates(dated, dialect.date_format) if dated else None
    return Records(columns, roles, groups, dates, separator, dialect, witnesses, notes)


def _dated(columns: list[Column], roles: list[Role], wanted: list[str]) -> list[Column]:
    return [
        column
        for column, role in zip(columns, roles, strict=True)
        if (role == Role.DATE or (role == Role.TEXT and DATE_NAME.fullmatch(column.name)))
        and not any(_is_named(columns, column, name) for name in wanted[:20])
    ]


def _is_named(columns: list[Column], column: Column, name: str) -> bool:
    try:
        return columns[find_column(columns, name)] is column
    except InputError:  # it may name an item
        return False
