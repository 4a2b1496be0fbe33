"""The exact Berk-Jones test, or equal local levels. The paper does not have it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from rsaa.arrays import Array
from rsaa.errors import InputError
from rsaa.regions.edf.band import Band
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.shape import Shape
from rsaa.regions.edf.tables import local_level


class BerkJones(EdfTest):
    """Bounds each z_i by quantiles of its own Beta law, so the band is narrow in the tails.

    The threshold is the one-sided level of each of those bounds: a smaller one is a wider band.
    """

    def critical_value(self, n: int) -> float:
        return local_level(n, self.alpha)

    def shape(self, n: int, threshold: float) -> Shape:
        if threshold > 0.5:
            raise InputError("a Berk-Jones threshold is a one-sided level, so at most 0.5")
        return BetaBand(n, threshold)

    def widened(self, n_observations: int, thresholds: Iterator[float], steps: float) -> Self:
        # The band's width is about a normal quantile over sqrt(N), so N acts apart from the level.
        n = n_observations
        now, later = special.ndtri([self.critical_value(n), self.critical_value(n + 1)])
        shrink = later / now * math.sqrt(n / (n + 1))
        quantile = special.ndtri(next(thresholds)) * (1 + steps * (1 - shrink))
        return replace(self, threshold=float(special.ndtr(quantile)))


@dataclass(eq=False)
class BetaBand(Band):
    n: int
    level: float

    @property
    def walls(self) -> tuple[Array, Array]:
        return beta_walls(self.n, self.level)


@lru_cache(maxsize=8)
def beta_walls(n: int, level: float) -> tuple[Array, Array]:
    ranks = np.arange(1, n + 1)
    lower = special.betaincinv(ranks, n + 1 - ranks, level)
    return lower, 1 - lower[::-1]
