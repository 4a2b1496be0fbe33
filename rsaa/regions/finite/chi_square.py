"""Pearson's chi-square test."""

import numpy as np

from rsaa.arrays import TINY, Array
from rsaa.regions.finite.base import FiniteTest
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program


class ChiSquare(FiniteTest):
    """Pearson's chi-square test: an approximate bound for data that take a few known values.

    The problem's support must be `Values([...])`. Values that were never seen still count.

    Args:
        alpha: The chance, by large-sample theory, that the bound fails.
        threshold: A value of Q to use in place of the test's own. It voids the guarantee.
        simulate: Whether to raise the threshold by simulation, to allow for values that were
            seen only a few times. Without it, a value seen 5 times or fewer brings a warning.
        resamples: How many samples that simulation draws.
        seed: Fixes those samples.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=rsaa.Values([0, 6, 12]))
        >>> solution = rsaa.solve(problem, [0] * 30 + [6] * 60 + [12] * 10, rsaa.ChiSquare())
        >>> round(solution.decision["order"][0]), round(solution.bound, 1)
        (6, 5.7)
    """

    @staticmethod
    def squared_statistic(observed: Array, hypothesis: Array) -> Array:
        squares: Array = ((hypothesis - observed) ** 2 / np.maximum(hypothesis, TINY)).sum(-1)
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
