"""The reader's steps in order, and the checked array that they end in."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.errors import InputError
from rsaa.tables.cells import Kind
from rsaa.tables.columns import Role, assign_roles, choose_columns
from rsaa.tables.grid import Column, counted, listed, quoted
from rsaa.tables.header import DATE_NAME
from rsaa.tables.numbers import parse_numbers
from rsaa.tables.rows import Selection
from rsaa.tables.source import STANDARD_INPUT, Dialect, load

Source = str | os.PathLike[str]


@dataclass(frozen=True)
class Table:
    values: Array  # N x d
    columns: tuple[str, ...]
    rows: Indices  # each observation's row in the file
    notes: tuple[str, ...]  # what was skipped or interpreted, as sentences


@dataclass(frozen=True)
class Draft:
    """A table that may still hold NaN, with what the reader of returns needs to know."""

    table: Table
    percent: tuple[bool, ...]  # the columns that had % signs, and are divided by 100 already
    dates: Column | None
    gaps: str | None  # why the missing values are refused, unless they may be dropped


def read_table(
    path: Source,
    *,
    columns: Sequence[str] | None = None,
    drop_missing: bool = False,
    selection: Selection | None = None,
    dialect: Dialect | None = None,
) -> Table:
    """Read CSV, TSV, xlsx, Parquet or standard input ("-") into finite numbers.

    With no `columns`, every column of numbers is read, except dates and row numbers. Whatever
    cannot be read for sure raises an InputError that names the file, the place and the remedy.
    """
    with naming(path):
        draft = read_draft(path, columns, drop_missing, selection, dialect)
        if draft.gaps:
            raise InputError(draft.gaps)
        return complete(draft.table)


def file_name(path: Source) -> str:
    return "standard input" if path == STANDARD_INPUT else os.fspath(path)


@contextmanager
def naming(path: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file_name(path)}: {error}") from None


def read_draft(
    path: Source,
    wanted: Sequence[str] | None,
    drop_missing: bool,
    selection: Selection | None,
    dialect: Dialect | None,
) -> Draft:
    wanted, dialect = list(wanted or ()), dialect or Dialect()
    notes: list[str] = []
    block = load(os.fspath(path), dialect, wanted, notes)
    columns, separator = block.columns(), block.grid.separator
    del block
    roles = assign_roles(columns)
    chosen = choose_columns(columns, roles, wanted, notes)
    dates = _date_column(columns, roles, chosen)
    kept = (selection or Selection()).apply(columns, dates, dialect.date_format)
    if len(kept) < len(columns[0].cells):
        notes.append(f"Selected {len(kept):,} of {counted(len(columns[0].cells), 'row')}.")
        chosen, dates = [column.take(kept) for column in chosen], dates and dates.take(kept)

    # Were the search for a decimal mark repeated over all columns, it would be quadratic in them.
    witnesses = [column for column, role in zip(columns, roles, strict=True) if role == Role.DATA]
    parsed = [parse_numbers(c, witnesses[:20], dialect.decimal, separator) for c in chosen]
    values = np.column_stack([numbers for numbers, _, _ in parsed])
    notes.extend(dict.fromkeys(note for _, _, note in parsed if note))
    percent = tuple(marked for _, marked, _ in parsed)
    if any(percent):
        notes.append("Divided numbers with a % sign by 100.")
    if dates is not None:
        _check_dates(dates, values, drop_missing)
    gaps = _describe_gaps(chosen, values, drop_missing, notes)
    _check_unlabelled_total(chosen[0], values)
    names = tuple(column.name for column in chosen)
    return Draft(Table(values, names, chosen[0].lines, tuple(notes)), percent, dates, gaps)


def complete(table: Table) -> Table:
    """Without the rows that hold NaN."""
    whole = ~np.isnan(table.values).any(axis=1)
    if whole.all():
        return table
    if not whole.any():
        raise InputError("every row has a missing value. Choose other columns with --column.")
    dropped = counted(int((~whole).sum()), "row")
    note = f"Dropped {dropped} with missing values, which leaves {whole.sum():,}."
    return replace(
        table, values=table.values[whole], rows=table.rows[whole], notes=(*table.notes, note)
    )


def _date_column(columns: list[Column], roles: list[Role], chosen: list[Column]) -> Column | None:
    """Spelled-out dates come before numbers, such as a year, that may be only part of one."""
    taken = set(map(id, chosen))
    dated = [
        column
        for column, role in zip(columns, roles, strict=True)
        if id(column) not in taken
        and (role == Role.DATE or (role == Role.TEXT and DATE_NAME.fullmatch(column.name)))
    ]
    return max(dated, key=lambda c: (c.count(Kind.DATE), c.cells.n_unique()), default=None)


def _check_dates(dates: Column, values: Array, drop_missing: bool) -> None:
    """A word where a date belongs marks a row that is no observation: a total, in any language."""
    undated = dates.cells.str.contains(r"(?i)^\D*$|tot|sum").fill_null(False).to_numpy()
    words = (dates.kinds == Kind.TEXT) & undated
    if words.any() and 2 * np.count_nonzero(words) < len(words):
        if not drop_missing:
            raise InputError(
                f"{dates.describe(words.argmax())}, which is no date. Correct it, or give "
                "--drop-missing to leave such rows out."
            )
        values[words] = np.nan


def _describe_gaps(
    columns: list[Column], values: Array, drop_missing: bool, notes: list[str]
) -> str | None:
    missing = np.isnan(values)
    for column, gaps in zip(columns, missing.T, strict=True):
        if gaps.all():
            raise InputError(
                f"{column.describe(0)}, and the column has no usable number at all. "
                "Correct it, or choose other columns with --column."
            )
    # Files run either way in time, so a late start is a run of gaps at either end.
    short = (missing[:2].all(axis=0) | missing[-2:].all(axis=0)) & (len(columns) > 1)
    late = listed(columns[place].name for place in np.flatnonzero(short))
    if drop_missing or not missing.any():
        if late:
            notes.append(f"The history is shortened to that of {late}.")
        return None
    row, place = np.argwhere(missing)[0]
    column, cell = columns[place], columns[place].cells[int(row)]
    is_code = column.kinds[row] == Kind.NUMBER and cell.lstrip("-\u2212").startswith("99")
    cause = ", a code for a missing value" if is_code else ", which is not a number" if cell else ""
    if row == 0 and column.kinds[row] == Kind.TEXT:
        cause += f" (if it is the header, give --header-row {column.lines[row]})"
    incomplete = int(missing.any(axis=1).sum())
    return (
        f"{column.describe(row)}{cause}. "
        + (f"Listed late or ended early: {late}. " if late else "")
        + ("Choose other columns with --column" if late else "Correct it")
        + f", or give --drop-missing to leave out {incomplete:,} of {counted(len(values), 'row')}."
    )


def _check_unlabelled_total(column: Column, values: Array) -> None:
    above, last = values[:-1], values[-1]
    if len(above) < 5:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        is_sum = np.isclose(np.nansum(above, axis=0), last, rtol=1e-9, atol=0).all()
        stands_out = (np.abs(last) > 3 * np.abs(np.nan_to_num(above)).max(axis=0)).any()
    if is_sum and (stands_out or np.count_nonzero(last) > 2):
        raise InputError(
            f"row {column.lines[-1]} is the sum of the rows above it, as in column "
            f"{quoted(column.name)}. Delete it, or leave it out with --rows :{len(above)}."
        )
