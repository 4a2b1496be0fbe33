"""A warning when the rows do not look like independent draws, which every guarantee assumes."""

import warnings

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import RsaaWarning
from rsaa.tables import Table
from rsaa.tables.grid import listed

_WEEK = 7
_STANDARD_ERRORS = 4  # high, so that a wide table of independent rows seldom trips it
_NOTICEABLE = 0.25


def warn_if_dependent(table: Table, *, weekly: bool) -> None:
    """Test each column's autocorrelation one row apart and, if `weekly`, seven rows apart."""
    if len(table.values) < 3 * _WEEK:
        return
    limit = max(_NOTICEABLE, _STANDARD_ERRORS / np.sqrt(len(table.values)))
    next_row, next_week = (_autocorrelation(table.values, lag) for lag in (1, _WEEK))
    in_weeks = weekly & (next_week > limit) & (next_week > next_row)
    if in_weeks.any():
        flagged, strength = in_weeks, next_week
        pattern = "A weekly pattern"
        remedy = "Use one weekday: --weekday mon with dates, or else --rows 1::7."
    else:
        flagged, strength = np.abs(next_row) > limit, np.abs(next_row)
        pattern = "A trend, a season or a sorted order"
        remedy = "Unless the rows were only sorted, use comparable periods: --rows or --where."
    if flagged.any():
        names = listed(table.columns[place] for place in np.flatnonzero(flagged))
        warnings.warn(
            f"{pattern} shows in {names} (autocorrelation up to {strength[flagged].max():.2f}), "
            f"but the guarantee assumes independent draws. {remedy}",
            RsaaWarning,
            stacklevel=2,
        )


def _autocorrelation(values: Array, lag: int) -> Array:
    scaled = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    centred = scaled - scaled.mean(axis=0)
    spread = np.maximum(np.square(centred).sum(axis=0), 1e-20)  # a constant column gives 0
    correlation: Array = (centred[lag:] * centred[:-lag]).sum(axis=0) / spread
    return correlation
