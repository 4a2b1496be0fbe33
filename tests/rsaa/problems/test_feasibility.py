import numpy as np
import pytest

import rsaa

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
ITEM = rsaa.Newsvendor(3, 1, (0, 250), integer=True)
SHELF = rsaa.MultiNewsvendor([ITEM, ITEM], capacity=100)
RETURNS = np.array([[0.01, 0.03], [0.01, -0.05]])


@pytest.mark.parametrize(
    ("problem", "decision", "expected"),
    [
        (SHELF, {"order": [60, 70]}, r"capacity: order\[0\] \+ order\[1\] is 130, above 100"),
        (SHELF, {"order": [60, -1]}, r"a bound: order\[1\] is -1, below 0"),
        (SHELF, {"order": [0.5, 1]}, r"whole numbers: order\[0\] is 0.5"),
        (SHELF, {"x": [1, 1]}, r"keys \['order'\], not \['x'\]"),
        (rsaa.Portfolio(), {"weights": [0, 0], "value_at_risk": 0}, "budget.* is 0, below 1"),
        (rsaa.Portfolio(min_return=0), {"weights": [0, 1], "value_at_risk": 0}, "mean return"),
    ],
)
def test_the_broken_constraint_is_named(problem, decision, expected):
    with pytest.raises(rsaa.InputError, match=expected):
        rsaa.check_decision(problem, decision, RETURNS)


def test_a_solvers_rounding_passes():
    decision = {"weights": [1 + 3e-7, -1e-8], "value_at_risk": 0}
    assert rsaa.check_decision(rsaa.Portfolio(), decision, RETURNS) is None


def verdict(check, *arguments, **options):
    try:
        check(*arguments, **options)
    except rsaa.InfeasibleError as error:
        return str(error)
    return "accepted"


DEMAND = np.array([[20.0, 31], [45, 38], [33, 60]])
LOOSE_SHELF = rsaa.MultiNewsvendor([rsaa.Newsvendor(3, 1, (0, 250))] * 2, capacity=100)
TINY_SHELF = rsaa.MultiNewsvendor([rsaa.Newsvendor(3, 1, (0, 250e-10))] * 2, capacity=100e-10)
CHARGE = rsaa.Bilinear(
    [rsaa.Piece(x=[1, 30], xi=[1, 1])],
    rsaa.Polyhedron(0, [99, 1], [[1, -1e6]], at_most=0, integer=[False, True]),
    (0, 250),
)
SELLER = rsaa.TwoStage(  # must ship all of the first column, from stock
    feasible=rsaa.Polyhedron(0),
    support=(0, 250),
    first_cost=[1],
    recourse_cost=[1],
    technology=[[1], [0]],
    recourse=[[-1], [1]],
    sense=">=",
    rhs_xi=[[0, 0], [1, 0]],
)


def weights(*values):
    return {"weights": values, "value_at_risk": 0}


@pytest.mark.parametrize("route", [None, "program", "cutting-planes"])
@pytest.mark.parametrize(
    ("problem", "decision", "data", "expected"),
    [
        (SHELF, {"order": [30.0000005, 70]}, DEMAND, "accepted"),
        (SHELF, {"order": [30.00001, 1]}, DEMAND, "order[0] is 30.00001"),
        (LOOSE_SHELF, {"order": [30, 70.00005]}, DEMAND, "accepted"),
        (LOOSE_SHELF, {"order": [-1e-7, 0]}, DEMAND, "accepted"),
        (LOOSE_SHELF, {"order": [30, 70.001]}, DEMAND, "the capacity"),
        (TINY_SHELF, {"order": [30e-10, 70.00005e-10]}, DEMAND * 1e-10, "accepted"),
        (TINY_SHELF, {"order": [30e-10, 80e-10]}, DEMAND * 1e-10, "the capacity"),
        (rsaa.Portfolio(), weights(1 + 3e-7, -1e-8), RETURNS, "accepted"),
        (rsaa.Portfolio(), weights(0.5, 0.5000005), RETURNS, "accepted"),
        (rsaa.Portfolio(), weights(0.5, 0.5001), RETURNS, "the budget"),
        (CHARGE, {"x": [0.4, 5e-7]}, DEMAND, "constraint 0"),
        (SELLER, {"x": 45 - 1e-9}, DEMAND, "accepted"),
        (SELLER, {"x": 40}, DEMAND, "data[1] = (45, 38)"),
    ],
)
def test_there_is_one_verdict(problem, decision, data, expected, route):
    assert expected in verdict(rsaa.check_decision, problem, decision, data)
    assert expected in verdict(rsaa.evaluate, problem, data, rsaa.SAA(), decision, route=route)
    if problem is SELLER or expected == "accepted":
        assert expected in verdict(problem.cost, decision, data)


def test_the_part_of_a_decision_that_is_given_is_checked():
    solution = rsaa.evaluate(rsaa.Portfolio(), RETURNS, rsaa.SAA(), {"weights": [0.5, 0.5000005]})
    assert solution.bound == pytest.approx(0.02, rel=1e-5)
    with pytest.raises(rsaa.InfeasibleError, match="the budget"):
        rsaa.evaluate(rsaa.Portfolio(), RETURNS, rsaa.SAA(), {"weights": [0.5, 0.6]})


def test_rounding_is_removed_but_any_decision_is_priced():
    assert ITEM.cost({"order": 30.0000005}, [30]).item() == 0
    assert ITEM.cost({"order": -5.5}, [30]).item() == 3 * 35.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_what_solve_returns_passes(seed):
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.integers(-9, 12)
    demand, item = rng.uniform(0, unit, (12, 3)), rsaa.Newsvendor(4, 1, (0, unit))
    shelf = rsaa.MultiNewsvendor([item] * 3, capacity=unit * (seed % 2))
    returns = rng.normal(0.01, 0.05, (30, 4))
    fund = rsaa.Portfolio(max_weight=0.4, min_return=returns.mean() + 1e-4)
    cones = rsaa.Marginals([rsaa.CramerVonMises()] * 3)
    for problem, data, method in [(shelf, demand, cones), (fund, returns, rsaa.SAA())]:
        for route in (None, "program", "cutting-planes"):
            decision = rsaa.solve(problem, data, method, route=route).decision
            assert verdict(rsaa.check_decision, problem, decision, data) == "accepted"
    decision = rsaa.solve(shelf, demand, rsaa.Sequential()).decision
    assert verdict(rsaa.check_decision, shelf, decision, demand) == "accepted"
