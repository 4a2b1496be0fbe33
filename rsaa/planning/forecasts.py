"""Forecasts of demand: the user's own, or the simplest that knows about weekdays."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from rsaa.arrays import Array, Indices
from rsaa.errors import InputError
from rsaa.messages import option
from rsaa.planning.terms import Terms

WEEKS = 8
BY_WEEKDAY = option(forecast="weekday")
_RECENT = 28  # a weekday with no row in this many days is taken to be closed


@dataclass(frozen=True, eq=False)
class Forecast:
    """A column for each item."""

    past: Array  # a row for each period of demand
    coming: Array
    periods: pl.Series  # the coming ones: dates, or else names
    is_by_weekday: bool = False

    def __getitem__(self, items: Indices) -> "Forecast":
        return replace(self, past=self.past[:, items], coming=self.coming[:, items])


def rounded(forecasts: Array, terms: Terms) -> Array:
    return np.where(terms.integer, forecasts.round(), forecasts)


def usable(forecasts: Array, terms: Terms) -> Array:
    """Whole where orders are, and within the support."""
    clipped: Array = np.clip(rounded(forecasts, terms), *terms.ends)
    return clipped


def forecast_by_weekday(demand: Array, dates: Array | None) -> Forecast:
    """For next week. `dates` are days since 1970; without them, the rows are days in a row."""
    days = np.arange(len(demand)) if dates is None else dates.astype(np.intp)
    ahead = coming_days(days)
    past, coming = np.split(weekday_forecasts(demand, np.append(days, ahead)), [len(demand)])
    if not np.isfinite(past).any():
        raise InputError(
            BY_WEEKDAY + f" needs more than {WEEKS} weeks of days, and there are "
            f"{len(demand):,}. Leave it out, or use a longer history."
        )
    periods = pl.Series(ahead - days[-1]) if dates is None else pl.Series(ahead).cast(pl.Date)
    return Forecast(past, coming, periods, is_by_weekday=True)


def coming_days(days: Indices) -> Indices:
    """The days of the next week on which there is trade."""
    week = days[-1] + np.arange(1, 8)
    found: Indices = week[np.isin(week % 7, days[days > days[-1] - _RECENT] % 7)]
    return found


def weekday_forecasts(demand: Array, days: Indices) -> Array:
    """For each day, the median of the last eight demands before it on the same weekday.

    Args:
        demand: N x d, oldest first, with NaN where it is not known.
        days: The numbers of those N days, and then of any coming ones.

    Returns:
        A row for each of `days`, with NaN where fewer than eight demands came before.
    """
    width = demand.shape[1]
    padded = np.vstack([demand, np.full((len(days) - len(demand), width), np.nan)])
    forecasts = np.full_like(padded, np.nan)
    for weekday in range(7):
        rows = np.flatnonzero(days % 7 == weekday)
        if len(rows) <= WEEKS:
            continue
        same = padded[rows]
        known = ~np.isnan(same)
        # Each item's known demands move to the top, in order, so that a window skips the gaps.
        packed = np.take_along_axis(same, np.argsort(~known, axis=0, kind="stable"), axis=0)
        medians = np.median(sliding_window_view(packed, WEEKS, axis=0), axis=-1)
        starts = np.cumsum(known, axis=0) - known - WEEKS  # a day's own demand does not count
        found = np.take_along_axis(medians, starts.clip(min=0), axis=0)
        forecasts[rows] = np.where(starts >= 0, found, np.nan)
    return forecasts
