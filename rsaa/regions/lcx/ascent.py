"""Local ascent on (53) from many starts, for many resamples at once.

A hinge max(a . row - knot, 0) is the vector (a, knot). Hinges are stored as (d + 1) x resamples x
starts, in single precision: they only steer, and `search` evaluates the winners afresh.

The ascent amplifies rounding, so a resample's arithmetic must not depend on its neighbours. Every
matrix product is therefore a stack of products, one a resample, whose shapes N and d alone fix.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rsaa.arrays import Array

Singles = NDArray[np.float32]

# Rounds of (share of the starts still climbing, steps). Step length and smoothing shrink
# geometrically throughout, in units of the widest column's standard deviation.
ROUNDS = ((1.0, 6), (1 / 3, 8), (1 / 8, 18))
STEP = (0.4, 0.03)
SMOOTHING = (0.3, 0.01)
MOMENTUM = 0.5
KNOT = 1.5
FLOOR = 0.9
SPREAD = 0.7
NOISE = 0.1
BASE = 4
PER = 2

PRODUCT_IN_CACHE = 2**18
SLOPES_IN_CACHE = 2**16


@dataclass(frozen=True)
class _Climbers:
    """The ascent's state; the last two axes of each array are resamples and starts."""

    hinges: Singles
    velocity: Singles
    norm: Singles
    multiplier: Singles  # of abs(b) in the norm

    def best(self, ratio: Singles, count: int) -> "_Climbers":
        ranks = np.argsort(-ratio, axis=1, kind="stable")[:, :count]
        chosen = ranks + ratio.shape[1] * np.arange(len(ratio))[:, None]
        flat = (x.reshape(*x.shape[:-2], -1) for x in vars(self).values())
        return _Climbers(*(x.take(chosen, axis=-1) for x in flat))


def starting_hinges(rows: Array, effort: int) -> Singles:
    """Hinges near the axes, widest column first and both ways, with assorted knots."""
    dimension = rows.shape[1]
    count = effort * min(max(BASE + PER * dimension, 16), 256)
    generator = np.random.default_rng(effort)
    deviations = rows.std(axis=0)
    turn = np.arange(count)
    axes = np.argsort(-deviations.round(6), kind="stable")[turn // 2 % dimension]
    # Once every axis has had its turn, further starts stray from the axes.
    noise = np.where(turn < 2 * dimension, NOISE, 2) / np.sqrt(dimension)
    directions = noise * generator.standard_normal((dimension, count))
    directions[axes, turn] += (-1.0) ** turn
    knots = SPREAD * deviations[axes] * generator.standard_normal(count)
    return (np.vstack([directions, knots]) / np.linalg.norm(directions, axis=0)).astype(np.float32)


def ascend(rows, weights, starts, intercept, effort):
    lifted = np.vstack([rows.T, -np.ones(len(rows))]).astype(np.float32)
    lengths = np.sqrt(np.square(weights).sum(axis=1, keepdims=True))
    weighted = lifted * (weights / np.where(lengths > 0, lengths, 1)).astype(np.float32)[:, None]
    drift = weighted.sum(axis=2).T[:, :, None]

    hinges = np.repeat(starts[:, None], len(weights), axis=1)
    ones = np.ones_like(hinges[0])
    climbers = _Climbers(hinges, np.zeros_like(hinges), ones, 0 * ones)
    plan = [max(2, round(share * starts.shape[1])) for share, steps in ROUNDS for _ in range(steps * min(effort, 4))]
    steps = np.geomspace(*STEP, len(plan)).tolist()
    widths = np.geomspace(*SMOOTHING, len(plan)).tolist()
    for survivors, step, width in zip(plan, steps, widths, strict=True):
        gradient = _signed_sums(lifted, weighted, climbers.hinges / width) + drift
        ratio = (gradient * climbers.hinges).sum(axis=0) / climbers.norm
        last = climbers
        pace = np.maximum(ratio, np.maximum(FLOOR * ratio.max(axis=1, keepdims=True), 1e-3))
        velocity = MOMENTUM * climbers.velocity + gradient * ((1 - MOMENTUM) / pace)
        climbers = replace(climbers, velocity=velocity)
        if survivors < ratio.shape[1]:
            climbers = climbers.best(ratio, survivors)
        if intercept is None:
            climbers = _euclidean_step(climbers, step)
        else:
            climbers = _proximal_step(climbers, step, intercept)
    return last.best(ratio, 1).hinges[:, :, 0].T.astype(float), drift[:-1, :, 0].T.astype(float)


def _signed_sums(lifted: Singles, weighted: Singles, hinges: Singles) -> Singles:
    """For each hinge, the sum of the weighted rows times clip(hinge . row, -1, 1)."""
    size, n_resamples, n_starts = hinges.shape
    tile = min(lifted.shape[1], max(256, PRODUCT_IN_CACHE // (size * n_starts)))
    group = max(1, SLOPES_IN_CACHE // (tile * n_starts))
    sums = np.zeros_like(hinges)
    part = np.empty_like(hinges)
    stacked, out = hinges.transpose(1, 2, 0), part.transpose(1, 0, 2)
    for row in range(0, lifted.shape[1], tile):
        rows = slice(row, row + tile)
        for first in range(0, n_resamples, group):
            some = slice(first, first + group)
            signs = stacked[some] @ lifted[:, rows]
            signs.clip(np.float32(-1), np.float32(1), out=signs)
            np.matmul(weighted[some, :, rows], signs.transpose(0, 2, 1), out=out[some])
        sums += part
    return sums


def _euclidean_step(climbers: _Climbers, step: float) -> _Climbers:
    move = step * climbers.velocity
    move[-1] *= KNOT
    hinges = climbers.hinges + move
    hinges /= np.maximum(np.sqrt(np.square(hinges[:-1]).sum(axis=0)), 0.5)
    return replace(climbers, hinges=hinges)


def _proximal_step(climbers: _Climbers, step: float, intercept: Array) -> _Climbers:
    length = float(np.hypot.reduce(intercept))
    normal = (intercept / length).astype(np.float32)[:, None, None]
    length = min(length, 1e10)
    hinges = climbers.hinges + step * (climbers.velocity - climbers.multiplier * normal)
    hinges[:-1] -= hinges[:-1].clip(np.float32(-step), np.float32(step))
    pull = (hinges * normal).sum(axis=0) / step + climbers.multiplier
    multiplier = pull.clip(np.float32(-length), np.float32(length))
    hinges += step * (climbers.multiplier - multiplier) * normal
    size = np.abs(hinges[:-1]).sum(axis=0)
    shrink = np.maximum(size, 0.5)
    norm = (size + step * length * np.abs(pull - multiplier)) / shrink
    return _Climbers(hinges / shrink, climbers.velocity, np.maximum(norm, 0.01), multiplier)
