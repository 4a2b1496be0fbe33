"""Watson's test."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from rsaa.arrays import Array
from rsaa.regions.edf.acceptance import Shape
from rsaa.regions.edf.ball import Gain, Path
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.cramer_von_mises import RoundBall
from rsaa.regions.edf.critical_values import tabulated
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program

_SHIFT_TOLERANCE = 1e-16  # so that only rounding ends the search for a shift


class Watson(EdfTest):
    """Watson's test: an exact bound from one column of data on a bounded support.

    It is like `CramerVonMises`, but first subtracts the mean difference between a distribution's
    CDF and the sample's (the paper's U_N).

    Args:
        alpha: The bound holds with probability 1 - alpha or more.
        threshold: A value of Q to use in place of the test's own. It voids the guarantee.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=2, holding=1, support=(0, 200))
        >>> solution = rsaa.solve(problem, range(50, 150), rsaa.Watson(alpha=0.2))
        >>> round(solution.decision["order"][0]), round(solution.bound)
        (127, 59)
    """

    def critical_value(self, n: int) -> float:
        return tabulated("watson", n, self.alpha)

    def shape(self, n: int, threshold: float) -> Shape:
        return SlidingBall(n, threshold)


class SlidingBall(RoundBall):
    """The Cramér-von Mises ball around m + u, for any scalar u."""

    def force(self, z: Array) -> Array:
        return z - (self.centres + (float(z.sum()) / self.n - 0.5))

    @property
    def _reach(self) -> float:
        """Shifted further than this, the centres that leave [0, 1] alone exceed the budget."""
        return min(math.cbrt(6 * self.budget / self.n) + 1 / self.n, 0.501)

    def nearest(self, below: Array, through: Array) -> Array:
        shift = _own_shift(lambda u: (self.centres + u).clip(below, through).mean(), 0.501)
        return (self.centres + shift).clip(below, through)

    def path(self, gain: Gain) -> Path:
        """An isotonic fit moves with its data, so one fit for each side serves every shift."""
        n, middle, (below, above, kink), reach = self.n, self.centres, gain, self._reach
        # Only the z_i from `first` to `last` can end up on either side of the kink.
        first, last = middle.searchsorted([kink - reach, kink + reach]).tolist()
        first, last = min(first, n - 1), max(last, 1)

        def at(t: float) -> Array:
            up = isotonic_regression(middle[:last] + t * below[:last]).x
            down = isotonic_regression(middle[first:] + t * above[first:]).x
            left, right = _clipped_sum(up, 0.0, kink), _clipped_sum(down, kink, 1.0)
            twice = (last - first) * kink
            shift = _own_shift(lambda u: (left(u) + right(u) - twice) / n, reach)
            up += shift
            z, n_left = np.full(n, kink), up.searchsorted(kink)
            z[first:] = np.minimum(np.maximum(down + shift, kink), 1.0)
            np.maximum(up[:n_left], 0.0, out=z[:n_left])
            return z

        return at

    def largest(self, program: Program, slopes: Affine) -> Affine:
        program.require(slopes.sum(), "zero")
        return super().largest(program, slopes)


def _clipped_sum(levels: Array, low: float, high: float) -> Callable[[float], float]:
    """The sum of clip(levels + u, low, high) for any |u| < 1, by a search of the sorted levels."""
    totals = np.zeros(len(levels) + 1)
    np.maximum(levels, -1.0).cumsum(out=totals[1:])  # so that none swamps the later ones
    sorted_levels, running = levels.data, totals.data  # far quicker than arrays to index

    def at(u: float) -> float:
        first, last = bisect_left(sorted_levels, low - u), bisect_left(sorted_levels, high - u)
        between = running[last] - running[first] + u * (last - first)
        return low * first + between + high * (len(levels) - last)

    return at


def _own_shift(mean: Callable[[float], float], reach: float) -> float:
    """The u at which z(u) has mean 1/2 + u, and so is fitted best by u; or the nearest in reach."""
    for end in (-reach, reach):
        if (end + 0.5 - mean(end)) * end <= 0:
            return end
    return float(
        brentq(lambda u: u + 0.5 - mean(u), -reach, reach, xtol=_SHIFT_TOLERANCE, maxiter=500)
    )
