"""The two norms of (53), as the fast search sees them: on centred, scaled rows.

A hinge max(a . row - knot, 0) is the vector (a, knot). The objective is positively homogeneous, so
the search maximises its ratio to the hinge's norm.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsaa.arrays import Array
from rsaa.regions.lcx.sweep import Sweep

Singles = NDArray[np.float32]

TINY = np.finfo(float).tiny
# Each step scales a hinge back to size 1, but never as if it were smaller than this: a direction
# that has all but vanished would blow up its knot.
LEAST_SIZE = 0.5
# Beyond this price b is 0 anyway, and single precision would overflow.
HIGHEST_PRICE_OF_B = 1e10
# A smaller coefficient counts as a corner's zero, and stays put when its hinge is moved to b = 0.
NEGLIGIBLE_COEFFICIENT = 1e-3
TINY_SINGLE = 1e-30  # stands in for a divisor of 0, in single precision


class Iterates(NamedTuple):
    """The state of the ascent. The last two axes of each array are resamples and starts."""

    hinges: Singles
    velocity: Singles
    norm: Singles
    multiplier: Singles  # of abs(b), where the norm has that term


@dataclass(frozen=True)
class EuclideanNorm:
    """norm2(a), with b free."""

    starts_per_column: ClassVar[int] = 1
    most_ascents: ClassVar[int] = 16

    def step(self, iterates: Iterates, length: float) -> Iterates:
        """A gradient step along the sphere. The knot needs a longer one than the direction."""
        hinges = iterates.hinges + length * iterates.velocity
        hinges[-1] += length * iterates.velocity[-1]
        hinges[:-1] -= length * iterates.hinges[:-1]
        hinges /= np.maximum(np.sqrt(np.square(hinges[:-1]).sum(axis=0)), LEAST_SIZE)
        return iterates._replace(hinges=hinges)

    def finalists(self, hinges: Array, drift: Array) -> list[Array]:
        """The ascent's directions, and the best ones for hinges that are linear over the data."""
        return [hinges[:, :-1], drift]

    def ratios(self, directions: Array, sweep: Sweep) -> Array:
        sizes = np.sqrt(np.square(directions).sum(axis=1, keepdims=True))
        return np.asarray(sweep.values / np.maximum(sizes, TINY))


@dataclass(frozen=True)
class SumNorm:
    """The paper's norm1(a) + abs(b), here prices . abs(a) + abs(intercept . (a, knot))."""

    # This norm's corners make a local maximum near every axis, so it needs more starts.
    starts_per_column: ClassVar[int] = 2
    most_ascents: ClassVar[int] = 256

    prices: Array
    intercept: Array

    def step(self, iterates: Iterates, length: float) -> Iterates:
        """A proximal gradient step, which lands exactly on the corners a_j = 0 and b = 0.

        The norm's two terms are shrunk in turn. The multiplier carries the second over to the
        next step, so that the two settle on their joint proximal point.
        """
        prices = self.prices.astype(np.float32)[:, None, None]
        slope = float(np.hypot.reduce(self.intercept))
        normal = (self.intercept / slope).astype(np.float32)[:, None, None]
        limit = np.float32(min(slope, HIGHEST_PRICE_OF_B))
        step = length / iterates.norm

        hinges = iterates.hinges + step * (iterates.velocity - iterates.multiplier * normal)
        cut = step * prices
        hinges[:-1] -= np.minimum(np.maximum(hinges[:-1], -cut), cut)
        pull = (hinges * normal).sum(axis=0) / step + iterates.multiplier
        multiplier = pull.clip(-limit, limit)
        hinges += step * (iterates.multiplier - multiplier) * normal

        sizes = np.abs(hinges[:-1])
        norm = (sizes * prices).sum(axis=0) + step * limit * np.abs(pull - multiplier)
        shrink = np.maximum(sizes.sum(axis=0), LEAST_SIZE)
        norm = np.maximum(norm / shrink, LEAST_SIZE)
        return Iterates(hinges / shrink, iterates.velocity, norm, multiplier)

    def finalists(self, hinges: Array, drift: Array) -> list[Array]:
        """The ascent's directions, the same moved to b = 0, and the axes, which often win.

        Far from the origin the best b is 0, more exactly than single precision can hold it.
        """
        normal = self.intercept / np.abs(self.intercept).max()
        movable = normal * (np.abs(hinges) > NEGLIGIBLE_COEFFICIENT)
        excess = (hinges * normal).sum(axis=1, keepdims=True)
        room = np.maximum(np.square(movable).sum(axis=1, keepdims=True), TINY_SINGLE)
        through_origin = hinges - movable * excess / room
        axes = np.eye(len(self.prices))[:, None]
        return [hinges[:, :-1], through_origin[:, :-1], *axes]

    def ratios(self, directions: Array, sweep: Sweep) -> Array:
        """Objective and norm are piecewise linear in the knot, so a row or b = 0 is best."""
        sizes = np.maximum((np.abs(directions) * self.prices).sum(axis=1, keepdims=True), TINY)
        offset = (directions * self.intercept[:-1]).sum(axis=1, keepdims=True)
        at_rows = sweep.values / (sizes + np.abs(offset + self.intercept[-1] * sweep.knots))
        return np.asarray(np.maximum(at_rows, sweep.at(-offset / self.intercept[-1]) / sizes))


Norm = EuclideanNorm | SumNorm
