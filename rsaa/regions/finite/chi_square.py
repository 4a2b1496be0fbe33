"""Pearson's chi-square test."""

import numpy as np

from rsaa.arrays import Array
from rsaa.regions.finite.base import FiniteTest
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program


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
