"""Watson's test."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from rsaa.arrays import Array
from rsaa.regions.edf.ball import Gain, Path
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.cramer_von_mises import RoundBall
from rsaa.regions.edf.shape import Shape
from rsaa.regions.edf.tables import tabulated
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program


class Watson(EdfTest):
    """Cramér-von Mises, with the mean distance between the CDFs taken out: U_N of (8)."""

    def critical_value(self, n: int) -> float:
        return tabulated("watson", n, self.alpha)

    def shape(self, n: int, threshold: float) -> Shape:
        return SlidingBall(n, threshold)


class SlidingBall(RoundBall):
    """The Cramér-von Mises ball around m + u, for any scalar u."""

    def force(self, z: Array) -> Array:
        return z - (self.centres + float(z.mean() - 0.5))

    def nearest(self, below: Array, through: Array) -> Array:
        shift = _own_shift(lambda u: (self.centres + u).clip(below, through).mean())
        return (self.centres + shift).clip(below, through)

    def path(self, gain: Gain) -> Path:
        kink = gain.kink

        def at(t: float) -> Array:
            # An isotonic fit moves with its data, so one fit for each side serves every shift.
            up = isotonic_regression(self.centres + t * gain.below)
            down = isotonic_regression(self.centres + t * gain.above)
            up_levels, down_levels = up.x[up.blocks[:-1]], down.x[down.blocks[:-1]]

            def mean(u: float) -> float:
                left = up.weights @ np.minimum(np.maximum(up_levels + u, 0.0), kink)
                right = down.weights @ np.minimum(np.maximum(down_levels + u, kink), 1.0)
                return float(left + right) / self.n - kink

            shift = _own_shift(mean)
            left, right = up.x + shift, down.x + shift
            z: Array = np.where(left < kink, np.maximum(left, 0.0), right.clip(kink, 1.0))
            return z

        return at

    def largest(self, program: Program, slopes: Affine) -> Affine:
        program.require(slopes.sum(), "zero")
        return super().largest(program, slopes)


def _own_shift(mean: Callable[[float], float]) -> float:
    """The u at which z(u) has mean 1/2 + u, so that u is the shift that fits z best."""
    return float(brentq(lambda u: u + 0.5 - mean(u), -0.501, 0.501, xtol=1e-16, maxiter=500))
