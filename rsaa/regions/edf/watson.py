"""Watson's test."""

from collections.abc import Callable
from typing import Any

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
            up, down = (isotonic_regression(self.centres + t * slopes) for slopes in gain[:2])
            left_sum, right_sum = _clipped_sum(up, 0.0, kink), _clipped_sum(down, kink, 1.0)
            shift = _own_shift(lambda u: (left_sum(u) + right_sum(u)) / self.n - kink)
            left, right = up.x + shift, down.x + shift
            z: Array = np.where(left < kink, np.maximum(left, 0.0), right.clip(kink, 1.0))
            return z

        return at

    def largest(self, program: Program, slopes: Affine) -> Affine:
        program.require(slopes.sum(), "zero")
        return super().largest(program, slopes)


def _clipped_sum(fit: Any, low: float, high: float) -> Callable[[float], float]:
    """The sum of clip(fit + u, low, high) for any |u| < 1, by a binary search of the pools."""
    levels = fit.x[fit.blocks[:-1]].clip(-1.0, 2.0)
    counts, totals = fit.blocks, np.concatenate([[0.0], (levels * fit.weights).cumsum()])

    def at(u: float) -> float:
        first, last = levels.searchsorted(low - u), levels.searchsorted(high - u)
        under, inside = counts.item(first), counts.item(last) - counts.item(first)
        between = totals.item(last) - totals.item(first) + u * inside
        return float(low * under + between + high * (counts.item(-1) - under - inside))

    return at


def _own_shift(mean: Callable[[float], float]) -> float:
    """The u at which z(u) has mean 1/2 + u, so that u is the shift that fits z best."""
    return float(brentq(lambda u: u + 0.5 - mean(u), -0.501, 0.501, xtol=1e-16, maxiter=500))
