"""The Cramér-von Mises test."""

import math

from scipy.optimize import isotonic_regression

from rsaa.arrays import Array
from rsaa.regions.edf.ball import Ball, Gain, Path, split_path
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.shape import Shape
from rsaa.regions.edf.tables import tabulated
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program


class CramerVonMises(EdfTest):
    """Bounds the root mean square distance between the CDF and the sample's: W_N of (8)."""

    def critical_value(self, n: int) -> float:
        return tabulated("cvm", n, self.alpha)

    def shape(self, n: int, threshold: float) -> Shape:
        return RoundBall(n, threshold)


class RoundBall(Ball):
    """norm(z - m)^2 <= N Q^2 - 1 / 12N. Theorem 10 misprints this constant."""

    def __init__(self, n: int, threshold: float) -> None:
        super().__init__(n, (n * threshold**2 - 1 / (12 * n)) / 2)

    def force(self, z: Array) -> Array:
        return z - self.centres

    def penalty(self, z: Array) -> float:
        distance = self.force(z)
        return float(distance @ distance) / 2

    def path(self, gain: Gain) -> Path:
        return split_path(gain, _fit)

    def largest(self, program: Program, slopes: Affine) -> Affine:
        radius = math.sqrt(2 * self.budget)
        return slopes.dot(self.centres) + program.norms(slopes, 1, 2) * radius


def _fit(slopes: Array, centres: Array) -> Path:
    return lambda t: isotonic_regression(centres + t * slopes).x
