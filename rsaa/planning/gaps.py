"""Each item's gap: the most that another fixed order, or another margin, would save a period."""

import numpy as np
from scipy import special

from rsaa.arrays import Array
from rsaa.gap.band import order_gaps, rows_needed
from rsaa.planning.assortment import Assortment
from rsaa.planning.forecasts import usable
from rsaa.planning.orders import samples

_NEAR = 0.05  # service levels this close in log-odds share a band, which is slow to calibrate
_EXTREME = 1e-12  # a service level nearer than this to 0 or 1 is lost in rounding


def item_gaps(items: Assortment, quantities: Array, alpha: float) -> tuple[Array, Array]:
    """The gaps of these orders or margins; and where there is none, the rows that it would need.

    Both are NaN elsewhere. A ceiling counts only if it was given, and only with few rows.
    """
    terms, rows, low, high = items.terms, items.demand, items.terms.low, items.terms.high
    if items.forecast:
        # An error that is independent of its forecast is never below minus any forecast, since
        # demand is never negative. Shift them up by that much, as the band takes no order below 0.
        levels = usable(items.forecast.for_margin(), terms.seeing(rows))
        shift = np.fmax(np.fmax.reduce(levels, axis=0), -quantities)
        rows, quantities = rows - levels + shift, quantities + shift
        low, high = np.zeros_like(low), high + shift
    service = terms.service
    chosen = np.isfinite(quantities) & (np.minimum(service, 1 - service) > _EXTREME)
    gaps, needed = np.full((2, len(service)), np.nan)
    needed[chosen] = [rows_needed(each, alpha) for each in service[chosen].tolist()]
    for places, sample in samples(rows, chosen):
        # An item that has just enough rows must not take the band of one that has too few.
        keys = 2 * np.round(special.logit(service[places]) / _NEAR) + (needed[places] > len(sample))
        for key in np.unique(keys):
            near, demand = places[keys == key], sample[:, keys == key]
            ends = low[near], high[near]
            gaps[near] = order_gaps(demand, quantities[near], service[near], alpha, *ends)
    needed[np.isfinite(gaps)] = np.nan
    gaps *= terms.backorder + terms.holding
    return np.where(np.isfinite(gaps), gaps, np.nan), needed
