"""Kuiper's test."""

from dataclasses import dataclass

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.regions.base import LENIENCE
from rsaa.regions.edf.acceptance import Saddle, Shape, Split, centres, check_not_empty
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.critical_values import tabulated
from rsaa.regions.edf.ks import UniformBand
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program
from rsaa.solvers.scalar import Probe, descend

# Where the search for a shift stops: as a share of the costs' range, and of a saddle's value.
_WORST_GAP, _SADDLE_GAP = 1e-12, 1e-13


class Kuiper(EdfTest):
    """Kuiper's test: an exact bound from one column of data on a bounded support.

    Take the most by which a distribution's CDF lies above the sample's, and add the most by which
    it lies below. The test guards against every distribution for which that sum is at most the
    threshold Q (the paper's V_N).

    Args:
        alpha: The bound holds with probability 1 - alpha or more.
        threshold: A value of Q to use in place of the test's own. It voids the guarantee.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=2, holding=1, support=(0, 200))
        >>> solution = rsaa.solve(problem, range(50, 150), rsaa.Kuiper(alpha=0.2))
        >>> round(solution.decision["order"][0]), round(solution.bound)
        (126, 55)
    """

    def critical_value(self, n: int) -> float:
        return min(1.0, tabulated("kuiper", n, self.alpha))

    def shape(self, n: int, threshold: float) -> Shape:
        check_not_empty(n * threshold - 1)
        return SlidingBand(n, min(threshold, 1.0))


@dataclass(eq=False)
class SlidingBand(Shape):
    """A band of total `width`, which the adversary slides up or down; its gain is concave."""

    n: int
    width: float

    def admits(self, below: Array, through: Array) -> bool:
        middle = centres(self.n)
        statistic = (below - middle).max() + (middle - through).max() + 1 / self.n
        return bool(statistic <= self.width + LENIENCE)

    def worst(self, costs: Array) -> tuple[Array, float]:
        def probe(above: float) -> Probe[Array]:
            below = self.width - above
            masses, value = UniformBand(self.n, above, below).worst(costs)
            # Sliding up frees mass that had to lie in the last cells, for any of the first.
            first, last = costs[: int(self.n * below) + 1], costs[::-1][: int(self.n * above) + 1]
            return Probe(above, -value, last.max() - first.max(), masses)

        bracket = descend(probe, probe(0.0), probe(self.width), _WORST_GAP * float(np.ptp(costs)))
        return bracket.best.witness, -bracket.floor

    def saddle(self, split: Split) -> Saddle:
        edges, left_rate, right_rate, _ = split
        extremes = left_rate * edges.item(0) + right_rate * edges.item(-1)

        def probe(above: float) -> Probe[float]:
            level, value, _ = UniformBand(self.n, above, self.width - above).saddle(split)
            return Probe(above, -value, extremes - level, level)

        lowest = probe(0.0)
        bracket = descend(probe, lowest, probe(self.width), _SADDLE_GAP * abs(lowest.value))
        level = bracket.share * bracket.left.witness + (1 - bracket.share) * bracket.right.witness
        return Saddle(level, -bracket.floor, max(bracket.best.value - bracket.floor, 0.0))

    def largest(self, program: Program, slopes: Affine) -> Affine:
        program.require(slopes.sum(), "zero")
        rises = program.variables(self.n, lower=0.0)
        program.require(rises - slopes)
        return slopes.dot(centres(self.n)) + rises.sum() * (self.width - 1 / self.n)

    def limits(self) -> tuple[Indices, Array, Array]:
        return UniformBand(self.n, self.width, self.width).limits()
