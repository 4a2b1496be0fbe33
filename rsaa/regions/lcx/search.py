"""The fast search for the supremum (53): a local ascent picks directions, a sweep their knots."""

import numpy as np

from rsaa.arrays import Array
from rsaa.regions.lcx.ascent import ascend, starting_hinges

NUMBERS_IN_BLOCK = 2**21
TINY = np.finfo(float).tiny


def search_suprema(points: Array, weights: Array, *, euclidean: bool, effort: int = 1) -> Array:
    """Maximise sum_i w_i max(a . points_i - b, 0) for each row w of `weights`.

    `points` is N x d and `weights` is B x N, with rows that sum to zero. The maximum is over
    norm1(a) + abs(b) <= 1, or if `euclidean` over norm2(a) <= 1 with b free. Each answer is
    attained by some (a, b), so it is never too high, and it does not depend on the other rows of
    `weights`. A larger `effort` searches from more starts and for longer.
    """
    if not np.ptp(points, axis=0).any():
        return np.zeros(len(weights))
    centre = points.mean(axis=0)
    reach = np.abs(points - centre).max()
    scale = float(reach * ((points - centre) / reach).std(axis=0).max())
    rows = np.asfortranarray((points - centre) / scale)
    # The hinge (a, knot) on these rows is (a, b) on the points, with b = intercept . (a, knot).
    intercept = None if euclidean else np.append(centre, scale)

    starts = starting_hinges(rows, effort)
    block = max(1, NUMBERS_IN_BLOCK // (starts.size * 32 + len(starts) * len(rows)))
    suprema = np.empty(len(weights))
    for first in range(0, len(weights), block):
        some = np.ascontiguousarray(weights[first : first + block])
        hinges, shifts = ascend(rows, some, starts, intercept, effort)
        directions = _directions(hinges, shifts, intercept)
        ratios = [_best_ratio(rows, some, direction, intercept) for direction in directions]
        suprema[first : first + block] = scale * np.max(ratios, axis=0)
    return suprema


def shortfall_margin(dimension: int, tail: float) -> float:
    return 0.02


def _directions(hinges: Array, shifts: Array, intercept: Array | None) -> list[Array]:
    """The ascent's best directions, and the rivals that it is apt to miss."""
    if intercept is None:
        return [hinges[:, :-1], shifts]
    # Far from the origin the best b is 0, more exactly than single precision can hold it.
    normal = intercept / np.abs(intercept).max() * (np.abs(hinges) > 1e-3)
    excess = (hinges * intercept / np.abs(intercept).max()).sum(axis=1, keepdims=True)
    length = np.maximum(np.square(normal).sum(axis=1, keepdims=True), 1e-30)
    through_origin = hinges - normal * excess / length
    # There a hinge can also be linear over all the data, and is best along the mean's largest move.
    axis = np.arange(shifts.shape[1]) == np.abs(shifts).argmax(axis=1)[:, None]
    return [hinges[:, :-1], through_origin[:, :-1], axis.astype(float)]


def _best_ratio(rows: Array, weights: Array, directions: Array, intercept: Array | None) -> Array:
    """The exact best ratio of objective to norm over all knots, along +-directions (B x d).

    Objective and norm are piecewise linear in the knot, so the best one is a data point or b = 0.
    """
    directions = np.ascontiguousarray(directions)
    projections = (directions[:, None] @ rows.T)[:, 0]
    order = projections.argsort(axis=1) + len(rows) * np.arange(len(weights))[:, None]
    knots, weights = projections.take(order), weights.take(order)
    # The objective of -direction at each knot. That of +direction is more by the mean's move.
    falling = np.zeros_like(knots)
    np.cumsum(weights.cumsum(axis=1)[:, :-1] * np.diff(knots), axis=1, out=falling[:, 1:])
    bonus = np.maximum(-falling[:, -1:], 0)
    if intercept is None:
        ratios = (falling + bonus) / np.maximum(np.linalg.norm(directions, axis=1), TINY)[:, None]
        return np.asarray(ratios.max(axis=1))
    size = np.maximum(np.abs(directions).sum(axis=1, keepdims=True), TINY)
    offset, scale = (directions * intercept[:-1]).sum(axis=1, keepdims=True), intercept[-1]
    at_data = (falling + bonus) / (size + np.abs(offset + scale * knots))
    origin = np.clip(-offset / scale, knots[:, :1], knots[:, -1:])
    at_origin = (weights * np.maximum(origin - knots, 0)).sum(axis=1, keepdims=True) + bonus
    return np.asarray(np.maximum(at_data, at_origin / size).max(axis=1))
