"""The objective of (53) along given directions, at every knot that could be the best."""

from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array, Indices

GRID_CELLS = 128
# The cells are narrowest at the mean, and four times as wide this many mean deviations from it.
GRID_CORE = 2.5
# Of the grid's possible span of 2. It gives the cells a width even if all the rows project alike.
LEAST_SPAN = 1e-6
PROJECTIONS_IN_CACHE = 2**15


class Sweep(NamedTuple):
    """The objective along one direction for each resample, at each knot in turn."""

    knots: Array  # ascending; one row for each resample, or one in all if they share the direction
    weights: Array
    values: Array

    def at(self, knot: Array) -> Array:
        """The objective at any other knots, B x 1. It is constant beyond the data."""
        knot = knot.clip(self.knots[:, :1], self.knots[:, -1:])
        rise = (self.weights * np.maximum(knot - self.knots, 0)).sum(axis=1, keepdims=True)
        return np.asarray(self.values[:, :1] + rise)


def sweep(projections: Array, weights: Array, *, brief: bool, either_sign: bool = False) -> Sweep:
    """The objective with a knot at each row, or if `brief` at each point of a grid.

    The weights are B x N. The projections, of centred rows, are B x N or 1 x N.
    """
    knots, weights = (_on_grid if brief else _in_order)(projections, weights)
    falling = np.zeros_like(weights)
    np.cumsum(weights.cumsum(axis=1)[:, :-1] * np.diff(knots), axis=1, out=falling[:, 1:])
    # That is the objective of -direction. As the weights sum to zero, the objective of
    # +direction differs from it by a constant, and is 0 at the last knot.
    lift = -falling[:, -1:]
    return Sweep(knots, weights, falling + (np.maximum(lift, 0) if either_sign else lift))


def _in_order(projections: Array, weights: Array) -> tuple[Array, Array]:
    order = projections.argsort(axis=1)
    if len(order) == 1:
        return projections.take(order), weights.take(order[0], axis=1)
    order += order.shape[1] * np.arange(len(order))[:, None]
    return projections.take(order), weights.take(order)


def _on_grid(projections: Array, weights: Array) -> tuple[Array, Array]:
    """A grid of knots, and each row's weight shared between the two knots around it.

    A hinge at one of the grid's knots is linear within each cell, so the sharing leaves its value
    unchanged. It spares a sort, which would cost several times as much.
    """
    knots, shares = np.empty((2, len(weights), GRID_CELLS + 1))
    one_grid = _grid(projections) if len(projections) == 1 else None
    projections = np.broadcast_to(projections, weights.shape)
    group = max(1, PROJECTIONS_IN_CACHE // weights.shape[1])
    for first in range(0, len(weights), group):
        some = slice(first, first + group)
        knots[some], cells = one_grid or _grid(projections[some])
        shares[some] = _shares(knots[some], cells, projections[some], weights[some])
    return knots, shares


def _grid(projections: Array) -> tuple[Array, Indices]:
    """Knots that span the projections, and the cell between them in which each one lies.

    The knots are evenly spaced in p / (core + abs(p)), so that an outlier takes few of them.
    """
    squashed = np.abs(projections)
    core = GRID_CORE * squashed.mean(axis=1, keepdims=True)
    core[core == 0] = 1
    squashed += core
    np.divide(projections, squashed, out=squashed)
    low, high = squashed.min(axis=1, keepdims=True), squashed.max(axis=1, keepdims=True)
    spacing = np.maximum(high - low, LEAST_SPAN) / GRID_CELLS
    marks = low + spacing * np.arange(GRID_CELLS + 1)
    squashed -= low
    squashed /= spacing
    cells = squashed.clip(0, GRID_CELLS - 1, out=squashed).astype(np.intp)
    return core * marks / (1 - np.abs(marks)), cells


def _shares(knots: Array, cells: Indices, projections: Array, weights: Array) -> Array:
    """The weight that each knot gets from the cells on its two sides."""
    size = len(weights) * GRID_CELLS
    places = (cells + np.arange(0, size, GRID_CELLS)[:, None]).ravel()
    masses = np.bincount(places, weights.ravel(), size).reshape(-1, GRID_CELLS)
    moments = np.bincount(places, (weights * projections).ravel(), size).reshape(-1, GRID_CELLS)
    upper = (moments - masses * knots[:, :-1]) / np.diff(knots)
    shares = np.zeros((len(weights), GRID_CELLS + 1))
    shares[:, :-1] = masses - upper
    shares[:, 1:] += upper
    return shares
