import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from lcx_oracles import by_vertices
from scipy import stats

from rsaa import LCX, EuclideanLCX
from rsaa.errors import InputError, UnsupportedError
from rsaa.regions.lcx.closed_form import closed_form_threshold
from rsaa.regions.lcx.resamples import resample_counts
from rsaa.regions.lcx.search import search_suprema

DATA = np.random.default_rng(0).normal(1, 2, (12, 3))


@pytest.mark.slow
def test_thresholds_sit_just_above_the_exact_quantile():
    weights = (1 - resample_counts(5, range(20), len(DATA))) / len(DATA)
    quantile = np.sort(by_vertices(DATA, weights))[15]
    assert quantile <= LCX(resamples=20, seed=5).calibrate(DATA) <= 1.031 * quantile
    exact = LCX(resamples=20, seed=5, search="exact").calibrate(DATA)
    assert quantile <= exact <= 1.0002 * quantile


@pytest.mark.parametrize(("alpha", "rank"), [(0.2, 800), (0.18, 820), (1e-6, 1000), (0.9999, 1)])
def test_the_threshold_is_an_order_statistic_plus_delta(alpha, rank):
    suprema = np.random.default_rng(0).permutation(1000) + 1
    assert LCX(alpha, delta=0.25).threshold_from(suprema, DATA) == rank + 0.25


@pytest.mark.slow
@pytest.mark.parametrize("test", [LCX, EuclideanLCX])
def test_the_level_is_near_alpha(test):
    """The statistic (51) of a known discrete population exceeds Q about a fifth of the time."""
    rng = np.random.default_rng(0)
    population = rng.uniform(-1, 1, (30, 3))
    counts = rng.multinomial(60, [1 / 30] * 30, 120)
    statistics = search_suprema(population, 1 / 30 - counts / 60, euclidean=test.euclidean)
    thresholds = [
        test(resamples=40, seed=seed).calibrate(population.repeat(count, axis=0))
        for seed, count in enumerate(counts)
    ]
    assert stats.binomtest(int(np.sum(statistics > thresholds)), 120, 0.2).pvalue > 0.01


def test_any_map_and_any_batches_give_one_threshold():
    data = np.random.default_rng(0).normal(size=(3000, 1))
    seen = []

    def threaded(function, batches):
        seen.extend(batches)
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(function, batches))

    test = EuclideanLCX(resamples=240, map=threaded)
    assert test.calibrate(data) == test.threshold_from(test.bootstrap(data, range(240)), data)
    assert len(seen) > 1
    assert test == EuclideanLCX(resamples=240)


@pytest.mark.parametrize("n", [1, 100, 10_000, 10**7])
def test_batches_cover_every_resample_once(n):
    batches = LCX(resamples=997).batches(n)
    assert list(itertools.chain(*batches)) == list(range(997))
    assert all(batches)
    assert (len(batches) == 1) == (n <= 100)


@pytest.mark.parametrize("options", [{"threshold": 0.5}, {"closed_form": True}])
def test_thresholds_without_a_search_keep_the_batch_contract(options):
    test = LCX(**options)
    suprema = np.concatenate([test.bootstrap(DATA, batch) for batch in test.batches(len(DATA))])
    assert len(suprema) == 0
    assert test.threshold_from(suprema, DATA) == test.calibrate(DATA)


def test_a_given_threshold_is_returned_even_if_zero():
    assert LCX(threshold=0).calibrate(DATA) == 0


@pytest.mark.parametrize("test", [LCX(), LCX(search="exact"), EuclideanLCX()])
def test_one_observation_gives_zero(test):
    assert test.calibrate([[1.0, 2.0]]) == 0


def test_coupled_resamples_make_one_more_row_change_little():
    data = np.random.default_rng(0).normal(size=(201, 3))
    before, after = (EuclideanLCX().bootstrap(rows, range(200)) for rows in (data[:-1], data))
    assert np.corrcoef(before, after)[0, 1] > 0.95


def test_the_second_moment_threshold_is_near_its_normal_limit():
    data = np.random.default_rng(0).uniform(size=(500, 3))
    limit = stats.norm.ppf(0.95) * np.square(data).sum(axis=1).std() / np.sqrt(500)
    assert LCX(resamples=4000).second_moment_threshold(data, 0.05) == pytest.approx(limit, 0.06)


def test_the_two_second_moment_limits_use_opposite_tails():
    """One row in ten has squared norm 10, so a resample's mean is Binomial(10, 0.1)."""
    data = np.sqrt(10) * np.eye(10)[:, :1]
    assert LCX().second_moment_threshold(data, 0.04) == pytest.approx(3 - 1)
    expected = closed_form_threshold(10, 1, 1 + (1 - 0), 0.15)
    assert LCX(closed_form=True).calibrate(data) == pytest.approx(expected)


def test_only_a_known_bound_gives_a_finite_sample_guarantee():
    known = LCX(0.1, closed_form=True, norm_bound=20)
    assert known.calibrate(DATA) == closed_form_threshold(12, 3, 400, 0.1)
    assert known.calibration_guarantee == "finite-sample"
    overridden = LCX(threshold=1, closed_form=True, norm_bound=20)
    for test in (LCX(), LCX(search="exact"), LCX(closed_form=True), overridden):
        assert test.calibration_guarantee == "approximate"
    with pytest.raises(InputError, match="norm_bound is 1, but an observation"):
        LCX(closed_form=True, norm_bound=1).calibrate(DATA)


@pytest.mark.parametrize(
    ("name", "values"),
    {
        "alpha": [0, 1, np.nan, "0.2", None],
        "threshold": [-1, np.inf, np.nan, "1"],
        "resamples": [0, 1_000_001, 10.5, True],
        "seed": [-1, 0.5, None],
        "search": ["milp", None],
        "delta": [-1e-9, np.nan],
        "time_limit": [0, np.nan, None],
        "closed_form": ["no"],
        "norm_bound": [-1, 3.0],
        "map": [None],
    }.items(),
)
def test_a_bad_option_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises(InputError, match=name):
            LCX(**{name: value})


def test_options_that_do_not_fit_are_refused():
    for options in ({"search": "exact"}, {"closed_form": True}):
        with pytest.raises(UnsupportedError, match="Euclidean"):
            EuclideanLCX(**options)
    with pytest.raises(InputError, match="runs no search"):
        LCX(search="exact", closed_form=True)
    with pytest.raises(InputError, match="at most 200 observations"):
        LCX(search="exact").calibrate(np.arange(201))


@pytest.mark.parametrize(
    "counts", [[1, 1, 1], [[2, 1]], [[1, 1, 0]], [[4, -1, 0]], [[np.nan, 1, 2]], [["a", 1, 2]]]
)
def test_bad_counts_are_refused(counts):
    with pytest.raises(InputError, match="counts"):
        LCX().suprema([0.0, 1.0, 2.0], counts)


@pytest.mark.parametrize("suprema", [np.ones(999), np.r_[np.ones(999), np.nan]])
def test_a_lost_batch_is_noticed(suprema):
    with pytest.raises(InputError, match="expected 1000 finite suprema"):
        LCX().threshold_from(suprema, DATA)


def test_the_fast_search_does_not_import_pyomo():
    code = "import sys, rsaa.regions.lcx.bootstrap; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
