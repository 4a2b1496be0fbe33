"""Bootstrap resamples that depend on (seed, index, N) alone and are coupled across N."""

import numpy as np
from numpy.typing import NDArray

from rsaa.arrays import Indices

Keys = NDArray[np.uint64]

DRAWS_IN_CACHE = 2**15


def resample_counts(seed: int, batch: range, n_observations: int) -> Indices:
    """How often each row is drawn in each resample of `batch`: a len(batch) x N matrix.

    From N to N + 1 rows, each draw moves to the new last row with probability 1 / (N + 1) and one
    draw is added. So thresholds at N and N + 1 share most of their noise, which the price of data,
    their difference, needs.
    """
    root = np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)
    resample_keys = _child_keys(root, np.array(batch, dtype=np.uint64))
    draws = np.arange(n_observations, dtype=np.uint64)
    counts = np.empty((len(batch), n_observations), dtype=np.intp)
    block = max(1, DRAWS_IN_CACHE // n_observations)
    for first in range(0, len(batch), block):
        keys = _child_keys(resample_keys[first : first + block, None], draws)
        rows = _jump_hash(keys.ravel(), n_observations).reshape(keys.shape)
        cells = rows + n_observations * np.arange(len(keys))[:, None]
        tally = np.bincount(cells.ravel(), minlength=keys.size)
        counts[first : first + block] = tally.reshape(keys.shape)
    return counts


def _child_keys(parent: Keys, index: Keys) -> Keys:
    """Output number `index` of the SplitMix64 generator seeded with `parent`."""
    key = parent + (index + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


def _jump_hash(keys: Keys, n_rows: int) -> Indices:
    """A uniform row for each key, by jump consistent hashing, in about log(n_rows) rounds.

    As rows are added, a draw now at row r next moves to row floor((r + 1) / U), U uniform.
    """
    rows = np.zeros(len(keys))
    moving, current = np.arange(len(keys)), np.zeros(len(keys))
    while len(moving):
        keys = keys * np.uint64(6364136223846793005) + np.uint64(1)
        uniform = ((keys >> np.uint64(11)).view(np.int64) + 1) * 2.0**-53
        current = np.floor((current + 1) / uniform)
        inside = np.flatnonzero(current < n_rows)
        keys, moving, current = keys[inside], moving[inside], current[inside]
        rows[moving] = current
    return rows.astype(np.intp)
