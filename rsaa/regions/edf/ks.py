"""The Kolmogorov-Smirnov test."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rsaa.arrays import Array
from rsaa.regions.edf.acceptance import Saddle, Shape, Split, check_not_empty
from rsaa.regions.edf.band import Band
from rsaa.regions.edf.base import EdfTest

# SciPy inverts 1 - alpha, which loses a smaller alpha. Massart's bound is then all but exact at
# large N.
_LEAST_INVERTED = 1e-9


class KS(EdfTest):
    """The Kolmogorov-Smirnov test: an exact bound from one column of data on a bounded support.

    It guards against every distribution whose CDF stays within Q of the sample's (the paper's D_N).
    With few rows and a high service level, the support's end sets the decision; `Sequential`
    avoids that.

    Args:
        alpha: The bound holds with probability 1 - alpha or more.
        threshold: A value of Q to use in place of the test's own. It voids the guarantee.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=2, holding=1, support=(0, 200))
        >>> solution = rsaa.solve(problem, range(50, 150), rsaa.KS(alpha=0.2))
        >>> round(solution.decision["order"][0]), round(solution.bound)
        (120, 62)
    """

    def critical_value(self, n: int) -> float:
        return _critical_value(n, self.alpha)

    def shape(self, n: int, threshold: float) -> Shape:
        check_not_empty(2 * n * threshold - 1)
        return UniformBand(n, threshold, threshold)


@lru_cache(maxsize=1024)
def _critical_value(n: int, alpha: float) -> float:
    from scipy import stats  # takes most of a second to import

    if alpha < _LEAST_INVERTED:
        return min(1.0, math.sqrt(math.log(2 / alpha) / (2 * n)))
    return float(stats.kstwo.isf(alpha, n))


@dataclass(eq=False)
class UniformBand(Band):
    """The CDF is at most `above` over the sample's, and at most `below` under it."""

    n: int
    above: float
    below: float

    @cached_property
    def envelope(self) -> tuple[Array, Array]:
        steps = np.arange(self.n + 1) / self.n
        return (steps[1:] - self.below).clip(0, 1), (steps[:-1] + self.above).clip(0, 1)

    def saddle(self, split: Split) -> Saddle:
        left, right, value = self.ends(split)
        return Saddle(split.left_rate * left + split.right_rate * right, value)

    def ends(self, split: Split) -> tuple[float, float, float]:
        """Proposition 7 for every N: the last left point, the first right point, and the gain."""
        edges, left_rate, right_rate, theta = split
        left, left_integral = _outermost(edges, theta, self.above)
        right, right_integral = _outermost(edges[::-1], 1 - theta, self.below)
        return left, right, right_rate * right_integral - left_rate * left_integral


def _outermost(edges: Array, mass: float, spare: float) -> tuple[float, float]:
    """Put `spare` of the mass at edges[0], then 1/N on each datum: the last point, the integral."""
    n, end = len(edges) - 2, edges.item(0)
    count = n * (mass - spare)
    if count <= 0:
        return end, mass * end
    last = min(math.ceil(count), n)
    point = edges.item(last)
    return point, spare * end + (
        float(np.add.reduce(edges[1:last])) + (count - last + 1) * point
    ) / n
