"""The weights of a portfolio's feasible set, whose last entry is the value at risk."""

import numpy as np

from rsaa.arrays import TINY, Array
from rsaa.polyhedron import LinearSet

_NOISE = 1e-9  # a weight this near its least is at it


def fixed_weights(feasible: LinearSet) -> Array | None:
    lower, upper = feasible.lower[:-1], feasible.upper[:-1]
    return lower if np.array_equal(lower, upper) else None


def on_simplex(weights: Array, lower: Array, upper: Array) -> Array:
    """A solver's weights without their noise."""
    weights = np.where(weights < lower + _NOISE, lower, weights).clip(lower, upper)
    short = 1 - weights.sum()
    room = np.where(weights > lower, upper - weights, 0.0) if short > 0 else weights - lower
    repair: Array = short * room / max(room.sum(), abs(short), TINY)
    return weights + repair
