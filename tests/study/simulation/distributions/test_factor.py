"""The factor model's inversion against quadrature and conditional quasi-Monte Carlo."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import rsaa
from rsaa.errors import InfeasibleError
from study.design.distribution_spec import DistributionSpec
from study.simulation.distributions import build_distribution
from study.simulation.distributions.factor import Loss


def build(problem=None, **parameters):
    spec = DistributionSpec.model_validate({"factor_model": parameters})
    return build_distribution(spec, problem or rsaa.Portfolio(0.1), {})


def decision(weights, level):
    return {"weights": np.asarray(weights, float), "value_at_risk": np.array([level])}


def normal_excess(mean, sd):
    """E max(Normal(mean, sd), 0)."""
    return mean * special.ndtr(mean / sd) + sd * np.exp(-((mean / sd) ** 2) / 2) / np.sqrt(
        2 * np.pi
    )


@pytest.mark.parametrize("shape", [2.05, 3, 8])
@pytest.mark.parametrize("security", [1, 5, 10])
def test_one_security_matches_quadrature(security, shape):
    returns, exposure = build(shape=shape), security / 11

    def given_pareto(p, level):
        mean = -exposure * 0.025 - (1 - exposure) * (0.05 - 0.013 * p) - level
        return normal_excess(mean, exposure * 0.03) * shape * p ** (-shape - 1)

    for level in -0.2, -0.02, 0.0, 0.03, 0.5:
        pieces = (1, 5), (5, 100), (100, np.inf)
        excess = sum(integrate.quad(given_pareto, *p, args=level, epsabs=1e-13)[0] for p in pieces)
        found = returns.true_cost(decision(np.eye(10)[security - 1], level))
        assert found == pytest.approx(level + excess / 0.1, abs=1e-8)


def test_mixed_weights_match_quasi_monte_carlo():
    # The shortfall of the loss below beta is light-tailed, and the loss's mean is known.
    returns, rng = build(), np.random.default_rng(0)
    exposure = np.arange(1, 11) / 11
    own = 0.05 - 0.013 * (1 - stats.qmc.Sobol(10, seed=0).random(2**17)) ** (-1 / 2.05)
    for weights in rng.dirichlet(np.full(10, 0.5), 5):
        level, market, rest = rng.uniform(-0.03, 0.02), weights @ exposure, weights * (1 - exposure)
        shortfall = normal_excess(level + market * 0.025 + own @ rest, market * 0.03).mean()
        mean = -market * 0.025 - rest.sum() * (0.05 - 0.013 * 2.05 / 1.05)
        expected = level + (shortfall + mean - level) / 0.1
        assert returns.true_cost(decision(weights, level)) == pytest.approx(expected, abs=2e-5)


def test_samples_agree_with_the_density_and_the_moments():
    returns, weights = build(shape=6), np.linspace(2, 0, 10) / 10
    sample = returns.sample(100_000, np.random.default_rng(3))
    grid = np.linspace(-0.1, 0.1, 801)
    cdf = integrate.cumulative_simpson(Loss(returns.law, weights).density(grid), x=grid, initial=0)
    assert stats.kstest(-sample @ weights, lambda x: np.interp(x, grid, cdf)).pvalue > 0.001
    mean, covariance = returns.moments()
    assert sample.mean(axis=0) == pytest.approx(mean, abs=4e-4)
    assert np.cov(sample.T) == pytest.approx(covariance, rel=0.05)


@pytest.mark.parametrize("tail", [0.01, 0.1, 0.9])
def test_cvar_is_the_least_cost(tail):
    returns, weights = build(rsaa.Portfolio(tail)), np.r_[0.7, 0.3, np.zeros(8)]
    least = optimize.minimize_scalar(lambda b: returns.true_cost(decision(weights, b)), (-0.1, 0.1))
    assert returns.true_cvar(decision(weights, 9.0)) == pytest.approx(least.fun, abs=1e-9)


@pytest.mark.parametrize("most", [1.0, 0.55])
def test_optimum_matches_a_line_search(most):
    returns = build(rsaa.Portfolio(0.1, max_weight=most), assets=2)
    least = optimize.minimize_scalar(
        lambda x: returns.true_cvar(decision([x, 1 - x], 0)),
        bounds=(1 - most, most),
        options={"xatol": 1e-9},
    )
    assert returns.optimum() == pytest.approx(least.fun, abs=1e-8)


def test_no_saa_portfolio_beats_the_optimum():
    returns = build()
    best = returns.optimum()
    sample = returns.sample(5000, np.random.default_rng(4))
    found = rsaa.solve(rsaa.Portfolio(0.1), sample, rsaa.SAA()).decision
    assert best < returns.true_cvar(found) <= returns.true_cost(found) < best + 5e-4


@pytest.mark.slow
def test_a_return_that_no_portfolio_has_is_refused():
    with pytest.raises(InfeasibleError):
        build(rsaa.Portfolio(0.1, min_return=0.03), assets=3).optimum()
