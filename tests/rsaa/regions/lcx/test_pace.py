from dataclasses import replace

import numpy as np
import pytest

from rsaa import LCX, EuclideanLCX, Portfolio, ScaledLCX
from rsaa.regions.lcx import pace
from rsaa.regions.resampling import upper_quantile

TESTS = [LCX(), EuclideanLCX(), ScaledLCX()]


def returns(n, d):
    rng = np.random.default_rng(0)
    return (
        0.01 + rng.normal(0, 0.03, (n, 1)) + rng.standard_t(4, (n, d)) * np.linspace(0.01, 0.04, d)
    )


@pytest.mark.parametrize(("d", "first"), [(1, 400), (10, 400), (30, 1200)])
def test_resamples_turn_brief_a_few_at_a_time_and_for_good(d, first):
    brief = np.array([pace.is_brief(range(200), n, d, 0.2) for n in range(first, 2 * first + 1)])
    assert not brief[0].any()
    assert brief[-1].all()
    changes = np.diff(brief.astype(int), axis=0)
    assert changes.min() == 0
    assert changes.sum(axis=1).max() <= 2


@pytest.mark.parametrize("test", TESTS)
def test_the_brief_search_loses_little_of_the_margin(test, monkeypatch):
    rows = returns(800, 6)
    brief = test.bootstrap_batch(Portfolio(), rows, range(100))
    monkeypatch.setattr(pace, "THOROUGH_ROWS", len(rows))
    thorough = test.bootstrap_batch(Portfolio(), rows, range(100))
    assert not np.array_equal(brief, thorough)
    large = thorough > upper_quantile(thorough, pace.HIGHEST_BRIEF_ALPHA)
    assert brief[large].mean() == pytest.approx(thorough[large].mean(), rel=0.01)
    for alpha in (0.2, 0.05):
        assert upper_quantile(brief, alpha) == pytest.approx(upper_quantile(thorough, alpha), 0.015)


@pytest.mark.parametrize("test", TESTS)
def test_a_great_alpha_keeps_the_thorough_search(test, monkeypatch):
    rows = returns(800, 3)
    found = replace(test, alpha=0.5).bootstrap_batch(Portfolio(), rows, range(5))
    monkeypatch.setattr(pace, "THOROUGH_ROWS", len(rows))
    assert np.array_equal(found, test.bootstrap_batch(Portfolio(), rows, range(5)))


@pytest.mark.parametrize("n", [600, 900])
@pytest.mark.parametrize("test", TESTS)
def test_a_supremum_does_not_depend_on_its_batch(test, n):
    rows = returns(n, 4)
    whole = test.bootstrap_batch(Portfolio(), rows, range(12))
    batches = range(1), range(1, 1), range(1, 5), range(5, 12)
    parts = np.concatenate([test.bootstrap_batch(Portfolio(), rows, batch) for batch in batches])
    # The scaled search multiplies several resamples at once, and BLAS rounds by the shape.
    assert parts == pytest.approx(whole, rel=0.01 if isinstance(test, ScaledLCX) else 0, abs=0)


@pytest.mark.parametrize("test", TESTS)
def test_brief_searches_stay_coupled_across_n(test):
    rows = returns(901, 3)
    before, after = (test.bootstrap_batch(Portfolio(), x, range(60)) for x in (rows[:-1], rows))
    assert np.corrcoef(before, after)[0, 1] > 0.99
