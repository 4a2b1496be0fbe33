"""The exact chance that sorted uniform draws keep within given limits."""

import math

import numpy as np
from scipy import special

from rsaa.arrays import Array, Indices

# Counts further than this many deviations from their mean are dropped. That only lowers the chance.
_DEVIATIONS = 8


def chance_within(
    n: int, lower_ranks: Indices, lower: Array, upper_ranks: Indices, upper: Array
) -> float:
    """The chance that, of n sorted uniform draws, those of these ranks keep their limits.

    Ranks count from 1. The draws are the points of a Poisson process, given that it has n in all.
    The draw of rank i is above a limit if fewer than i points lie before the limit. So we follow
    the law of that count from limit to limit, and strike out the counts that break one.
    """
    times = np.concatenate([lower, upper])
    fewest = np.concatenate([np.zeros_like(lower_ranks), upper_ranks])
    most = np.concatenate([lower_ranks - 1, np.full_like(upper_ranks, n)])
    order = np.argsort(times)
    means = n * np.diff(times[order], prepend=0.0)
    chances, start = np.ones(1), 0  # `chances[j]` is for the count `start + j`
    for mean, time, low, high in zip(means, times[order], fewest[order], most[order], strict=True):
        arrivals = _likely_counts(mean)
        chances, start = np.convolve(chances, _poisson(arrivals, mean)), start + arrivals[0]
        likely = _likely_counts(n * time)
        low, high = max(low, start, likely[0]), min(high, likely[-1])
        chances, start = chances[low - start : max(high + 1 - start, 0)], low
        if not len(chances):
            return 0.0
    rest = _poisson(n - start - np.arange(len(chances)), n * (1 - times.max()))
    return float(chances @ rest / _poisson(np.array([n]), n)[0])


def _likely_counts(mean: float) -> Indices:
    reach = _DEVIATIONS * (math.sqrt(mean) + 1)
    return np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)


def _poisson(counts: Indices, mean: float) -> Array:
    chances: Array = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return chances
