"""Does the bound hold? Exactly, by enumerating every sample, and on laws chosen to break it."""

import itertools

import numpy as np
import pytest
from scipy import stats

import rsaa
from rsaa.sequential import newsvendor
from rsaa.sequential.batch import solve_each

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")


def each(samples, backorder, high, method, integer=False):
    ones = np.ones(len(samples))
    return solve_each(
        samples.T, backorder * ones, ones, 0 * ones, high * ones, ones == integer, method
    )


def least_exact_coverage(n, backorder, method, integer=False):
    """Over all 2^n samples of demand 0 or 3, and 400 chances of a 3."""
    highs = np.array(list(itertools.product([0, 1], repeat=n)))
    orders, bounds = each(3.0 * highs, backorder, 3, method, integer)
    chances, count = np.linspace(0.001, 0.999, 400)[:, None], highs.sum(axis=1)
    true = chances * backorder * (3 - orders) + (1 - chances) * orders
    likelihood = chances**count * (1 - chances) ** (n - count)
    return (likelihood * (bounds >= true - 1e-9)).sum(axis=1).min()


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.5, 0.2, 0.05])
@pytest.mark.parametrize("shuffles", [1, None])
def test_exact_coverage_of_two_point_laws(alpha, shuffles):
    for n, backorder, integer in itertools.product([1, 2, 3, 5, 9], [1, 19], [False, True]):
        method = rsaa.Sequential(alpha, shuffles)
        assert least_exact_coverage(n, backorder, method, integer) >= 1 - alpha - 1e-9


def test_that_test_fails_if_a_block_sees_its_own_rows(monkeypatch):
    fit = newsvendor._fit

    def peeking(items, prefix):
        shuffled, cut = prefix.base, prefix.shape[-1]
        return fit(items, shuffled[..., cut : cut + 1])

    monkeypatch.setattr(newsvendor, "_fit", peeking)
    assert least_exact_coverage(9, 1, rsaa.Sequential(0.2)) < 0.5


@pytest.mark.parametrize("alpha", [0.2, 0.05])
def test_exact_coverage_of_a_fixed_decision_is_reached(alpha):
    problem, n = rsaa.Newsvendor(1, 1, (0, 1)), 12
    bounds = [
        rsaa.evaluate(problem, np.arange(n) < k, rsaa.Sequential(alpha), {"order": 0}).bound
        for k in range(n + 1)
    ]
    chances = np.linspace(0.0005, 0.9995, 2000)[:, None]
    coverage = (stats.binom.pmf(range(n + 1), n, chances) * (bounds >= chances)).sum(axis=1)
    assert 1 - alpha <= coverage.min() < 1 - alpha + 0.005


@pytest.mark.slow
@pytest.mark.parametrize("integer", [False, True])
def test_exact_coverage_through_the_solvers(integer):
    pieces = [rsaa.Piece(x=-2, xi=2), rsaa.Piece(x=1, xi=-1)]
    problem = rsaa.Bilinear(pieces, rsaa.Polyhedron(0, 1, integer=integer), (0, 1))
    chances, coverage = np.linspace(0.01, 0.99, 99), 0.0
    for sample in itertools.product([0, 1], repeat=4):
        solution = rsaa.solve(problem, sample, rsaa.Sequential(0.4, shuffles=1))
        low, high = problem.cost(solution.decision, [0, 1])
        holds = solution.bound >= low + chances * (high - low) - 1e-9
        coverage += holds * chances ** sum(sample) * (1 - chances) ** (4 - sum(sample))
    assert 0.6 <= coverage.min() < 0.9


POPULATIONS = {
    "two-point": lambda n: np.repeat([0.0, 100], [7, 3]),
    "spikes": lambda n: np.append(100.0, np.linspace(0, 1, max(int(n / 1.5), 2))),
    "uniform": lambda n: np.linspace(0, 100, 201),
}


@pytest.mark.slow
@pytest.mark.parametrize("law", POPULATIONS)
@pytest.mark.parametrize("ordered", [False, True])
def test_simulated_coverage(law, ordered):
    rng = np.random.default_rng(0)
    for n, alpha in itertools.product([2, 20, 200], [0.2, 0.05]):
        population = POPULATIONS[law](n)
        samples = rng.choice(population, (300, n))
        orders, bounds = each(
            np.sort(samples) if ordered else samples, 4, 100, rsaa.Sequential(alpha)
        )
        short = population - orders[:, None]
        covered = int((bounds >= np.maximum(4 * short, -short).mean(axis=1) - 1e-9).sum())
        assert stats.binomtest(covered, 300, 1 - alpha, alternative="less").pvalue > 0.001


def test_many_items_are_covered_where_saa_is_not():
    problem = rsaa.MultiNewsvendor([rsaa.Newsvendor(1, 1, (0, 1))] * 50, capacity=24)
    rng, covered = np.random.default_rng(0), {rsaa.SAA(): 0, rsaa.Sequential(): 0}
    for sample, method in itertools.product(rng.random((10, 20, 50)), covered):
        solution = rsaa.solve(problem, sample, method)
        x = solution.decision["order"]
        covered[method] += solution.bound >= ((1 - x) ** 2 + x**2).sum() / 2
    assert list(covered.values()) == [0, 10]
