"""Probabilities on rows, and searches that stop early."""

import numpy as np
import pandas as pd
import pytest
from cases import GENERAL_ROUTES

import rsaa

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
RNG = np.random.default_rng(0)
ROWS, COUNTS = RNG.uniform(0, 10, (12, 2)), RNG.integers(0, 4, 12)
ITEM = rsaa.Newsvendor(4, 1, (0, 10))


def depots(**more):
    keywords = {"feasible": rsaa.Polyhedron(0, 10), "support": (0, 10), "first_cost": [1, 2]}
    keywords |= {"recourse_cost": [5, 4], "technology": [[1, 0.3], [0.2, 1]], "recourse": np.eye(2)}
    return rsaa.TwoStage(**keywords | {"sense": ">=", "rhs_xi": np.eye(2)} | more)


@pytest.mark.slow
@pytest.mark.parametrize("route", [None, *GENERAL_ROUTES])
@pytest.mark.parametrize(
    ("problem", "rows"),
    [
        (ITEM, ROWS[:, 0]),
        (rsaa.MultiNewsvendor([ITEM] * 2, 9), ROWS),
        (rsaa.Portfolio(0.3), ROWS / 100),
        (depots(), ROWS),
        (depots(feasible=rsaa.Polyhedron(0, 10, integer=True)), ROWS),
    ],
)
def test_weights_count_like_repeated_rows(problem, rows, route):
    weighted = rsaa.solve(problem, rows, rsaa.SAA(weights=COUNTS / COUNTS.sum()), route=route)
    repeated = rsaa.solve(problem, rows.repeat(COUNTS, axis=0), rsaa.SAA())
    assert weighted.bound == pytest.approx(repeated.bound, rel=1e-6)


def test_a_row_of_no_weight_needs_no_recourse():
    problem = depots(recourse_upper=0, feasible=rsaa.Polyhedron(0, 5))
    assert rsaa.solve(problem, [[1, 0], [10, 10]], rsaa.SAA(weights=[1, 0])).bound == pytest.approx(
        1
    )


@pytest.mark.parametrize(
    ("weights", "message"),
    [([2, 1], "sum to 1"), ([1.5, -0.5], "below 0"), ([np.nan, 1], "below 0"), ([1], "1 weights")],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(rsaa.InputError, match=message):
        rsaa.solve(ITEM, [3, 4], rsaa.SAA(weights=weights))


def split_market(size=40):
    """Cornuejols and Dawande's market split, with the misses as recourse: no solver finishes it."""
    shares = np.random.default_rng(1).integers(0, 100, (5, size))
    return rsaa.TwoStage(
        feasible=rsaa.Polyhedron(0, 1, integer=True),
        support=(0, 1),
        first_cost=np.zeros(size),
        recourse_cost=np.ones(10),
        technology=shares,
        recourse=np.hstack([np.eye(5), -np.eye(5)]),
        rhs=shares.sum(axis=1) // 2,
        rhs_xi=np.full((5, 1), 0.1),
    )


@pytest.mark.slow
@pytest.mark.parametrize("route", GENERAL_ROUTES)
def test_a_hard_model_stops_with_the_true_cost_of_its_decision(route):
    problem, rows = split_market(), [0, 0.5, 1, 1]
    solution = rsaa.solve(problem, rows, rsaa.SAA(), route=route, time_limit=0.2)
    rsaa.check_decision(problem, solution.decision, rows)
    assert solution.bound == pytest.approx(problem.cost(solution.decision, rows).mean())
    assert solution.gap > 0.01 and "stopped early" in repr(solution)
    bounded = rsaa.solve(problem, rows, rsaa.Sequential(), route=route, time_limit=0.2)
    assert bounded.guarantee == "finite-sample"
    assert bounded.bound >= problem.cost(bounded.decision, rows).min()


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"tolerance": 0.2}])
@pytest.mark.parametrize("route", GENERAL_ROUTES)
@pytest.mark.parametrize("whole", [False, True])
def test_the_gap_of_an_early_stop_covers_the_optimum(whole, route, limit):
    problem = depots(feasible=rsaa.Polyhedron(0, 10, integer=whole))
    best = rsaa.solve(problem, ROWS, rsaa.SAA()).bound
    early = rsaa.solve(problem, ROWS, rsaa.SAA(), route=route, **limit)
    assert early.bound == pytest.approx(problem.cost(early.decision, ROWS).mean())
    assert early.bound * (1 - early.gap) - 1e-6 <= best <= early.bound + 1e-6
    assert early.gap <= limit.get("tolerance", np.inf)


def test_labelled_weights_in_another_order_are_refused():
    demand, weights = pd.Series({"low": 1, "high": 9}), pd.Series({"high": 0.9, "low": 0.1})
    with pytest.raises(rsaa.InputError, match=r"weights\.reindex\(data\.index\)"):
        rsaa.solve(ITEM, demand, rsaa.SAA(weights=weights))
    followed = rsaa.solve(ITEM, demand, rsaa.SAA(weights=weights.reindex(demand.index)))
    assert followed.bound == pytest.approx(0.8)


def test_sequential_says_when_its_fits_were_cut_short():
    rows = np.random.default_rng(2).uniform(0, 10, (100, 2))
    assert rsaa.solve(depots(), rows, rsaa.Sequential(), time_limit=1e-9).gap > 1e-4
    assert rsaa.solve(depots(), rows, rsaa.Sequential(), time_limit=600).gap < 1e-6
