"""Sequential's numbers against plain formulas, and what it takes and refuses."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, stats

import rsaa
from rsaa.sequential.batch import solve_each
from rsaa.sequential.betting import Bet, pooled_bound
from rsaa.sequential.blocks import Blocks

SHOP = rsaa.Newsvendor(4, 1, (0, 250))
DEMAND = np.random.default_rng(0).gamma(5, 15, 60)
SQUARE = {"value": lambda x, v: np.sum((x - v) ** 2), "gradient": lambda x, v: 2 * (x - v)}
FIXED = pytest.mark.filterwarnings("ignore:this bound holds only if")


@pytest.mark.parametrize("shuffles", [1, 5])
def test_the_bound_lies_between_those_of_the_two_means_of_the_wealth(shuffles):
    rng, blocks = np.random.default_rng(shuffles), Blocks.draw(50, 4, shuffles, 0.1, 0)
    eta = rng.uniform(20, 30, (shuffles, 4))
    gains = np.log(eta - rng.uniform(4, 6, eta.shape))

    def root(mean):
        def excess(bound):
            return mean(np.exp((gains - np.log(eta - bound)) @ blocks.sizes)) - 10

        return optimize.brentq(excess, 0, 15, xtol=1e-13)

    bound, weights = pooled_bound(Bet(eta, gains), blocks)
    assert root(np.mean) - 1e-9 <= bound <= root(stats.gmean) + 1e-9
    # The proof's last step: any true costs that the wealth does not reject average under the bound.
    true = bound + rng.normal(0, 1, (2000, *eta.shape))
    kept = np.exp((gains - np.log(eta - true)) @ blocks.sizes).mean(axis=1) < 10
    assert kept.any()
    assert (true[kept] * weights).sum(axis=(1, 2)).max() <= bound


def test_a_fixed_decision_gets_the_worst_case_of_a_likelihood_ball():
    import cvxpy as cp

    for data in DEMAND[:8], np.tile(DEMAND * 1.4, 3):
        with pytest.warns(rsaa.RsaaWarning, match="not chosen from these rows"):
            bound = rsaa.evaluate(SHOP, data, rsaa.Sequential(0.1), {"order": 150}).bound
        costs, p = SHOP.cost({"order": 150}, data), cp.Variable(len(data))
        ball = [cp.sum(p) <= 1, cp.sum(cp.log(len(data) * p)) >= math.log(0.1)]
        worst = cp.Problem(cp.Maximize(costs @ p + 400 * (1 - cp.sum(p))), ball).solve("CLARABEL")
        assert bound == pytest.approx(worst, rel=1e-5)


@pytest.mark.parametrize("scale", [1e-10, 1e12])
def test_units_do_not_matter(scale):
    plain = rsaa.solve(SHOP, DEMAND, rsaa.Sequential())
    scaled = rsaa.solve(rsaa.Newsvendor(4, 1, (0, 250 * scale)), DEMAND * scale, rsaa.Sequential())
    assert scaled.bound / scale == pytest.approx(plain.bound)
    assert scaled.decision["order"] / scale == pytest.approx(plain.decision["order"])


@pytest.mark.slow
@pytest.mark.parametrize("route", [None, "program", "cutting-planes"])
@pytest.mark.parametrize(
    ("value", "support"), [(5, (0, 10)), (0, (0, 10)), (5, (5, 5)), (0, (0, 0))]
)
def test_constant_demand(value, support, route):
    problem = rsaa.Newsvendor(4, 1, support)
    solution = rsaa.solve(problem, [value] * 40, rsaa.Sequential(shuffles=1), route=route)
    ceiling = 4 * (support[1] - value)
    assert solution.decision["order"][0] == pytest.approx(value, abs=1e-6)
    assert (1 - 0.2 ** (1 / 40)) * ceiling - 1e-9 <= solution.bound <= 0.05 * ceiling + 1e-6


@pytest.mark.parametrize("capacity", [0, 7.5, 100, 151.5, math.inf])
def test_orders_keep_the_capacity_and_cost_about_what_saa_does(capacity):
    items = [rsaa.Newsvendor(b, 1, (0, 250), integer=b > 2) for b in (2, 5, 9)]
    problem = rsaa.MultiNewsvendor(items, capacity)
    data = np.random.default_rng(1).gamma(5, 12, (200, 3))
    solution = rsaa.solve(problem, data, rsaa.Sequential())
    orders, cost = solution.decision["order"], problem.cost(solution.decision, data).mean()
    assert orders.min() >= 0
    assert orders.sum() <= capacity + 1e-9
    assert (orders[1:] % 1 == 0).all()
    assert cost <= min(solution.bound, 1.02 * rsaa.solve(problem, data, rsaa.SAA()).bound)


def test_a_slow_seller_is_not_rounded_up():
    problem = rsaa.Newsvendor(4, 1, (0, 5), integer=True)
    demand = np.random.default_rng(2).random(100) < 0.1
    assert rsaa.solve(problem, demand, rsaa.Sequential()).decision["order"][0] == 0


def test_a_batch_equals_its_items_alone():
    data = np.random.default_rng(3).poisson([3, 20, 50], (40, 3)).astype(float)
    b, h, low, high = np.array([[1.0, 4, 9], [2, 1, 1], [0, 0, 10], [20, 60, 99]])
    integer, method = np.array([True, False, True]), rsaa.Sequential(0.1, seed=4)
    orders, bounds = solve_each(data, b, h, low, high, integer, method)
    for i in range(3):
        item = rsaa.Newsvendor(b[i], h[i], (low[i], high[i]), integer=integer[i])
        alone = rsaa.solve(item, data[:, i], method)
        assert (orders[i], bounds[i]) == pytest.approx((alone.decision["order"][0], alone.bound))


@pytest.mark.parametrize("seed", range(5))
def test_bilinear_ceilings_equal_the_worst_corner(seed):
    rng = np.random.default_rng(seed)
    pieces = [rsaa.Piece(constant=rng.normal(), cross=rng.normal(size=(2, 3))) for _ in range(3)]
    cube, simplex = np.array(list(itertools.product([-1, 2], repeat=3))), np.eye(4, 3)
    x = rng.normal(size=2)
    for support, corners in [
        ((-1, 2), cube),
        (rsaa.Polyhedron(0, matrix=[1, 1, 1], at_most=1), simplex),
        (rsaa.Values(cube[:3]), cube[:3]),
    ]:
        problem = rsaa.Bilinear(pieces, rsaa.Polyhedron(), support)
        assert problem.formulate().ceiling(x) == pytest.approx(
            problem.cost({"x": x}, corners).max()
        )


def test_oracle_ceilings():
    def ceiling(support, x, **oracle):
        feasible = rsaa.Polyhedron(np.zeros(len(x)), 1)
        return rsaa.Convex([rsaa.Oracle(**oracle)], feasible, support).formulate().ceiling(x)

    assert ceiling(([0, 0], [1, 3]), np.array([0.75, 1]), **SQUARE, peak="ends") == 0.75**2 + 4
    hill = {"value": lambda x, v: x[0] - (v - 1) ** 2, "gradient": lambda x, v: [1]}
    assert ceiling((0, 5), np.ones(1), **hill, peak=lambda x, low, high, tilt: 1 - tilt / 2) == 1
    fall = {"value": lambda x, v: x[0] - v, "gradient": lambda x, v: [1], "peak": "ends"}
    assert ceiling((2, math.inf), np.ones(1), **fall, growth=lambda x, way: -way) == -1
    assert ceiling((-math.inf, 2), np.ones(1), **fall, growth=lambda x, way: -way) == math.inf


@pytest.mark.slow
def test_an_oracle_of_two_columns_with_a_ceiling_of_ones_own():
    data, feasible = np.random.default_rng(0).random((150, 2)), rsaa.Polyhedron([0, 0], 1)
    proven = rsaa.Convex([rsaa.Oracle(**SQUARE, peak="ends")], feasible, ([0, 0], 1))
    solution = rsaa.solve(proven, data, rsaa.Sequential())
    true = 1 / 6 + np.sum((solution.decision["x"] - 0.5) ** 2)
    assert true < 0.18 < solution.bound < 0.21
    blind = rsaa.Convex([rsaa.Oracle(**SQUARE)], feasible, ([0, 0], 1))
    own = rsaa.Sequential(ceiling=lambda d: np.sum(np.maximum(d["x"], 1 - d["x"]) ** 2))
    assert rsaa.solve(blind, data, own).bound == pytest.approx(solution.bound)
    with pytest.raises(rsaa.UnsupportedError, match="Give each Oracle a `peak`, or give a ceiling"):
        rsaa.solve(blind, data, rsaa.Sequential())


@FIXED
def test_a_portfolio_needs_a_floor_under_its_returns():
    returns = np.random.default_rng(0).uniform(-0.05, 0.06, (300, 3))
    problem, method = rsaa.Portfolio(0.2, support=(-0.05, math.inf)), rsaa.Sequential(shuffles=1)
    solution = rsaa.solve(problem, returns, method)
    assert solution.decision["weights"].sum() == pytest.approx(1)
    assert rsaa.solve(problem, returns, rsaa.SAA()).bound < solution.bound < 0.03
    held = rsaa.evaluate(problem, returns, method, {"weights": [1, 0, 0]})
    assert list(held.decision["weights"]) == [1, 0, 0]
    assert 0.039 < held.bound < 0.05


def test_the_slope_price_is_of_the_size_of_the_bounds_fall():
    samples = np.random.default_rng(0).uniform(0, 100, (40, 240))
    falls = [
        rsaa.solve(SHOP, rows[:160], rsaa.Sequential()).bound
        - rsaa.solve(SHOP, rows, rsaa.Sequential()).bound
        for rows in samples
    ]
    price = rsaa.price_of_data(SHOP, samples[0, :196], rsaa.Sequential()).value
    assert price == pytest.approx(np.mean(falls) / 80, rel=0.3)


def test_sorted_rows_are_pointed_out():
    with pytest.warns(rsaa.RsaaWarning, match="look sorted"):
        rsaa.solve(SHOP, np.sort(DEMAND)[::-1], rsaa.Sequential())


@FIXED
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: rsaa.solve(rsaa.Newsvendor(4, 1, (0, math.inf)), DEMAND, m()), "WithMoment"),
        (lambda m: rsaa.solve(rsaa.Portfolio(), np.eye(10), m()), "grows without limit.*LCX"),
        (lambda m: rsaa.solve(rsaa.Portfolio(min_return=0), np.eye(10), m()), "min_return"),
        (lambda m: rsaa.solve(SHOP, DEMAND, m(ceiling=50)), "above the ceiling of 50"),
        (lambda m: rsaa.evaluate(SHOP, DEMAND, m(ceiling=50), {"order": 1}), "above the ceiling"),
        (lambda m: rsaa.solve(SHOP, DEMAND, m(ceiling=lambda _: math.nan)), "ceiling must be"),
        (lambda m: rsaa.solve(SHOP, DEMAND, rsaa.Marginals([m()])), "no region"),
        (lambda m: rsaa.price_of_data(SHOP, DEMAND, m(), estimator="resampling"), '"slope"'),
        (lambda m: m(shuffles=0), "shuffles must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rsaa.InputError, match=message):
        call(rsaa.Sequential)
