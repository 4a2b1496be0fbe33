"""The set of z_i = F(xi_(i)) that a test accepts: Theorem 10.

The sorted data cut the support into N + 1 closed cells, and z_i is the mass of the first i cells.
Tied observations each keep their own z_i, so the guarantee holds for discrete data too.
"""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.errors import InputError
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program

_ROOM_ROUNDING = 1e-9  # a threshold this far below the least statistic is taken to equal it


@lru_cache(maxsize=4)
def centres(n: int) -> Array:
    """m_i = (2i - 1) / 2N, where every statistic is least."""
    values = (np.arange(n) + 0.5) / n
    values.flags.writeable = False
    return values


def check_not_empty(room: float) -> None:
    if room < -_ROOM_ROUNDING:
        raise InputError("the threshold is so small that no distribution passes; raise it")


class Split(NamedTuple):
    """The newsvendor's adversary, who puts mass `theta` at cells' left ends and the rest at right.

    It maximises `right_rate * (right mass's integral of xi) - left_rate * (left mass's)`.
    `edges` are the support's low end, the sorted data and its high end.
    """

    edges: Array
    left_rate: float
    right_rate: float
    theta: float

    def slopes(self) -> tuple[Array, Array]:
        """What it gains from raising each z_i below theta, and above."""
        gaps = np.diff(self.edges)
        return self.left_rate * gaps[:-1], -self.right_rate * gaps[1:]

    def outcome(self, z: Array, pull: float = 0.0, slack: float = 0.0) -> "Saddle":
        """The saddle point at an optimal z. `pull` is the test's force on the z_i at theta."""
        edges, left_rate, right_rate, theta = self
        n_left, n_not_right = z.searchsorted(theta), z.searchsorted(theta, "right")
        left = np.diff(z[:n_left], prepend=0.0, append=theta) @ edges[: n_left + 1]
        right = np.diff(z[n_not_right:], prepend=theta, append=1.0) @ edges[n_not_right + 1 :]
        level = left_rate * edges[n_left] + right_rate * edges[n_not_right + 1] + pull
        return Saddle(float(level), float(right_rate * right - left_rate * left + slack), slack)


class Saddle(NamedTuple):
    """The best order times b + h, an upper bound on the adversary's gain, and its slack."""

    level: float
    value: float
    slack: float = 0.0


class Shape(ABC):
    """A convex set of nondecreasing z in [0, 1]^n."""

    n: int
    conic = False

    @abstractmethod
    def admits(self, below: Array, through: Array) -> bool:
        """Whether it holds some z with below <= z <= through."""

    @abstractmethod
    def worst(self, costs: Array) -> tuple[Array, float]:
        """The cells' masses with the largest expected cost, and an upper bound on that cost."""

    @abstractmethod
    def saddle(self, split: Split) -> Saddle:
        """The newsvendor, in O(N)."""

    @abstractmethod
    def largest(self, program: Program, slopes: Affine) -> Affine:
        """At least the largest `slopes @ z` that the statistic allows, monotone or not."""

    def limits(self) -> tuple[Indices, Array, Array]:
        """Some indices, and the least and the greatest z at each."""
        half = np.linspace(0, (self.n - 1) // 2, 21).astype(np.intp)
        indices = np.union1d(half, self.n - 1 - half)
        cells = np.arange(self.n + 1)
        upper = np.array([min(1.0, self.worst(1.0 * (cells <= i))[1]) for i in indices])
        return indices, 1 - upper[::-1], upper
