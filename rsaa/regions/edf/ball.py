"""Shapes that cap a smooth penalty on z - m, solved by isotonic regression."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import SolverError
from rsaa.messages import other_route
from rsaa.regions.base import LENIENCE
from rsaa.regions.edf.acceptance import Saddle, Shape, Split, centres, check_not_empty

_LEAST_BUDGET = 1e-12  # the search for t needs an interior
_OVERSPEND = 1e-12  # the share of the budget by which rounding may pass it
_GAP = 1e-9  # the share of the gain that the search may leave
_ROUNDING = 1e-13  # in a gain, or in t
_INSIDE = 3e-10  # the share of the budget that a step aims to leave
# A step takes the penalty as at least this share of the budget, and as growing at least like this
# power of t. It changes log t by no more than the third.
_LEAST_SPENT, _LEAST_POWER, _LONGEST_STEP = 1e-30, 1e-12, 7.0
_MAX_STEPS, _FREE_STEPS = 200, 12  # after the free ones, every other step halves the bracket


class Gain(NamedTuple):
    """`below @ min(z, kink) + above @ max(z, kink)`. Unless kink is 1, below >= 0 >= above."""

    below: Array
    above: Array
    kink: float

    def of(self, z: Array) -> float:
        return float(self.below @ np.minimum(z, self.kink) + self.above @ np.maximum(z, self.kink))


Path = Callable[[float], Array]


class Ball(Shape):
    """penalty(z) <= budget."""

    conic = True

    def __init__(self, n: int, budget: float) -> None:
        check_not_empty(budget)
        self.n, self.centres = n, centres(n)
        self.budget = max(budget, _LEAST_BUDGET)

    @abstractmethod
    def penalty(self, z: Array) -> float:
        """Convex, and zero at the centres."""

    @abstractmethod
    def force(self, z: Array) -> Array:
        """The penalty's gradient."""

    @abstractmethod
    def path(self, gain: Gain) -> Path:
        """For each t, the nondecreasing z in [0, 1] that maximises `t * gain - penalty`."""

    def nearest(self, below: Array, through: Array) -> Array:
        """The z between these with the least penalty."""
        return self.centres.clip(below, through)

    def admits(self, below: Array, through: Array) -> bool:
        return self.penalty(self.nearest(below, through)) <= self.budget + LENIENCE

    def worst(self, costs: Array) -> tuple[Array, float]:
        z, _, slack = self._climb(Gain(-np.diff(costs), np.zeros(self.n), 1.0))
        masses = np.diff(z, prepend=0.0, append=1.0).clip(min=0.0)
        return masses, float(masses @ costs + slack)

    def saddle(self, split: Split) -> Saddle:
        z, t, slack = self._climb(Gain(*split.slopes(), split.theta))
        return split.outcome(z, float(self.force(z)[z == split.theta].sum() / t), slack)

    def _climb(self, gain: Gain) -> tuple[Array, float, float]:
        """Find the t that spends the budget. Gives z, t, and the most that any z can gain more.

        Whatever t is, no z in the ball gains more than z(t) plus (budget - spent) / t.
        """
        length = math.sqrt(gain.below @ gain.below + gain.above @ gain.above)
        if length == 0:
            return self.centres, 1.0, 0.0
        path, start = self.path(gain), gain.of(self.centres)
        t, power, before = math.sqrt(2 * self.budget) / length, 2.0, None
        low, high, found = 0.0, math.inf, None
        for attempt in range(_MAX_STEPS):
            z = path(t)
            spent = self.penalty(z)
            if spent <= self.budget * (1 + _OVERSPEND):
                slack = max(self.budget - spent, 0.0) / t
                low, found = t, (z, t, slack)
                close = slack <= _GAP * length * math.sqrt(self.n)  # no gain is larger
                if close and slack <= _GAP * (gain.of(z) - start) + _ROUNDING * length:
                    return found
            else:
                high = t
            if found and high <= low * (1 + _ROUNDING):
                return found
            # The penalty grows about like a power of t. Aim just inside the ball.
            miss = math.log(max(spent / self.budget, _LEAST_SPENT)) + _INSIDE
            if before is not None:
                power = max((miss - before[1]) / math.log(t / before[0]), _LEAST_POWER)
            before = t, miss
            t *= math.exp(min(max(-miss / power, -_LONGEST_STEP), _LONGEST_STEP))
            crawling = attempt > _FREE_STEPS and attempt % 2 and 0 < low < high < math.inf
            if crawling or not low < t < high:
                t = math.sqrt(low * high)
        raise SolverError(
            "the search for the worst case did not converge; " + other_route('try route="program"')
        )


def split_path(gain: Gain, fit: Callable[[Array, Array], Path]) -> Path:
    """`Ball.path` for a penalty that is a sum over i, from its isotonic `fit(slopes, centres)`.

    The gain pushes every z_i towards the kink, so none crosses it and each side is fitted alone.
    """
    middle = centres(len(gain.below))
    side = middle.searchsorted(gain.kink)
    left = fit(gain.below[:side], middle[:side]) if side else None
    right = fit(gain.above[side:], middle[side:]) if side < len(middle) else None

    def path(t: float) -> Array:
        z = np.empty(len(middle))
        if left:
            left(t).clip(0.0, gain.kink, out=z[:side])
        if right:
            right(t).clip(gain.kink, 1.0, out=z[side:])
        return z

    return path
