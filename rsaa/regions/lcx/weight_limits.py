"""The portfolios that weight limits allow. Arrays of portfolios have one column for each."""

from dataclasses import dataclass

import numpy as np

from rsaa.arrays import TINY, Array

# How far from 1 the weights may sum. Halving alone gets there well within MAX_ROUNDS.
BUDGET_TOLERANCE = 1e-8
MAX_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class WeightLimits:
    """The weights that sum to 1 and lie between `lower` and `upper`, both d x 1."""

    lower: Array
    upper: Array

    def nearest(self, points: Array, mobility: Array) -> Array:
        """The allowed portfolios with the least sum of (weight - point)^2 / mobility.

        They are clip(point - shift * mobility), and a bracketed Newton's method finds each shift.
        """
        least = ((points - self.upper) / mobility).min(axis=0)
        most = ((points - self.lower) / mobility).max(axis=0)
        shift = np.clip(0.0, least, most)
        for _ in range(MAX_ROUNDS):
            moved = points - shift * mobility
            weights: Array = np.minimum(np.maximum(moved, self.lower), self.upper)
            excess = weights.sum(axis=0) - 1
            unsettled = abs(excess) > BUDGET_TOLERANCE
            if not unsettled.any():
                break
            least, most = np.where(excess > 0, shift, least), np.where(excess > 0, most, shift)
            # With every weight at a limit there is no slope, and the step leaves the bracket.
            slope = mobility[:, 0] @ (weights == moved)
            newton = shift + excess / np.maximum(slope, TINY)
            inside = (least < newton) & (newton < most)
            shift = np.where(unsettled, np.where(inside, newton, (least + most) / 2), shift)
        return weights
