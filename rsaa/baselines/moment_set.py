"""Regions that bound only the mean and the covariance, for costs with one kink."""

import math
from dataclasses import dataclass, field

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import UnsupportedError
from rsaa.problems.cost import Cost
from rsaa.regions.base import Atoms, Claim, Moments, Region, Worst

_ONE_KINK = (
    "the moment baselines serve Newsvendor, Portfolio and other costs of two bilinear pieces in "
    "one column"
)


@dataclass(eq=False)
class MomentSet(Region):
    """The distributions with these moments. With `ignore_support`, mass may lie anywhere."""

    moments: Moments = field()  # no default, although the base class has one
    claim: Claim
    ignore_support: bool = False

    quick = True

    def worst(self, cost: Cost, x: Array) -> Worst:
        """Along the one direction that the cost sees, the worst case has two points (Scarf).

        With one column it can keep to the support; with more, the support is ignored.
        """
        mean, covariance, reach, ball = self.moments
        lines = np.array([piece.line(x) for piece in cost.bilinear])
        if len(lines) != 2 or (len(mean) > 1 and lines[0, 1:].any()):
            raise UnsupportedError(_ONE_KINK)
        low, high = -math.inf, math.inf
        if len(mean) == 1:
            direction, slopes = np.ones(1), lines[:, 1]
            if not self.ignore_support:
                low, high = cost.domain.hull.interval
        else:
            direction, slopes = lines[1, 1:], np.arange(2.0)
        centre = float(direction @ mean)
        variance = max(float(direction @ covariance @ direction), 0.0)
        radius = reach * math.sqrt(variance) + ball * math.sqrt(direction @ direction)
        bend = slopes[1] - slopes[0]
        knot = (lines[0, 0] - lines[1, 0]) / bend if bend else centre
        means = np.array([max(centre - radius, low), min(centre + radius, high)])
        for _ in range(4 if radius else 1):  # each pass is 64 times finer
            means = np.linspace(means[0], means[-1], 129 if radius else 1)
            spread = variance - (means - centre) ** 2 * (reach > 0)
            points, masses = _two_points(means, spread, knot, low, high)
            costs = np.maximum(lines[0, 0] + slopes[0] * points, lines[1, 0] + slopes[1] * points)
            values = (masses * costs).sum(axis=0)
            best = int(values.argmax())
            means = means[max(best - 1, 0) : best + 2]
        atoms = Atoms(points[:, best, None], masses[:, best]) if len(mean) == 1 else None
        return Worst(float(values[best]), atoms)


def _two_points(
    means: Array, variances: Array, knot: float, low: float, high: float
) -> tuple[Array, Array]:
    """For each mean, the distribution on [low, high] with the largest mean distance to the knot."""
    with np.errstate(invalid="ignore", divide="ignore"):
        variances = np.nan_to_num(np.minimum(variances, (means - low) * (high - means))).clip(min=0)
        drop = means - knot + np.sqrt(variances + (means - knot) ** 2)
        drop = np.minimum(np.maximum(drop, variances / (high - means)), means - low)
        spread = (variances > 0) & (drop > 0)
        drop, rise = np.where(spread, drop, 0.0), np.where(spread, variances / drop, 0.0)
        upper_mass = np.where(spread, drop / (drop + rise), 0.5)
    points = np.array([means - drop, means + rise]).clip(low, high)
    return points, np.array([1 - upper_mass, upper_mass])
