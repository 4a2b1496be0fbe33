"""An SMPS instance under its own law."""

from functools import cached_property

import numpy as np

from rsaa import SmpsInstance
from study.arrays import Array
from study.simulation.distributions.multivariate import Sampled
from study.simulation.distributions.truth import Distribution, Points

_HYPERCUBES = 10  # independent ones, whose spread gives the standard error
_MOST_FITTED = 2000
_MOST_REPEATED = 20_000
_WHOLE = 1e-5  # how near a whole number the repeats of a rounded probability must come


class Scenarios(Distribution):
    """True costs over every scenario where they are few, and else over Latin hypercubes."""

    def __init__(self, instance: SmpsInstance, evaluation: int) -> None:
        super().__init__(Sampled(instance.sample), instance.problem)
        self._instance, self._evaluation = instance, evaluation

    @cached_property
    def _points(self) -> Points:
        if self._instance.scenario_count <= self._evaluation:
            return Points(*self._instance.scenarios())
        rng, size = np.random.default_rng(0), self._evaluation // _HYPERCUBES
        cubes = [self._hypercube(size, rng) for _ in range(_HYPERCUBES)]
        return Points(np.vstack(cubes), samples=_HYPERCUBES)

    def _points_to_fit(self) -> Array:
        rows, probabilities, _ = self._points
        if probabilities is None:
            return self._hypercube(min(len(rows), _MOST_FITTED), np.random.default_rng(1))
        return np.repeat(rows, _repeats(probabilities), axis=0)

    def _hypercube(self, size: int, rng: np.random.Generator) -> Array:
        """Each independent factor takes one value from each of `size` equally likely ranges."""
        return np.hstack(
            [
                factor.quantiles((rng.permutation(size) + rng.random(size)) / size)
                for factor in self._instance.law.factors
            ]
        )


def _repeats(probabilities: Array) -> np.typing.NDArray[np.int64]:
    """Whole numbers in these proportions: the smallest that are exact, or else the nearest."""
    totals = np.arange(1, _MOST_REPEATED + 1)
    for probability in np.unique(probabilities):
        totals = totals[abs(totals * probability - np.round(totals * probability)) < _WHOLE]
    total = totals[0] if len(totals) else _MOST_REPEATED
    return np.asarray(np.diff(np.round(total * probabilities.cumsum()), prepend=0), np.int64)
