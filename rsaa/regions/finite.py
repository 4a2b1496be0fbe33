"""Pearson's chi-square test and the G-test on known values: Section 3.1 and Theorem 8."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from rsaa.arrays import Array, as_rows
from rsaa.errors import RsaaWarning, UnsupportedError
from rsaa.problems.cost import Cost
from rsaa.regions.base import LENIENCE, Atoms, Claim, Region, ThresholdTest, Worst, root_n_widened
from rsaa.regions.candidate import Candidate, atoms_of
from rsaa.regions.resampling import check_resampling, upper_quantile
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program
from rsaa.support import Domain, Values


@dataclass(frozen=True)
class FiniteTest(ThresholdTest):
    """The threshold is asymptotic; with `simulate`, it comes from samples like the data."""

    _: KW_ONLY
    simulate: bool = False
    resamples: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_resampling(self.resamples, self.seed)

    @staticmethod
    @abstractmethod
    def squared_statistic(observed: Array, hypothesis: Array) -> Array:
        """Along the last axis."""

    @staticmethod
    @abstractmethod
    def lagrangian(observed: Array, gaps: Array, threshold: float) -> Array:
        """The p >= 0, of any total, that passes the test with the least `p @ gaps`."""

    @staticmethod
    @abstractmethod
    def least(program: Program, observed: Array, gaps: Affine, threshold: float) -> Affine:
        """At most that least `p @ gaps`."""

    def calibrate(self, data: ArrayLike, support: Values | None = None) -> float:
        """The threshold Q. Without `support`, the known values are taken to be those seen."""
        rows = as_rows(data)
        return self._threshold(_counts(rows, Domain.of(support or Values(rows))))

    def contains(
        self, data: ArrayLike, distribution: Candidate, support: Values | None = None
    ) -> bool:
        """Whether a `WorstCase` passes. Without `support`, its points and the data's are all."""
        rows = as_rows(data)
        points, probabilities, _ = atoms_of(distribution, rows.shape[1])
        domain = Domain.of(support or Values(np.vstack([rows, points])))
        counts, places = _counts(rows, domain), domain.positions(points)
        if (probabilities[places < 0] > 0).any():
            return False
        hypothesis = np.bincount(places.clip(min=0), probabilities, len(counts)).astype(float)
        statistic = self.squared_statistic(counts / len(rows), hypothesis)
        return bool(statistic <= self._threshold(counts) ** 2 + LENIENCE)

    def region(self, rows: Array, domain: Domain) -> Region:
        if domain.points is None:
            raise UnsupportedError(
                f"{type(self).__name__} needs every possible value, as support=Values([...]), and "
                "for a sum one test for each column, as Marginals([...]). For an interval use KS"
            )
        counts = _counts(rows, domain)
        threshold = self._threshold(counts)
        if self.threshold is None and not self.simulate and counts.min() <= 5:
            warnings.warn(
                f"{(counts <= 5).sum()} of the {len(counts)} known values were seen 5 times or "
                "fewer, so the asymptotic threshold may be too small; simulate it, or use the "
                "Kolmogorov-Smirnov test",
                RsaaWarning,
                stacklevel=2,
            )
        claim = self.claim(threshold, "approximate")
        return FiniteRegion(self, domain.points, counts / len(rows), threshold, claim)

    def widened(self, n_observations: int, thresholds: Iterator[float], steps: float) -> Self:
        return replace(self, threshold=root_n_widened(next(thresholds), n_observations, steps))

    @property
    def coupled(self) -> bool:
        return not self.simulate

    def _threshold(self, counts: Array) -> float:
        if self.threshold is not None:
            return float(self.threshold)
        n = int(counts.sum())
        if len(counts) == 1:
            return 0.0
        if not self.simulate:
            return math.sqrt(special.chdtri(len(counts) - 1, self.alpha) / n)
        truth = (counts + 0.5) / (counts + 0.5).sum()  # a value never seen is still possible
        rng, batch = np.random.default_rng(self.seed), max(1, 1_000_000 // len(counts))
        sizes = (min(batch, self.resamples - done) for done in range(0, self.resamples, batch))
        draws = [self.squared_statistic(rng.multinomial(n, truth, b) / n, truth) for b in sizes]
        return math.sqrt(max(upper_quantile(np.concatenate(draws), self.alpha), 0.0))


class ChiSquare(FiniteTest):
    """Pearson's test X_N, for a support of known `Values`."""

    @staticmethod
    def squared_statistic(observed: Array, hypothesis: Array) -> Array:
        squares: Array = ((hypothesis - observed) ** 2 / np.maximum(hypothesis, 1e-300)).sum(-1)
        return squares

    @staticmethod
    def lagrangian(observed: Array, gaps: Array, threshold: float) -> Array:
        roots = np.sqrt(gaps)
        masses: Array = observed / roots * (observed @ roots) / (1 + threshold**2)
        return masses

    @staticmethod
    def least(program: Program, observed: Array, gaps: Affine, threshold: float) -> Affine:
        price, roots = program.variables(1, lower=0.0), program.variables(gaps.size)
        cones = Affine.interleave([gaps + price, gaps - price, roots], gaps.size)
        program.require(cones, "second-order", 3)
        return roots.dot(observed) - price * (1 + threshold**2)


class GTest(FiniteTest):
    """The likelihood-ratio test G_N, for a support of known `Values`."""

    @staticmethod
    def squared_statistic(observed: Array, hypothesis: Array) -> Array:
        squares: Array = 2 * special.rel_entr(observed, hypothesis).sum(-1)
        return squares

    @staticmethod
    def lagrangian(observed: Array, gaps: Array, threshold: float) -> Array:
        return observed / gaps * math.exp(observed @ np.log(gaps) - threshold**2 / 2)

    @staticmethod
    def least(program: Program, observed: Array, gaps: Affine, threshold: float) -> Affine:
        price, logs = program.variables(1, lower=0.0), program.variables(gaps.size)
        program.require(Affine.interleave([logs, price, gaps], gaps.size), "exponential", 3)
        return logs.dot(observed) + price * (1 - threshold**2 / 2)


def _counts(rows: Array, domain: Domain) -> Array:
    assert domain.points is not None
    domain.check(rows)
    return np.bincount(domain.positions(rows), minlength=len(domain.points)).astype(float)


@dataclass(eq=False)
class FiniteRegion(Region):
    """For any roof over all costs, the expected cost is at most `roof - least p @ (roof - c)`."""

    test: FiniteTest
    points: Array
    observed: Array
    threshold: float
    claim: Claim

    conic = quick = True

    def worst(self, cost: Cost, x: Array) -> Worst:
        costs, seen = cost.values(x, self.points), self.observed > 0
        top, span = costs.max(), float(np.ptp(costs))
        if span == 0 or self.threshold < 1e-9:
            return Worst(float(self.observed @ costs), Atoms(self.points, self.observed))
        depths = (top - costs[seen]) / span

        def placed(log_height: float) -> Array:
            gaps = depths + math.exp(log_height)
            return self.test.lagrangian(self.observed[seen], gaps, self.threshold)

        # The best roof makes the masses sum to 1. If the lowest leaves some, the dearest takes it.
        low, high = -40.0, math.log(4 + 4 / self.threshold)
        if placed(low).sum() > 1 > placed(high).sum():
            low = brentq(lambda log_height: placed(log_height).sum() - 1, low, high, xtol=1e-13)
        elif placed(low).sum() > 1:
            low = high
        masses = np.zeros(len(costs))
        masses[seen] = placed(low)
        bound = top + span * (math.exp(low) * (1 - masses.sum()) - masses[seen] @ depths)
        masses[costs.argmax()] += max(1 - masses.sum(), 0.0)
        return Worst(float(bound), Atoms(self.points, masses / masses.sum()))

    def dual(self, program: Program, cost: Cost, x: Affine) -> Affine:
        roof, seen = program.variables(1), np.flatnonzero(self.observed)
        gaps = roof - cost.at(program, x, self.points)
        program.require(gaps)
        return roof - self.test.least(program, self.observed[seen], gaps[seen], self.threshold)

    def keep_finite(self, program: Program, cost: Cost, x: Affine) -> None:
        cost.at(program, x, self.points)
