"""The test of marginals: Section 3.3.1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_rows
from rsaa.errors import InputError, UnsupportedError
from rsaa.messages import option
from rsaa.regions.base import Region
from rsaa.regions.candidate import Candidate, atoms_of
from rsaa.regions.method import Method, RegionMethod
from rsaa.solution import WorstCase
from rsaa.support import Domain


@dataclass(frozen=True)
class Marginals(RegionMethod):
    """One test for each column, for a cost that is a sum over the columns.

    Nothing is assumed about how the columns move together, so the chance that the bound fails is
    at most the sum of the tests' `alpha`.

    Args:
        tests: A test for each column, in order.

    Example:
        >>> items = [rsaa.Newsvendor(backorder=2, holding=1, support=(0, 100))] * 2
        >>> demand = np.random.default_rng(0).uniform(0, 100, size=(200, 2))
        >>> method = rsaa.Marginals([rsaa.KS(alpha=0.1)] * 2)
        >>> rsaa.solve(rsaa.MultiNewsvendor(items), demand, method).confidence
        0.8
    """

    tests: Sequence[Any]

    def __post_init__(self) -> None:
        tests = tuple(self.tests) if isinstance(self.tests, Sequence) else ()
        if not tests or not all(isinstance(test, Method) for test in tests):
            raise InputError("Marginals takes a list with one test for each column")
        object.__setattr__(self, "tests", tests)
        if (total := sum(map(_level, tests))) >= 1:
            raise InputError(
                f"the tests' levels add up to {total:g}, which guarantees nothing; give each a "
                "share of the total, such as " + option(alpha=float(f"{0.2 / len(tests):.3g}"))
            )

    def calibrate(self, data: ArrayLike) -> tuple[Any, ...]:
        """Each column's threshold."""
        return tuple(test.calibrate(column) for test, column in self._paired(as_rows(data)))

    def contains(self, data: ArrayLike, distribution: Candidate) -> bool:
        """Whether every marginal passes. Takes a joint `WorstCase`, or a list of marginals."""
        pairs = self._paired(as_rows(data))
        if not isinstance(distribution, list):
            points, probabilities, _ = atoms_of(distribution, len(pairs))
            distribution = [WorstCase(column, probabilities) for column in points.T]
        if len(distribution) != len(pairs):
            raise InputError(f"expected {len(pairs)} marginals, not {len(distribution)}")
        marginals = zip(pairs, distribution, strict=True)
        return all(test.contains(column, marginal) for (test, column), marginal in marginals)

    def region(self, rows: Array, domain: Domain) -> Region:
        return self.regions(rows, (domain,))[0]

    def regions(self, rows: Array, domains: tuple[Domain, ...]) -> tuple[Region, ...]:
        if len(domains) != rows.shape[1]:
            raise UnsupportedError(
                "Marginals needs a cost that is a sum over the columns, such as MultiNewsvendor or "
                "Separable"
            )
        regions: list[Region] = []
        for (test, column), domain in zip(self._paired(rows), domains, strict=True):
            if not (drawn := test.regions(column, (domain,))):
                name = type(test).__name__
                raise UnsupportedError(f"{name} draws no region, so Marginals cannot take it")
            regions += drawn
        return tuple(regions)

    def widened(
        self, n_observations: int, thresholds: Iterator[float], steps: float
    ) -> Self | None:
        tests = [test.widened(n_observations, thresholds, steps) for test in self.tests]
        return None if None in tests else replace(self, tests=tests)

    @property
    def coupled(self) -> bool:
        return all(test.coupled for test in self.tests)

    def _paired(self, rows: Array) -> list[tuple[Any, Array]]:
        if rows.shape[1] != len(self.tests):
            raise InputError(f"there are {len(self.tests)} tests for {rows.shape[1]} columns")
        return [(test, rows[:, at : at + 1]) for at, test in enumerate(self.tests)]


def _level(test: object) -> float:
    inner = getattr(test, "test", None)
    return float(getattr(test, "alpha", 0.0)) + (0.0 if inner is None else _level(inner))
