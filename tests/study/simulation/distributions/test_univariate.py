"""Newsvendor truths against quadrature of densities, brute force and published optima."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import rsaa
from study.design.distribution_spec import DistributionSpec
from study.simulation.distributions import build_distribution

EULER = np.euler_gamma
DENSITIES = {
    "normal": stats.norm(100, 50).pdf,
    "gumbel": stats.gumbel_r(70, 30 / EULER).pdf,
    "mixture": lambda x: (
        0.4 * stats.norm.pdf(x, 40, 25) + 0.6 * stats.gumbel_r.pdf(x, 125, 15 / EULER)
    ),
}


def build(entry, problem):
    return build_distribution(DistributionSpec.model_validate(entry), problem, {})


def expectation(function, density, *ends):
    def total(integrand):
        pieces = itertools.pairwise(ends)
        return sum(integrate.quad(integrand, *piece, epsabs=1e-11)[0] for piece in pieces)

    return total(lambda x: function(x) * density(x)) / total(density)


def cost_of(order):
    return lambda x: max(19 * (x - order), order - x)


@pytest.mark.parametrize(
    ("high", "optima"),
    [(250, (98.8463, 125.5504, 105.2970)), (math.inf, (100.8532, 175.7244, 113.1169))],
)
def test_optima_of_the_paper(high, optima):
    problem = rsaa.Newsvendor(19, 1, (0, high))
    found = [build(name, problem).optimum() for name in DENSITIES]
    assert found == pytest.approx(optima, abs=6e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", DENSITIES)
@pytest.mark.parametrize("high", [250, math.inf])
def test_costs_and_moments_match_quadrature(name, high):
    demand = build(name, rsaa.Newsvendor(19, 1, (0, high)))
    for order in 0.0, 61.3, 187.7, 300.0:
        exact = expectation(cost_of(order), DENSITIES[name], 0, min(order, high), high)
        assert demand.true_cost({"order": np.array([order])}) == pytest.approx(exact, rel=1e-8)
    mean = expectation(lambda x: x, DENSITIES[name], 0, 200, high)
    variance = expectation(lambda x: (x - mean) ** 2, DENSITIES[name], 0, 200, high)
    assert [part.item() for part in demand.moments()] == pytest.approx([mean, variance], rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters", "support"),
    [
        ("lognorm", {"s": 1.5, "scale": 20}, (0, math.inf)),
        ("lomax", {"c": 1.5, "scale": 20}, (0, math.inf)),
        ("gamma", {"a": 0.3, "scale": 50}, (0, 200)),
        ("t", {"df": 3, "loc": 30, "scale": 10}, (-math.inf, math.inf)),
        ("cauchy", {"loc": 30, "scale": 10}, (0, 200)),
        ("norm", {"loc": 0, "scale": 10}, (25, 60)),
    ],
)
def test_awkward_scipy_laws(name, parameters, support):
    demand = build({"scipy": name, "parameters": parameters}, rsaa.Newsvendor(19, 1, support))
    density = getattr(stats, name)(**parameters).pdf
    exact = expectation(cost_of(33.0), density, support[0], 33.0, support[1])
    assert demand.true_cost({"order": np.array([33.0])}) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("name", DENSITIES)
def test_samples_follow_the_law_conditioned_as_a_whole(name):
    # This support cuts the mixture's two components very differently.
    sample = build(name, rsaa.Newsvendor(19, 1, (50, 180))).sample(20_000, np.random.default_rng(1))
    grid = np.linspace(50, 180, 2001)
    cdf = integrate.cumulative_simpson(DENSITIES[name](grid), x=grid, initial=0)
    for part in sample, sample[:500]:  # The start alone shows a sample that is not shuffled.
        assert stats.kstest(part, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 0.001
    assert sample.shape == (20_000,) and sample.min() >= 50 and sample.max() <= 180


def test_discrete_law_on_known_values():
    values = np.array([0, 1, 2, 3, 5, 8])
    problem = rsaa.Newsvendor(19, 1, rsaa.Values(values))
    demand = build({"scipy": "poisson", "parameters": {"mu": 3}}, problem)
    mass = stats.poisson.pmf(values, 3) / stats.poisson.pmf(values, 3).sum()
    costs = {x: mass @ problem.cost({"order": x}, values) for x in np.arange(0, 10, 0.5)}
    for order, cost in costs.items():
        assert demand.true_cost({"order": np.array([order])}) == pytest.approx(cost)
    assert demand.optimum() == pytest.approx(min(costs.values()))
    sample = demand.sample(5000, np.random.default_rng(2))
    assert stats.chisquare([(sample == v).sum() for v in values], 5000 * mass).pvalue > 0.001


@pytest.mark.slow
def test_capacity_optimum_matches_a_general_optimiser():
    items = [rsaa.Newsvendor(3 * h, h, (0, 250)) for h in (3, 2, 1)]
    demand = build({"marginals": list(DENSITIES)}, rsaa.MultiNewsvendor(items, 250))
    best = optimize.minimize(
        lambda x: demand.true_cost({"order": np.r_[x, 250 - x.sum()]}), [100, 100], method="Powell"
    )
    assert demand.optimum() == pytest.approx(best.fun, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [0, 3.5, 7, 100])
def test_whole_orders_under_a_capacity_match_brute_force(capacity):
    items = [rsaa.Newsvendor(b, 1, (0, 8), integer=True) for b in (9, 4)]
    marginals = [
        {"scipy": "uniform", "parameters": {"scale": 7.3}},
        {"mixture": [{"values": [1, 4.5, 6]}, {"scipy": "expon"}], "weights": [3, 1]},
    ]
    demand = build({"marginals": marginals}, rsaa.MultiNewsvendor(items, capacity))
    orders = (x for x in itertools.product(range(9), repeat=2) if sum(x) <= capacity)
    assert demand.optimum() == pytest.approx(min(demand.true_cost({"order": x}) for x in orders))
