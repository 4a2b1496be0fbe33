"""What the tests on the empirical distribution function share."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_rows
from rsaa.errors import UnsupportedError
from rsaa.regions.candidate import Candidate, steps_of
from rsaa.regions.edf.acceptance import Shape
from rsaa.regions.edf.region import EdfRegion
from rsaa.regions.method import RegionMethod, ThresholdTest
from rsaa.support import Domain


class EdfTest(RegionMethod, ThresholdTest):
    """A distribution-free test of one column. A subclass gives its threshold and its shape."""

    @abstractmethod
    def critical_value(self, n: int) -> float:
        """The 1 - alpha quantile of the statistic (8) for n observations."""

    @abstractmethod
    def shape(self, n: int, threshold: float) -> Shape: ...

    def calibrate(self, data: ArrayLike) -> float:
        """The threshold Q for this many observations."""
        return self._threshold(len(self._column(as_rows(data))))

    def contains(self, data: ArrayLike, distribution: Candidate) -> bool:
        """Whether a `WorstCase` or a frozen `scipy.stats` distribution passes the test."""
        values, shape = self._sorted_with_shape(data)
        return shape.admits(*steps_of(distribution, values))

    def band(self, data: ArrayLike) -> tuple[Array, Array, Array]:
        """The sorted observations, and the least and the greatest CDF that passes at each.

        Args:
            data: The sample, of one column.
        """
        values, shape = self._sorted_with_shape(data)
        indices, lower, upper = shape.limits()
        return values[indices], lower, upper

    def region(self, rows: Array, domain: Domain) -> EdfRegion:
        edges = np.empty(len(rows) + 2)
        edges[1:-1] = self._column(rows)
        edges[1:-1].sort()
        edges[0], edges[-1] = domain.hull.interval
        threshold = self._threshold(len(rows))
        claim = self.claim(threshold, "finite-sample")
        return EdfRegion(edges, self.shape(len(rows), threshold), claim)

    def widened(self, n_observations: int, thresholds: Iterator[float], steps: float) -> Self:
        shrink = self.critical_value(n_observations + 1) / self.critical_value(n_observations)
        return replace(self, threshold=next(thresholds) * (1 + steps * max(1 - shrink, 0.0)))

    def _threshold(self, n: int) -> float:
        return self.critical_value(n) if self.threshold is None else float(self.threshold)

    def _sorted_with_shape(self, data: ArrayLike) -> tuple[Array, Shape]:
        values = np.sort(self._column(as_rows(data)))
        return values, self.shape(len(values), self._threshold(len(values)))

    def _column(self, rows: Array) -> Array:
        if rows.shape[1] != 1:
            raise UnsupportedError(
                f"{type(self).__name__} tests one column, and the data have {rows.shape[1]}"
            )
        return rows[:, 0]
