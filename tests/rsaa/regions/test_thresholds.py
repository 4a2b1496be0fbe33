import math

import numpy as np
import pytest
from cases import EDF_TESTS
from scipy import special, stats

import rsaa

LEVELS = [0.15, 0.10, 0.05, 0.025, 0.01]
# Stephens's modified statistics in terms of Q, and their published upper quantiles.
MODIFIED = {
    "ks": lambda q, n: q * (n**0.5 + 0.12 + 0.11 / n**0.5),
    "kuiper": lambda q, n: q * (n**0.5 + 0.155 + 0.24 / n**0.5),
    "cvm": lambda q, n: (n * q**2 - 0.4 / n + 0.6 / n**2) * (1 + 1 / n),
    "watson": lambda q, n: (n * q**2 - 0.1 / n + 0.1 / n**2) * (1 + 0.8 / n),
    "ad": lambda q, n: n * q**2,
}
PUBLISHED = {
    "ks": [1.138, 1.224, 1.358, 1.480, 1.628],
    "kuiper": [1.537, 1.620, 1.747, 1.862, 2.001],
    "cvm": [0.284, 0.347, 0.461, 0.581, 0.743],
    "watson": [0.131, 0.152, 0.187, 0.222, 0.268],
    "ad": [1.621, 1.933, 2.492, 3.078, 3.878],
}


def statistic(name, z):
    """Equation (8) as printed, for each row of sorted z; for Berk-Jones, minus the least level."""
    n = z.shape[1]
    i = np.arange(1, n + 1)
    above, below = (z - (i - 1) / n).max(axis=1), (i / n - z).max(axis=1)
    squared = 1 / (12 * n**2) + (((2 * i - 1) / (2 * n) - z) ** 2).mean(axis=1)
    match name:
        case "ks":
            return np.maximum(above, below)
        case "kuiper":
            return above + below
        case "cvm":
            return np.sqrt(squared)
        case "watson":
            return np.sqrt(squared - (z.mean(axis=1) - 0.5) ** 2)
        case "ad":
            return np.sqrt(-1 - (np.log(z) + np.log(1 - z[:, ::-1])) @ (2 * i - 1) / n**2)
    levels = special.betainc(i, n + 1 - i, z)
    return -np.minimum(levels, 1 - levels).min(axis=1)


def signed_threshold(name, n, alpha):
    return EDF_TESTS[name](alpha).calibrate(np.zeros(n)) * (-1 if name == "berk-jones" else 1)


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize(("n", "tolerance"), [(20, 0.02), (100, 0.005), (100_000, 0.004)])
def test_published_table(name, n, tolerance):
    ours = [MODIFIED[name](signed_threshold(name, n, alpha), n) for alpha in LEVELS]
    assert ours == pytest.approx(PUBLISHED[name], rel=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", EDF_TESTS)
@pytest.mark.parametrize(("n", "draws"), [(2, 200_000), (10, 100_000), (37, 30_000), (1000, 3000)])
def test_simulated_level(name, n, draws):
    values = statistic(name, np.sort(np.random.default_rng(n).random((draws, n)), axis=1))
    for alpha in (0.003, 0.05, 0.2, 0.7):
        rejected = int((values > signed_threshold(name, n, alpha)).sum())
        assert stats.binomtest(rejected, draws, alpha).pvalue > 1e-4


@pytest.mark.parametrize("alpha", [1e-12, 1e-7, 1e-5, 0.01, 0.3, 0.9999])
def test_one_observation_has_closed_forms(alpha):
    z = np.array([[alpha / 2]])
    for name in ("ks", "cvm", "ad", "berk-jones"):
        exact, ours = statistic(name, z)[0], signed_threshold(name, 1, alpha)
        assert ours >= exact - 2e-4 * abs(exact)
        if 1e-4 < alpha < 0.999:
            assert ours == pytest.approx(exact, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", EDF_TESTS)
def test_thresholds_are_monotone_in_alpha_and_smooth_in_n(name):
    for n in (2, 11, 500):
        alphas = special.expit(np.linspace(-25, 6, 30))
        assert (np.diff([signed_threshold(name, n, alpha) for alpha in alphas]) <= 1e-12).all()
    for start in (8, 135, 19_995, 99_995):
        test = EDF_TESTS[name]()
        falls = -np.diff([test.critical_value(n) for n in range(start, start + 10)])
        assert (falls > 0).all()
        assert falls[1:] / falls[:-1] == pytest.approx(1, abs=2 / start + 0.01)


@pytest.mark.parametrize("name", EDF_TESTS)
def test_contains_agrees_with_the_printed_statistic(name):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        data, law = rng.normal(size=15), stats.norm(rng.normal(0, 0.3), 1)
        passes = statistic(name, law.cdf(np.sort(data))[None, :])[0] <= signed_threshold(
            name, 15, 0.2
        )
        assert EDF_TESTS[name]().contains(data, law) == passes
        verdicts.append(passes)
    assert 10 < sum(verdicts) < 55


@pytest.mark.parametrize("name", EDF_TESTS)
def test_tied_data_keep_the_level(name):
    law, test = stats.poisson(2), EDF_TESTS[name]()
    samples = law.rvs((200, 30), random_state=1)
    assert np.mean([test.contains(sample, law) for sample in samples]) >= 0.8
    assert not test.contains(samples[0], stats.poisson(9))


@pytest.mark.parametrize("name", EDF_TESTS)
def test_the_band_holds_every_cdf_that_passes(name):
    data, test = np.random.default_rng(2).normal(size=50), EDF_TESTS[name]()
    points, lower, upper = test.band(data)
    laws = [stats.norm(m, s) for m in np.linspace(-0.6, 0.6, 9) for s in (0.8, 1, 1.3)]
    curves = np.array([law.cdf(points) for law in laws if test.contains(data, law)])
    assert ((lower - 1e-9 <= curves) & (curves <= upper + 1e-9)).all()
    assert len(curves) > 2
    assert (upper - lower).max() < 0.6


def test_the_mean_is_tested_by_students_t_or_the_bootstrap():
    data = np.random.default_rng(3).gamma(9, 1, 400)
    _, student = rsaa.WithMoment(rsaa.KS()).calibrate(data)
    assert student == pytest.approx(stats.t.ppf(0.975, 399) * stats.sem(data))
    resampled = rsaa.WithMoment(rsaa.KS(0.01), bootstrap=True)
    assert resampled.calibrate(data)[1] == pytest.approx(student, rel=0.08)
    assert resampled.calibrate(data) == pytest.approx(resampled.calibrate(data[::-1]))
    stretched = rsaa.WorstCase(np.append(data[:-1], 1000), np.full(400, 1 / 400))
    assert rsaa.KS().contains(data, stretched)
    assert not resampled.contains(data, stretched)
    assert resampled.contains(data, stats.gamma(data.mean()))


@pytest.mark.parametrize(("kind", "power"), [(rsaa.ChiSquare, 1), (rsaa.GTest, 0)])
def test_known_values_agree_with_scipy(kind, power):
    truth, rng = rsaa.WorstCase([0, 1, 2], [0.5, 0.3, 0.2]), np.random.default_rng(4)
    for counts in rng.multinomial(50, [0.45, 0.3, 0.25], 40):
        data = np.repeat([0, 1, 2], counts)
        p_value = stats.power_divergence(counts, [25, 15, 10], lambda_=power).pvalue
        assert kind().contains(data, truth) == (p_value >= 0.2)
    data = np.repeat([0, 1, 2], [500, 300, 200])
    asymptotic = math.sqrt(stats.chi2.ppf(0.8, 2) / 1000)
    assert kind(simulate=True).calibrate(data) == pytest.approx(asymptotic, rel=0.03)
    assert kind().calibrate(data, rsaa.Values(range(5))) > asymptotic


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
@pytest.mark.parametrize("kind", [rsaa.GTest, rsaa.ChiSquare])
@pytest.mark.parametrize(("backorder", "n"), [(9, 10), (9, 20), (19, 50), (4, 10), (19, 5)])
def test_a_simulated_threshold_covers_by_exact_enumeration(kind, backorder, n):
    problem = rsaa.Newsvendor(backorder, 1, rsaa.Values([0, 100]))
    chances, coverage = np.linspace(0.005, 0.995, 199), 0.0
    for k in range(n + 1):
        solution = rsaa.solve(problem, [0] * (n - k) + [100] * k, kind(simulate=True))
        low, high = problem.cost(solution.decision, [0, 100])
        holds = solution.bound >= low + chances * (high - low) - 1e-6
        coverage += holds * stats.binom.pmf(k, n, chances)
    assert coverage.min() >= 0.8
