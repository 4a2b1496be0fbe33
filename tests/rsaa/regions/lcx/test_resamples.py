import math

import numpy as np
import pytest
from scipy import stats

from rsaa.regions.lcx.resamples import resample_counts, resample_weights


@pytest.mark.parametrize("n", [1, 2, 37, 70_000])
def test_a_resample_depends_only_on_seed_index_and_size(n):
    together = resample_counts(3, range(6), n)
    assert (together.sum(axis=1) == n).all()
    assert np.array_equal(together[4:], resample_counts(3, range(4, 6), n))
    assert resample_counts(3, range(0), n).shape == (0, n)


def test_seeds_share_no_resamples():
    counts = np.vstack([resample_counts(seed, range(50), 30) for seed in (0, 1, 2**70)])
    assert len(np.unique(counts, axis=0)) == 150


def test_counts_are_multinomial():
    outcomes, observed = np.unique(resample_counts(0, range(50_000), 4), axis=0, return_counts=True)
    expected = 50_000 * stats.multinomial(4, [0.25] * 4).pmf(outcomes)
    assert len(outcomes) == 35
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_every_row_of_a_large_sample_is_equally_likely():
    counts = resample_counts(0, range(200), 3000)
    assert stats.chisquare(counts.sum(axis=0)).pvalue > 0.001
    assert np.mean(counts == 0) == pytest.approx(np.exp(-1), abs=0.002)


def test_one_more_row_moves_few_draws_and_adds_one():
    n = 20
    before, after = (resample_counts(0, range(20_000), size) for size in (n, n + 1))
    change = after[:, :n] - before
    assert change.clip(min=0).sum(axis=1).max() == 1
    # Each of the n old draws moves, and the new draw lands there, with probability 1 / (n + 1).
    assert after[:, n].mean() == pytest.approx(1, abs=0.03)
    assert -change.clip(max=0).sum(axis=1).mean() < n / (n + 1) + 0.03


def split_mix(seed, index):
    key = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    key = (key ^ key >> 27) * 0x94D049BB133111EB % 2**64
    return key ^ key >> 31


def jump_hash(key, n):
    following = 0
    while following < n:
        row, key = following, (key * 6364136223846793005 + 1) % 2**64
        following = math.floor((row + 1) * 2**53 / ((key >> 11) + 1))
    return row


@pytest.mark.parametrize("n", [1, 2, 3, 50, 5000])
def test_the_draws_are_those_of_a_plain_jump_hash(n):
    """Stored studies replay their rows, so a seed's resamples must never change."""
    root = int(np.random.SeedSequence(7).generate_state(1, np.uint64)[0])
    keys = [split_mix(root, resample) for resample in (4, 5)]
    rows = [[jump_hash(split_mix(key, draw), n) for draw in range(n)] for key in keys]
    counts = np.array([np.bincount(each, minlength=n) for each in rows])
    assert np.array_equal(resample_counts(7, range(4, 6), n), counts)
    assert np.array_equal(resample_weights(7, range(4, 6), n), (1 - counts) / n)
