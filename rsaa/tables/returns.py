"""Returns, percent or prices -> returns as fractions, with a check that they are what is said."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from rsaa.arrays import Array, Mask
from rsaa.errors import InputError, RsaaWarning
from rsaa.tables.dates import time_order
from rsaa.tables.grid import quoted
from rsaa.tables.rows import Selection
from rsaa.tables.source import Dialect
from rsaa.tables.table import Draft, Source, Table, complete, naming, read_draft

Units = Literal["fractions", "percent", "prices"]

_LARGE_RETURN = 0.25  # no market moves this much in a typical period, even of a year
_WILD_MOVE = 2 * _LARGE_RETURN  # nor does any single asset move this much


def read_returns(
    path: Source,
    *,
    units: Units | None = None,
    newest_first: bool | None = None,
    columns: Sequence[str] | None = None,
    drop_missing: bool = False,
    selection: Selection | None = None,
    dialect: Dialect | None = None,
) -> Table:
    """Like read_table, for returns. With no `units` they must plainly be fractions.

    Prices are put in time order by their dates, unless `newest_first` says how they run.
    """
    with naming(path):
        draft = read_draft(path, columns, drop_missing, selection, dialect)
        try:
            if units == "prices":
                table = _from_prices(draft, newest_first, (dialect or Dialect()).date_format)
            else:
                table = _as_fractions(draft, units)
        except InputError as error:  # both faults at once, so that one more try is enough
            raise InputError(f"{draft.gaps} Also, {error}" if draft.gaps else error) from None
        if draft.gaps:
            raise InputError(draft.gaps)
        return table


def _as_fractions(draft: Draft, units: Units | None) -> Table:
    table, bare = draft.table, ~np.array(draft.percent)
    if units == "percent":
        _check_percent(table, bare)
        table = replace(table, values=table.values / np.where(bare, 100, 1))
    elif units is None:
        _check_fractions(table, bare)
    return complete(table)


def _from_prices(draft: Draft, newest_first: bool | None, date_format: str | None) -> Table:
    table = draft.table
    if any(draft.percent):
        raise InputError("numbers with a % sign are returns, not prices. Leave out --prices.")
    if (impossible := table.values <= 0).any():
        raise InputError(
            f"{_first(table, impossible)}, and a price is positive. For returns leave out "
            "--prices, and give --percent if 5 means 5%."
        )
    if len(table.values) < 2:
        raise InputError("one row of prices gives no return. At least two are needed.")
    order = np.arange(len(table.values))[:: -1 if newest_first else 1]
    note = f"Took the rows to run from the {'newest' if newest_first else 'oldest'} price."
    if newest_first is None and draft.dates is None:
        note = "Found no dates and took the first row as the oldest; if not, give --newest-first."
    elif newest_first is None and draft.dates is not None:
        order = time_order(draft.dates, date_format)
        if (np.diff(order) < 0).any():
            note = f"Put the rows in time order by column {quoted(draft.dates.name)}."
    # Rows are dropped after this step, so that no return spans a gap.
    prices = table.values[order]
    with np.errstate(over="ignore"):
        returns = prices[1:] / prices[:-1] - 1
    table = complete(Table(returns, table.columns, table.rows[order][1:], (*table.notes, note)))
    moves = np.abs(table.values)
    if (wild := np.isinf(moves).any(axis=0) | (np.median(moves, axis=0) > _WILD_MOVE)).any():
        raise InputError(
            f"as prices, column {quoted(table.columns[int(wild.argmax())])} would typically move "
            f"by over {_WILD_MOVE:.0%} a row. Choose the prices with --column; for returns "
            "leave out --prices, and give --percent if 5 means 5%."
        )
    if _are_gross_returns(prices):
        _warn("These prices scatter round 1 like gross returns; if they are, subtract 1 instead.")
    return table


def _check_fractions(table: Table, bare: Mask) -> None:
    values, typical = table.values, np.nanmedian(np.abs(table.values), axis=0)
    positive = np.nanmin(values, axis=0) > 0
    insist = "or --fractions if they really are returns with 0.05 for 5%."
    if bare.all() and _are_gross_returns(values):
        raise InputError(
            "the values lie round 1, like gross returns. Subtract 1 from them; or give --prices "
            f"if they are prices, {insist}"
        )
    like_prices = positive & bare & (typical > _LARGE_RETURN)
    if bare.all() and positive.all() and len(values) >= 20 and _are_persistent(values):
        like_prices[:] = True
    large = bare & (typical > _WILD_MOVE)
    if like_prices.all():
        raise InputError(
            f"{_first(table, values > 0)}, and every value is positive, as prices are. "
            f"Give --prices, or --percent if 5 means 5%, {insist}"
        )
    if (ruinous := (values < -1) & bare).any():
        raise InputError(
            f"{_first(table, ruinous)}, a loss of more than everything. "
            f"Give --percent if 5 means 5%, {insist}"
        )
    if large.any() or (bare.any() and np.median(typical[bare]) > _LARGE_RETURN):
        place = int(np.argmax(typical * bare))
        raise InputError(
            f"column {quoted(table.columns[place])} would typically move by {typical[place]:.0%} "
            f"a row. Choose the returns with --column; or give --percent if 5 means 5%, {insist}"
        )


def _check_percent(table: Table, bare: Mask) -> None:
    values, typical = table.values, np.nanmedian(np.abs(table.values), axis=0)
    positive = (np.nanmin(values, axis=0) > 0) & bare
    like_prices = positive & (typical > 100 * _LARGE_RETURN)
    if positive.all() and len(values) >= 20 and _are_persistent(values):
        like_prices[:] = True
    if like_prices.any():
        raise InputError(
            f"column {quoted(table.columns[int(like_prices.argmax())])} is always positive, as "
            "prices are. Give --prices in place of --percent, or choose the returns with --column."
        )
    if bare.any() and 0 < np.nanmax(np.abs(values[:, bare])) < 1 and typical.max() < 0.1:
        _warn("No return reaches 1%. If 0.05 means 5% in this file, leave out --percent.")


def _are_gross_returns(values: Array) -> bool:
    near_one = (np.abs(np.nanmedian(values, axis=0) - 1) < 0.1).all() and np.nanmin(values) > 0
    return bool(near_one) and len(values) >= 20 and not _are_persistent(values)


def _are_persistent(values: Array) -> bool:
    """Prices step by far less than they spread, whereas returns step by more."""
    rows = values[~np.isnan(values).any(axis=1)]
    if len(rows) < 2:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return bool((np.diff(rows, axis=0).var(axis=0) < rows.var(axis=0)).mean() > 0.5)


def _first(table: Table, flagged: Mask) -> str:
    row, place = np.argwhere(flagged)[0]
    name = quoted(table.columns[place])
    return f"row {table.rows[row]}, column {name} holds {table.values[row, place]:g}"


def _warn(message: str) -> None:
    warnings.warn(message, RsaaWarning, stacklevel=4)
