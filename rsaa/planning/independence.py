"""Signs that the rows are not independent draws, which every guarantee assumes."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from rsaa.arrays import Array
from rsaa.messages import Message, phrase, say
from rsaa.planning.forecasts import BY_WEEKDAY
from rsaa.tables.grid import listed

Series = Literal["demand", "plan", "errors", "returns"]

FALSE_ALARMS = 0.01  # at most about this share of sound plans show a sign, however many the items
_WEEK = 7
_FEWEST_ROWS = 3 * _WEEK
_STANDARD_ERRORS = 4  # high, so that a table of independent rows seldom trips it
_NOTICEABLE = 0.25  # an autocorrelation
_LEAST_SPREAD = 1e-20  # a column that varies by less is constant, and has no autocorrelation
_WEEKLY_REMEDIES = {
    "demand": "`rsaa plan --forecast weekday` allows for it. Or use one weekday: --weekday mon "
    "with dates, or else --rows 1::7.",
    "plan": "Give " + BY_WEEKDAY + ".",
    "errors": "A forecast that allows for it would give cheaper orders.",
}
_RECENT = say(
    "Unless the rows were only sorted, use comparable periods{}.",
    phrase("", ": --last, --since or --where"),
)
_BACKTEST = phrase("A backtest", "--backtest") + " shows whether the bounds held."


def signs_of_dependence(values: Array, names: Sequence[str], series: Series) -> Iterator[Message]:
    """Test each column's autocorrelation one row apart and, but for returns, seven rows apart."""
    values = values[np.isfinite(values).any(axis=1)]
    if len(values) < _FEWEST_ROWS:
        return
    # Among thousands of items, some would pass four standard errors by chance.
    errors = max(_STANDARD_ERRORS, np.sqrt(2 * np.log(len(names) / FALSE_ALARMS)))
    limit = np.maximum(_NOTICEABLE, errors / np.sqrt(np.isfinite(values).sum(axis=0)))
    next_row, next_week = _autocorrelations(values)
    is_weekly, drifts = (next_week > limit) & (next_week > next_row), np.abs(next_row) > limit
    if is_weekly.any() and series != "returns":
        flagged, strength = is_weekly, next_week
        pattern, remedy = "A weekly pattern", _WEEKLY_REMEDIES[series]
    elif drifts.any():
        flagged, strength = drifts, np.abs(next_row)
        pattern, remedy = "A trend, a season or a sorted order", _RECENT
        if series == "errors":
            pattern, remedy = "A lasting rise or fall", _BACKTEST
    else:
        return
    yield say(
        "{} shows in {}{} (autocorrelation up to {:.2f}), but the guarantee assumes independent "
        "draws. {}",
        pattern,
        "the forecast errors of " if series == "errors" else "",
        listed(names[place] for place in np.flatnonzero(flagged).tolist()),
        strength[flagged].max(),
        remedy,
        kind="dependent rows",
    )


def _autocorrelations(values: Array) -> list[Array]:
    scaled = values / np.maximum(np.nanmax(np.abs(values), axis=0), np.finfo(float).tiny)
    centred = np.nan_to_num(scaled - np.nanmean(scaled, axis=0))
    spread = np.maximum(np.square(centred).sum(axis=0), _LEAST_SPREAD)
    return [(centred[lag:] * centred[:-lag]).sum(axis=0) / spread for lag in (1, _WEEK)]
