"""The G-test."""

import math

import numpy as np
from scipy import special

from rsaa.arrays import Array
from rsaa.regions.finite.base import FiniteTest
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program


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
