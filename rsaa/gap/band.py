"""One newsvendor's optimality gap, from a band around its CDF that is narrow where it matters.

The band holds for every order at once, so the order may come from the same rows. The proof is in
docs/gap.md.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from rsaa.arrays import Array, Indices
from rsaa.baselines.saa import critical_rank
from rsaa.gap.crossing import chance_within

# Lower limits behind SAA's order serve only other orders. Near ones get this share of the level,
# and the far ones of both sides get this share of alpha between them.
_BEHIND, _FAR_ALPHA = 1 / 30, 0.01
# Rows lie further apart towards the nearer tail, so that side gets a higher level. This strength
# shortened the bound on normal, exponential, uniform and Poisson demand alike.
_TILT, _HIGHEST_LEVEL = 3, 0.9
_MOST_NEAR_RANKS, _MOST_FAR_RANKS = 120, 50  # on each side
_SPENT = 0.995  # the search for the level ends once the band fails with this share of its alpha


class Band(NamedTuple):
    """With chance 1 - alpha, the CDF is at least `lower` from each observation of `lower_ranks` on,
    and at most `upper` before each of `upper_ranks`. Ranks count from 1, and all four ascend."""

    lower_ranks: Indices
    lower: Array
    upper_ranks: Indices
    upper: Array


def rows_needed(service: float, alpha: float) -> int:
    """From this many rows on, the gap has a bound even if demand has no ceiling."""
    return max(math.ceil(math.log(alpha / 2) / math.log(service)), 1)


def order_gaps(
    demand: Array, orders: Array, service: float | Array, alpha: float, low: Array, high: Array
) -> Array:
    """For each column of demand, the most that another order saves, over backorder plus holding.

    `low` and `high` are the ends of each column's support. The result is inf where `high` is, if
    there are too few rows. Columns with different service levels share one band, which is wider the
    further apart those are.
    """
    services = np.broadcast_to(service, demand.shape[1])
    band = service_band(len(demand), float(services.max()), alpha, float(services.min()))
    ordered = np.sort(demand, axis=0)
    # The integral of `service - lower` above the order is a sum of hinges, one for each step.
    lower = np.minimum(band.lower[:, None], services)
    rises = np.diff(lower, axis=0, prepend=0.0)
    by_more = (rises * np.maximum(ordered[band.lower_ranks - 1] - orders, 0.0)).sum(axis=0)
    unreached = services - lower[-1]
    by_more += unreached * np.where(unreached > 0, np.maximum(high - orders, 0.0), 0.0)
    # Likewise below it, where no order goes under zero.
    steps = np.vstack([low, ordered[band.upper_ranks - 1]]).clip(min=0.0)
    upper = np.vstack([services, np.maximum(band.upper[:, None], services)])
    rises = np.diff(upper, axis=0, append=1.0)
    gaps: Array = np.maximum(by_more, (rises * np.maximum(orders - steps, 0.0)).sum(axis=0))
    return gaps


@lru_cache(maxsize=1024)
def service_band(n: int, service: float, alpha: float, least: float | None = None) -> Band:
    """Limits on the uniform order statistics. They depend on no observation.

    They serve every service level from `least` up to `service`.
    """
    least = service if least is None else least
    near = _calibrated(n, least, service, alpha, (1 - _FAR_ALPHA) * alpha)
    far_level = _FAR_ALPHA * alpha / (2 * _MOST_FAR_RANKS)
    below, above = _far(near.lower_ranks[0], 1), _far(near.upper_ranks[-1], n)
    lower = np.append(special.betaincinv(below, n + 1 - below, far_level), near.lower)
    upper = np.append(near.upper, 1 - special.betaincinv(n + 1 - above, above, far_level))
    return Band(
        np.append(below, near.lower_ranks),
        np.maximum.accumulate(lower.clip(max=service)),
        np.append(near.upper_ranks, above),
        np.minimum.accumulate(upper.clip(min=least)[::-1])[::-1],
    )


def _far(edge: int, end: int) -> Indices:
    """Ranks past the `edge` out to the `end`, ever further apart."""
    ranks = edge + (end - edge) * np.linspace(0, 1, _MOST_FAR_RANKS + 1) ** 2
    return np.setdiff1d(ranks.round().astype(np.intp), [edge])


def _calibrated(n: int, least: float, service: float, alpha: float, allowed: float) -> Band:
    """The near limits at about the highest level for which they fail with at most this chance."""
    must_close = n >= rows_needed(service, alpha)
    low, high, level, best = 0.0, allowed, allowed / 5, None
    for _ in range(40):
        band = _near_band(n, least, service, level, must_close)
        fails = 1 - chance_within(n, *band)
        if fails <= allowed:
            low, best = level, band
            if fails >= _SPENT * allowed:
                break
        else:
            high = level
        # The chance grows about like a power of the level, and bisection is the safeguard.
        level *= ((1 + _SPENT) / 2 * allowed / max(fails, 1e-300)) ** 1.2
        if not low < level < high:
            level = (low + high) / 2
    return best or _near_band(n, least, service, 0.0, must_close)


def _near_band(n: int, least: float, service: float, level: float, must_close: bool) -> Band:
    """Narrowest around the rank of SAA's order. The upper limits mirror lower ones."""
    centre = critical_rank(n, service)
    lower_ranks, lower = _lower_limits(n, centre, service, level)
    if must_close and lower[-1] < service:
        lower_ranks, lower = np.append(lower_ranks, n), np.append(lower, service)
    mirrored_ranks, mirrored = _lower_limits(n, n + 1 - critical_rank(n, least), 1 - least, level)
    upper = np.where(mirrored < 1 - least, 1 - mirrored, least)
    return Band(lower_ranks, lower, n + 1 - mirrored_ranks[::-1], upper[::-1])


def _lower_limits(n: int, centre: int, service: float, level: float) -> tuple[Indices, Array]:
    """Quantiles of each rank's Beta law, up to the first that reaches the service level."""
    deviation = math.sqrt(n * service * (1 - service))
    level = min(level * math.exp(_TILT * (2 * service - 1) / (deviation + 1)), _HIGHEST_LEVEL)
    first = max(math.ceil(centre - 8 - 2 * deviation), 1)
    last = min(math.ceil(centre + (2 - special.ndtri(max(level, 1e-300))) * (deviation + 2)), n)
    ranks = np.unique(np.linspace(first, last, _MOST_NEAR_RANKS).round().astype(np.intp))
    levels = np.where(ranks >= centre - deviation / 4, level, _BEHIND * level)
    limits = special.betaincinv(ranks, n + 1 - ranks, levels)
    count = np.count_nonzero(limits < service) + 1
    return ranks[:count], limits[:count].clip(max=service)
