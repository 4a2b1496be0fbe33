"""The front door: what it takes, what it refuses, and what it says then."""

import dataclasses
import datetime
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import EDF_TESTS
from scipy import stats

import rsaa
from rsaa.catalog import METHODS, build_method

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
SHOP, OPEN_SHOP = rsaa.Newsvendor(4, 1, (0, 10)), rsaa.Newsvendor(4, 1, (0, math.inf))
DEMAND = [3, 5, 2, 8, 4, 4]
PAIRS = np.column_stack([DEMAND, DEMAND[::-1]])


def test_any_array_like_gives_the_same_answer():
    forms = [
        tuple(DEMAND),
        np.array(DEMAND, np.int8)[:, None],
        pl.Series(DEMAND),
        pd.Series(DEMAND),
    ]
    forms += [pl.DataFrame({"a": DEMAND}), pd.DataFrame({"a": DEMAND}, dtype="Int64")]
    assert {rsaa.solve(SHOP, form, rsaa.KS()).bound for form in forms} == {
        rsaa.solve(SHOP, DEMAND, rsaa.KS()).bound
    }


def test_a_solution_is_frozen_picklable_and_apart_from_the_data():
    data = np.array(DEMAND, dtype=float)
    solution = rsaa.solve(SHOP, data, rsaa.SAA())
    assert list(data) == DEMAND
    data[:] = 0
    assert list(pickle.loads(pickle.dumps(solution)).worst_case.points) == sorted(set(DEMAND))
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.bound = 0
    with pytest.raises(ValueError, match="read-only"):
        solution.decision["order"][0] = 0


@pytest.mark.slow
def test_a_solve_loads_no_heavy_package():
    code = (
        "import sys, rsaa; rsaa.solve(rsaa.Newsvendor(1, 1, (0, 9)), [1], rsaa.Watson());"
        "print({'ray', 'pyomo', 'polars', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.slow
@pytest.mark.parametrize("name", EDF_TESTS)
def test_the_bound_covers_the_true_cost(name):
    problem, rng = rsaa.Newsvendor(1, 30, (0, 1)), np.random.default_rng(0)
    solutions = [rsaa.solve(problem, rng.random(8), EDF_TESTS[name](0.5)) for _ in range(200)]
    orders = np.array([solution.decision["order"][0] for solution in solutions])
    true_costs = (1 - orders) ** 2 / 2 + 15 * orders**2
    covered = int((np.array([solution.bound for solution in solutions]) >= true_costs).sum())
    assert stats.binomtest(covered, 200, 0.5, alternative="less").pvalue > 0.001


def bilinear(feasible, support=(0, 10), **piece):
    return rsaa.Bilinear([rsaa.Piece(**piece)], feasible, support)


DATED = pl.DataFrame({"day": [datetime.date(2020, 1, 1)] * 2, "a": [0.1, 0.2]})
SQUARE = rsaa.Oracle(lambda x, v: (x[0] - v) ** 2, lambda x, v: 2 * (x - v))
REFUSALS = [
    (lambda: rsaa.solve(SHOP, [], rsaa.KS()), "one row for each"),
    (lambda: rsaa.solve(SHOP, [1, math.nan], rsaa.KS()), r"data\[1, 0\] is nan"),
    (lambda: rsaa.solve(SHOP, [1, "many"], rsaa.KS()), "real numbers"),
    (lambda: rsaa.solve(SHOP, np.ma.masked_equal([1, 2], 2), rsaa.KS()), "masked"),
    (lambda: rsaa.solve(rsaa.Portfolio(), DATED, rsaa.SAA()), "'day' holds dates"),
    (lambda: rsaa.solve(SHOP, [1, 11], rsaa.KS()), r"data\[1, 0\] is 11.*outside the support"),
    (lambda: rsaa.solve(SHOP, PAIRS, rsaa.KS()), "2 columns, but the problem has 1"),
    (lambda: rsaa.solve(SHOP, DEMAND, rsaa.KS), "such as KS()"),
    (lambda: rsaa.solve(SHOP, DEMAND, rsaa.KS(), route="fast"), "route must be"),
    (lambda: rsaa.solve(SHOP, DEMAND, rsaa.KS(threshold=0.01)), "no distribution passes"),
    (lambda: rsaa.solve(SHOP, DEMAND, rsaa.ChiSquare()), "Values"),
    (lambda: rsaa.solve(SHOP, DEMAND, rsaa.LCX(threshold=1), route="structured"), "no structured"),
    (lambda: rsaa.solve(SHOP, DEMAND[:3], rsaa.TwoSampleSAA()), "4 observations"),
    (lambda: rsaa.solve(OPEN_SHOP, [1], rsaa.WithMoment(rsaa.KS())), "2 observations"),
    (lambda: rsaa.solve(rsaa.Portfolio(), PAIRS, rsaa.KS()), "EuclideanLCX"),
    (lambda: rsaa.solve(rsaa.Portfolio(), PAIRS, rsaa.Marginals([rsaa.KS()] * 2)), "sum over"),
    (lambda: rsaa.solve(rsaa.MultiNewsvendor([SHOP] * 2), PAIRS, rsaa.KS()), "Marginals"),
    (
        lambda: rsaa.solve(rsaa.Convex([SQUARE], rsaa.Polyhedron(), (0, 9)), DEMAND, rsaa.KS()),
        "peak",
    ),
    (
        lambda: rsaa.solve(bilinear(rsaa.Polyhedron(0), x=1), DEMAND, rsaa.Scarf()),
        "serve Newsvendor",
    ),
    (lambda: rsaa.evaluate(SHOP, DEMAND, rsaa.KS(), {"amount": 1}), "order"),
    (lambda: rsaa.evaluate(SHOP, DEMAND, rsaa.KS(), {"order": [1, 2]}), "shape"),
    (lambda: rsaa.evaluate(SHOP, DEMAND, rsaa.KS(), {"order": -1}), "own constraints"),
    (lambda: rsaa.evaluate(rsaa.Portfolio(), PAIRS, rsaa.SAA(), {"weights": [0.5, 0.4]}), "budget"),
    (lambda: rsaa.Newsvendor(0, 1, (0, 1)), "backorder must be a number above 0"),
    (lambda: rsaa.Newsvendor(1, 1, None), "voids the guarantee"),
    (lambda: rsaa.Newsvendor(1, 1, (5, 1)), "low end"),
    (lambda: rsaa.KS(alpha=20), "alpha must be"),
    (lambda: rsaa.Marginals([rsaa.KS()] * 5), "add up to 1"),
    (lambda: build_method("kolmogorov", SHOP), "choose from ks, kuiper"),
    (lambda: build_method("ks", SHOP, resamples=9), "its options: alpha, threshold"),
    (lambda: build_method("ks", rsaa.Portfolio()), "here choose from lcx"),
]


@pytest.mark.parametrize(("call", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_bad_input_is_named(call, message):
    with pytest.raises(rsaa.InputError, match=message):
        call()


@pytest.mark.parametrize("test", [rsaa.KS(), rsaa.AndersonDarling()])
@pytest.mark.parametrize("route", [None, "program", "cutting-planes"])
def test_a_problem_without_an_optimum_says_why(route, test):
    with pytest.raises(rsaa.UnboundedError, match=r"Proposition 2.*WithMoment"):
        rsaa.solve(OPEN_SHOP, DEMAND, test, route=route)
    with pytest.raises(rsaa.InfeasibleError, match="no decision satisfies"):
        rsaa.solve(
            bilinear(rsaa.Polyhedron(0, matrix=[1], at_most=-1), x=1), DEMAND, test, route=route
        )
    with pytest.raises(rsaa.InputError, match="falls without limit"):
        rsaa.solve(bilinear(rsaa.Polyhedron(0), cross=-1, x=-1), DEMAND, test, route=route)


@pytest.mark.parametrize("route", ["program", "cutting-planes"])
def test_a_decision_can_remove_the_unbounded_exposure(route):
    hedge = bilinear(rsaa.Polyhedron(0, 2), (0, math.inf), x=50, xi=1, cross=-1)
    solution = rsaa.solve(hedge, DEMAND, rsaa.KS(), route=route)
    assert (solution.decision["x"][0], solution.bound) == pytest.approx((1, 50))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in METHODS if name not in ("delage-ye", "scaled-lcx")]
)
def test_every_named_method_bounds_items_with_a_capacity(name):
    items = [rsaa.Newsvendor(b, 1, rsaa.Values(range(6))) for b in (2, 5)]
    problem, data = (
        rsaa.MultiNewsvendor(items, 5),
        np.random.default_rng(0).binomial(5, 0.5, (40, 2)),
    )
    options = {"resamples": 50} if "lcx" in name else {}
    solution = rsaa.solve(problem, data, build_method(name, problem, **options))
    assert solution.confidence in (0.8, None)
    assert solution.decision["order"].sum() <= 5 + 1e-7
    if not name.startswith("two-sample-saa"):
        assert solution.bound >= problem.cost(solution.decision, data).mean() - 1e-9


def test_names_split_alpha_between_items_and_the_mean():
    method = build_method("ad", rsaa.MultiNewsvendor([SHOP, OPEN_SHOP]), alpha=0.4)
    bounded, unbounded = method.tests
    assert (bounded.alpha, unbounded.test.alpha, unbounded.alpha) == pytest.approx(
        (0.2, 0.15, 0.05)
    )


def test_a_solution_prints_readably_and_keeps_labels_as_text():
    returns = pd.DataFrame({"<b>x": [0.1, -0.1] * 5, "\x1b[31m": [0.01, -0.01] * 5})
    solution = rsaa.solve(rsaa.Portfolio(max_weight=0.8), returns, rsaa.SAA())
    assert str(solution).splitlines()[0].split(maxsplit=1) == [
        "weights",
        r"<b>x: 0.2, '\x1b[31m': 0.8",
    ]
    assert "&lt;b&gt;x: 0.2" in solution._repr_html_()
    many = rsaa.solve(rsaa.MultiNewsvendor([SHOP] * 20), np.ones((9, 20)), rsaa.Sequential())
    assert "1, 1, and 12 more" in str(many)
    assert f"at most {many.bound:.6g} on average, with 80% confidence" in str(many)
