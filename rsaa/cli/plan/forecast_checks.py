"""Signs that a forecast's coming errors will not be like its past ones."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, Mask
from rsaa.cli.independence import warn_if_dependent
from rsaa.cli.plan.item_terms import Forecast
from rsaa.planning.orders import usable
from rsaa.planning.terms import Terms
from rsaa.tables.doubt import Guess, warn
from rsaa.tables.grid import listed

_FALSE_ALARMS = 0.01  # at most about this share of sound plans get a warning about the level
_NOTICEABLE = 0.1  # a correlation
_ROUNDING = 1e-9  # of an item's largest figure


def check_forecast(
    demand: Array, forecast: Forecast, terms: Terms, names: list[str], notes: list[str]
) -> Iterator[Guess]:
    """Warn of each sign, and give what must then be assumed of the items that show it."""

    def among(flagged: ArrayLike) -> list[str]:
        return [names[place] for place in np.flatnonzero(flagged)]

    terms = terms.seeing(demand)
    told = np.vstack([np.where(np.isnan(demand), np.nan, forecast.past), forecast.coming])
    used, whole = usable(told, terms), np.where(terms.integer, told.round(), told)
    levels = used[: len(demand)]
    errors = demand - levels
    warn_if_dependent(errors[np.isfinite(errors).any(axis=1)], names, "errors")
    if clipped := among((np.abs(used - whole) > 0).any(axis=0)):
        warn(
            f"Some forecasts of {listed(clipped, most=5)} lie outside the support, and were "
            "clipped to it, which changes their errors. Correct them, or widen --support."
        )
        yield Guess("Clipping the forecasts left their errors alike.").about(clipped)
    if rounded := among((np.abs(whole - told) > 0).any(axis=0)):
        notes.append(f"Rounded the forecasts of {listed(rounded, most=5)} to whole units.")
        yield Guess("Rounding the forecasts left their errors alike.").about(rounded)

    scale = np.fmax.reduce(np.abs(levels) + np.abs(errors), axis=0, initial=np.finfo(float).tiny)
    levels, errors = _centred(levels / scale), errors / scale
    follows = _correlated(levels, _centred(np.abs(_centred(errors))))
    if forecast.kind != "weekday":  # a median of eight is noisy, and so always a little too bold
        follows |= _correlated(levels, _centred(errors))
    if uneven := among(follows):
        warn(
            f"The forecast errors of {listed(uneven, most=5)} grow or shift with the level of the "
            "forecast, so a period that is busier or quieter than usual can cost more than the "
            "bound. Use comparable periods: --last after a rise, or --weekday for a busy day."
        )
        yield Guess("The coming periods are as busy as the past ones, on average.").about(uneven)
    is_perfect = ~(np.abs(errors) > _ROUNDING).any(axis=0)
    if copied := among(
        is_perfect & (np.abs(levels) > 0).any(axis=0) & (forecast.kind != "weekday")
    ):
        warn(
            f"The forecast of {listed(copied, most=5)} equals the demand in every period. If it "
            "was filled in afterwards, use the forecasts made at the time, or --forecast weekday."
        )
        yield Guess("The coming forecasts are as perfect as the past ones.").about(copied)


def _centred(values: Array) -> Array:
    """Less each column's mean. What is only rounding error becomes 0."""
    centred = values - np.nanmean(values, axis=0)
    return np.where(np.abs(centred) < _ROUNDING, 0.0, centred)


def _correlated(first: Array, second: Array) -> Mask:
    """Which columns go together by more than chance explains among so many."""
    spread = np.sqrt(np.nansum(first**2, axis=0) * np.nansum(second**2, axis=0))
    chance = np.sqrt(2 * np.log(first.shape[1] / _FALSE_ALARMS) / np.isfinite(second).sum(axis=0))
    found: Mask = np.abs(np.nansum(first * second, axis=0)) > spread * chance.clip(_NOTICEABLE)
    return found
