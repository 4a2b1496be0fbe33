"""The routes share no algorithm, so on seeded random problems they check one another."""

import math

import numpy as np
import pytest
from cases import EDF_TESTS, GENERAL_ROUTES, ROUTES, check_worst_case

import rsaa
from rsaa.routes import one_program

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
SCALES = [1.0, 1e-10, 1e12]


def agreed_bound(problem, data, method, routes=ROUTES):
    solutions = [rsaa.solve(problem, data, method, route=route) for route in routes]
    for solution in solutions:
        assert solution.bound == pytest.approx(solutions[0].bound, rel=2e-6, abs=0)
        assert solution.gap < 1e-6
        if hasattr(method, "contains"):
            check_worst_case(problem, data, method, solution)
    return solutions[0].bound


def random_demand(rng, columns=1):
    demand = rng.gamma(3, 20, (rng.choice([2, 3, 5, 10, 30, 100]), columns)).clip(0, 250)
    return (demand / 25).round() * 25 if rng.random() < 0.5 else demand


@pytest.mark.slow
@pytest.mark.parametrize("name", EDF_TESTS)
@pytest.mark.parametrize("support", [(0, 250), (0, math.inf), (-math.inf, math.inf), "moment"])
@pytest.mark.parametrize("seed", range(3))
def test_newsvendor(name, support, seed):
    rng = np.random.default_rng([seed, *name.encode(), *str(support).encode()])
    test, scale = EDF_TESTS[name](alpha=rng.choice([0.01, 0.2, 0.8])), SCALES[seed]
    method = test if support == (0, 250) else rsaa.WithMoment(test)
    low, high = (0, 250) if support == "moment" else support
    problem = rsaa.Newsvendor(*np.exp(rng.normal(1, 1.5, 2)), (low * scale, high * scale))
    agreed_bound(problem, (random_demand(rng) - 50 * (low < 0)) * scale, method)


@pytest.mark.parametrize("name", EDF_TESTS)
def test_one_observation(name):
    agreed_bound(rsaa.Newsvendor(3, 1, (0, 10)), [4.0], EDF_TESTS[name]())


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1e-4, 0.02, 0.5])
@pytest.mark.parametrize("n", [2, 3, 5, 30])
def test_kuiper_when_the_strip_slides_to_an_end(n, alpha):
    data = np.random.default_rng(n).uniform(0, 250, n)
    for rates in [(40, 1), (1, 40), (1, 1)]:
        agreed_bound(rsaa.Newsvendor(*rates, (0, 250)), data, rsaa.Kuiper(alpha))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_items_with_a_capacity_and_a_mix_of_tests(seed):
    rng, scale = np.random.default_rng(seed), SCALES[seed % 3]
    first, second = (EDF_TESTS[name](0.05) for name in rng.choice(list(EDF_TESTS), 2))
    demand = random_demand(rng, 3)
    demand[:, 2] = (demand[:, 2] / 50).round() * 50
    items = [
        rsaa.Newsvendor(9, 3, (0, 250 * scale)),
        rsaa.Newsvendor(6, 2, (0, math.inf)),
        rsaa.Newsvendor(3, 1, rsaa.Values(np.arange(6) * 50 * scale)),
    ]
    problem = rsaa.MultiNewsvendor(items, [0, 40, 150, 900][seed % 4] * scale)
    third = rng.choice([rsaa.ChiSquare, rsaa.GTest])(threshold=0.5)
    method = rsaa.Marginals([first, rsaa.WithMoment(second, 0.02), third])
    agreed_bound(problem, demand * scale, method)
    assert rsaa.solve(problem, demand * scale, method).decision["order"].sum() <= (
        problem.capacity * (1 + 1e-12)
    )


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("kind", [rsaa.LCX, rsaa.EuclideanLCX])
@pytest.mark.parametrize("limits", [{}, {"min_weight": 0.1, "max_weight": [0.5, 0.4, 1]}])
def test_portfolio(kind, scale, limits):
    returns = np.random.default_rng(1).standard_t(4, (30, 3)) * [1, 2, 3] / 100 + [0, 0.01, 0.02]
    floor = np.sort(returns.mean(axis=0))[1] * scale if limits else None
    problem = rsaa.Portfolio(0.2, min_return=floor, **limits)
    agreed_bound(problem, returns * scale, kind(threshold=0.004 * scale))


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        rsaa.SAA(),
        rsaa.LCX(threshold=0.02),
        rsaa.EuclideanLCX(threshold=0.002),
        rsaa.Wasserstein(0.002),
        rsaa.Wasserstein(0.002, norm=2),
    ],
)
def test_portfolio_with_enough_rows_to_screen(method):
    returns = np.random.default_rng(2).standard_t(3, (900, 3)) * [1, 2, 3] / 100 + 0.02
    structured = rsaa.solve(rsaa.Portfolio(0.1), returns, method)
    program = rsaa.solve(rsaa.Portfolio(0.1), returns, method, route="program")
    assert (structured.route, program.route) == ("structured", "program")
    assert structured.bound == pytest.approx(program.bound, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", EDF_TESTS)
def test_whole_orders_match_enumeration(name):
    demand = np.random.default_rng(3).gamma(4, 1, (25, 2)).clip(0, 12)
    items = [rsaa.Newsvendor(b, 1, (0, 12), integer=True) for b in (9, 2)]
    test = EDF_TESTS[name](0.1)
    bounds = [
        [rsaa.evaluate(item, column, test, {"order": k}).bound for k in range(13)]
        for item, column in zip(items, demand.T, strict=True)
    ]
    alone = rsaa.solve(items[0], demand[:, 0], test)
    assert alone.decision["order"][0] == np.argmin(bounds[0])
    assert alone.bound == pytest.approx(min(bounds[0]))
    least = min(bounds[0][i] + bounds[1][j] for i in range(12) for j in range(12 - i))
    problem, method = rsaa.MultiNewsvendor(items, 11.5), rsaa.Marginals([test] * 2)
    for route in (None, "cutting-planes"):
        solution = rsaa.solve(problem, demand, method, route=route)
        assert solution.bound == pytest.approx(least, rel=1e-6)
        assert (solution.decision["order"] % 1 == 0).all()


def test_whole_orders_under_a_capacity_with_a_moment_baseline():
    demand = np.random.default_rng(4).gamma(4, 1, (25, 2)).clip(0, 12)
    problem = rsaa.MultiNewsvendor(
        [rsaa.Newsvendor(b, 1, (0, 12), integer=True) for b in (9, 2)], 8
    )
    bounds = [
        rsaa.evaluate(problem, demand, rsaa.Scarf(), {"order": [k, 8 - k]}).bound for k in range(9)
    ]
    assert rsaa.solve(problem, demand, rsaa.Scarf()).bound == pytest.approx(min(bounds))


def test_a_large_linear_program_agrees_with_the_formula():
    demand = np.random.default_rng(5).gamma(3, 20, 2000).clip(0, 250)
    agreed_bound(rsaa.Newsvendor(4, 1, (0, 250)), demand, rsaa.KS())


def test_cutting_planes_take_over_from_a_cone_solve_that_fails(monkeypatch):
    problem = rsaa.Bilinear(
        [rsaa.Piece(x=-4, xi=4), rsaa.Piece(x=1, xi=-1)], rsaa.Polyhedron(0), (0, 250)
    )
    demand = np.linspace(20, 180, 30)
    expected = agreed_bound(problem, demand, rsaa.AndersonDarling(), GENERAL_ROUTES)
    monkeypatch.setattr("rsaa.solvers.conic._ATTEMPTS", ((1e-10, 1e-6),))  # steps far too short
    solution = rsaa.solve(problem, demand, rsaa.AndersonDarling())
    assert (solution.route, solution.bound) == ("cutting-planes", pytest.approx(expected))
    with pytest.raises(rsaa.SolverError, match="did not converge"):
        rsaa.solve(problem, demand, rsaa.AndersonDarling(), route="program")


def test_a_program_that_disagrees_with_the_oracle_reports_nothing(monkeypatch):
    build = one_program.build
    monkeypatch.setattr(one_program, "build", lambda *a: ((b := build(*a))[0], b[1] * 0.99))
    with pytest.raises(rsaa.SolverError):
        rsaa.solve(rsaa.Newsvendor(3, 1, (0, 9)), [2, 4, 5], rsaa.KS(), route="program")
