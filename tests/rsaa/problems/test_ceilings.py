"""A second stage's ceiling, against every corner of the support and points inside it."""

import itertools
import math

import numpy as np
import pytest
from two_stages import costs, random_keywords

import rsaa
from rsaa.problems.recourse import ceiling as proofs
from rsaa.problems.recourse import rules

KINDS = [
    ["rhs"],
    ["rhs", "technology", "first_cost"],
    ["recourse_cost"],
    ["rhs", "recourse_cost"],
    ["recourse"],
    ["rhs", "technology", "recourse", "recourse_cost"],
]


def ceiling(keywords, x):
    try:
        return rsaa.TwoStage(**keywords).formulate().ceiling(np.asarray(x, dtype=float))
    except rsaa.UnsupportedError:
        return math.nan


def corners(keywords):
    return np.array(list(itertools.product(*zip(*keywords["support"], strict=True))))


def case(seed, uncertain, **options):
    """The keywords, a decision, and its largest costs at the corners and inside."""
    rng = np.random.default_rng(seed)
    keywords, x = random_keywords(rng, uncertain, **options), rng.integers(0, 9, 3) / 2
    inside = costs(keywords, x, 2 * rng.random((4, 3)))
    return keywords, x, costs(keywords, x, corners(keywords)).max(), inside.max()


@pytest.mark.slow
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("uncertain", KINDS, ids="+".join)
def test_no_point_of_the_support_costs_more(uncertain, integer, seeds=range(3)):
    for seed in seeds:
        complete = seed % 3 > 0
        keywords, x, at_corners, inside = case(seed, uncertain, integer=integer, complete=complete)
        found = ceiling(keywords, x)
        assert not found < max(at_corners, inside) - 1e-5, seed
        assert found < math.inf or not complete, seed
        if not integer and not {"recourse", "recourse_cost"} & set(uncertain):
            assert found == pytest.approx(at_corners, abs=1e-6), seed


@pytest.mark.slow
@pytest.mark.parametrize("rule_size", [0, 10**6], ids=["greedy", "one program"])
@pytest.mark.parametrize("uncertain", [KINDS[1], KINDS[3]], ids="+".join)
def test_rules_stand_in_for_too_many_corners(uncertain, rule_size, monkeypatch, seeds=range(4)):
    for name, value in (("MAX_CORNERS", 1), ("_MAX_RULES", 1)):
        monkeypatch.setattr(proofs, name, value)
    monkeypatch.setattr(rules, "_QUICK_SIZE", rule_size)
    for seed in seeds:
        keywords, x, at_corners, inside = case(seed, uncertain, integer=seed % 4 == 3)
        assert max(at_corners, inside) - 1e-5 <= ceiling(keywords, x) < math.inf, seed


def shared_capacity(d, sense, scale=1.0):
    """Each of d demands is served from x at 1, or from outside at 5."""
    return {
        "feasible": rsaa.Polyhedron(0),
        "support": (np.zeros(d), np.full(d, 3.0 * scale)),
        "first_cost": [2],
        "recourse_cost": [1] * d + [5] * d,
        "technology": [[0]] * d + [[1]],
        "recourse": np.block([[np.eye(d), np.eye(d)], [-np.ones(d), np.zeros(d)]]),
        "rhs_xi": np.eye(d + 1, d),
        "sense": [sense] * d + [">="],
    }


@pytest.mark.parametrize("scale", [1.0, 1e-10, 1e12])
@pytest.mark.parametrize("sense", [">=", "=="])
def test_many_demands_need_only_their_top_corner(sense, scale, monkeypatch):
    monkeypatch.setattr(proofs, "_ruled", None)
    found = ceiling(shared_capacity(30, sense, scale), [50 * scale])
    assert found / scale == pytest.approx(2 * 50 + 50 + 5 * 40)


def test_an_exact_demand_that_can_go_below_zero_is_not_monotone():
    keywords = shared_capacity(2, "==") | {"support": ([-1, 0], [3, 3])}
    assert ceiling(keywords, [1]) == math.inf


def test_many_columns_that_cost_at_both_ends():
    """Each of 20 orders of 1 costs 2 for each unit short, and 3 for each unit over."""
    keywords = {
        "feasible": rsaa.Polyhedron(0),
        "support": (np.zeros(20), np.linspace(1, 4, 20)),
        "first_cost": np.zeros(20),
        "recourse_cost": [2] * 20 + [3] * 20,
        "technology": np.eye(20),
        "recourse": np.hstack([np.eye(20), -np.eye(20)]),
        "rhs_xi": np.eye(20),
    }
    expected = np.maximum(2 * (np.linspace(1, 4, 20) - 1), 3).sum()
    assert ceiling(keywords, np.ones(20)) == pytest.approx(expected)


def two_suppliers(support):
    """Buy one unit at the price xi, or at 10 - xi. That peaks at 5, inside the support."""
    return {
        "feasible": rsaa.Polyhedron(0, 0),
        "support": support,
        "first_cost": [0],
        "recourse_cost": [0, 10],
        "recourse_cost_xi": [1, -1],
        "technology": [[0]],
        "recourse": [[1, 1]],
        "rhs": [1],
    }


@pytest.mark.parametrize(
    ("support", "expected"),
    [((0, 10), 5), ((0, math.inf), 5), ((6, 8), 4), (rsaa.Values([1, 7, 9]), 3)],
)
def test_a_concave_cost_peaks_inside(support, expected):
    assert ceiling(two_suppliers(support), [0]) == pytest.approx(expected)


def test_a_budget_on_the_columns_lowers_the_ceiling():
    budget = rsaa.Polyhedron(0, 3, [[1, 1, 1]], at_most=4)
    assert ceiling(shared_capacity(3, "==") | {"support": budget}, [0]) == pytest.approx(5 * 4)


@pytest.mark.parametrize(
    ("support", "expected"),
    [((0, math.inf), math.inf), ((-math.inf, 3), 2 + 1 + 5 * 2), ((-math.inf, math.inf), math.inf)],
)
def test_unbounded_supports(support, expected):
    keywords = shared_capacity(1, ">=") | {"support": support}
    assert ceiling(keywords, [1]) == pytest.approx(expected)


def test_whole_trucks_cost_most_between_the_corners():
    """Trucks carry 2, and empty space costs 3 a unit: nothing at 0 or 4, but nearly 6 between."""
    keywords = {
        "feasible": rsaa.Polyhedron(0, 0),
        "support": (0, 4),
        "first_cost": [0],
        "recourse_cost": [0, 3],
        "technology": [[0]],
        "recourse": [[2, -1]],
        "rhs_xi": [1],
        "recourse_integer": [True, False],
    }
    assert 6 <= ceiling(keywords, [0]) <= 12 + 1e-6


@pytest.mark.parametrize(("penalty", "idle"), [(1e4, 0.01), (1e5, 0.01), (1e7, 1), (1e12, 1)])
def test_a_vast_penalty_does_not_hide_a_small_cost(penalty, idle):
    keywords = {
        "feasible": rsaa.Polyhedron(0, 100),
        "support": (0, 100),
        "first_cost": [0],
        "recourse_cost": [penalty, idle],
        "technology": [[1], [-1]],
        "recourse": np.eye(2),
        "rhs_xi": [[1], [-1]],
        "sense": ">=",
    }
    assert ceiling(keywords, [100]) == pytest.approx(100 * idle)
    short = 2.0**-30
    expected = max(penalty * short, 100 * idle)
    assert ceiling(keywords, [100 - short]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("short", "expected"), [(0, 3), (1e-13, 3), (1e-9, 3), (1e-5, math.inf)])
def test_a_decision_may_miss_the_edge_of_feasibility_by_a_solvers_tolerance(short, expected):
    keywords = shared_capacity(1, "==") | {"first_cost": [0], "recourse_upper": [math.inf, 0]}
    assert ceiling(keywords, [3 - short]) == pytest.approx(expected)


def test_data_just_past_a_whole_truck_are_not_rounded_down():
    keywords = {
        "feasible": rsaa.Polyhedron(0, 0),
        "support": (0, 4 + 1e-10),
        "first_cost": [0],
        "recourse_cost": [1],
        "technology": [[0]],
        "recourse": [[2]],
        "rhs_xi": [1],
        "sense": ">=",
        "recourse_integer": True,
    }
    assert not ceiling(keywords, [0]) < 3


@pytest.mark.slow
@pytest.mark.parametrize("way", ["points", "greedy", "one program"])
@pytest.mark.parametrize("uncertain", [KINDS[1], KINDS[3], KINDS[4]], ids="+".join)
def test_known_values_of_each_column_against_every_row(uncertain, way, monkeypatch):
    levels = [[0, 2], [0.5, 1, 2], [0, 0.7, 2**0.5]]
    rows = np.array(list(itertools.product(*levels)))
    if way != "points":
        monkeypatch.setattr(proofs, "MAX_CORNERS", 1)
        monkeypatch.setattr(rules, "_QUICK_SIZE", 0 if way == "greedy" else 10**6)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        keywords, x = random_keywords(rng, uncertain, integer=True), rng.integers(0, 9, 3) / 2
        found = ceiling(keywords | {"support": [rsaa.Values(each) for each in levels]}, x)
        truth = costs(keywords, x, rows).max()
        assert truth - 1e-5 <= found < (truth + 1e-5 if way == "points" else math.inf), seed


def clients(d, support):
    """Each unit of demand is served at the site, if it opens for 5, or bought at 2."""
    return {
        "feasible": rsaa.Polyhedron(0, 1, integer=True),
        "support": support,
        "first_cost": [5],
        "recourse_cost": [0] * d + [2] * d,
        "technology": [[0]] * d + [[9]] * d,
        "recourse": np.block([[np.eye(d), np.eye(d)], [-np.eye(d), np.zeros((d, d))]]),
        "rhs_xi": np.eye(2 * d, d),
        "sense": ["=="] * d + [">="] * d,
        "recourse_integer": True,
    }


@pytest.mark.slow
@pytest.mark.parametrize("d", [3, 14, 120])
@pytest.mark.parametrize("values", [[0, 1], [1, 3, 7]], ids=str)
def test_whole_recourse_follows_whole_data_at_any_width(d, values):
    keywords = clients(d, [rsaa.Values(values)] * d)
    assert ceiling(keywords, [1]) == 5
    assert ceiling(keywords, [0]) == 2 * d * max(values)


@pytest.mark.slow
def test_whole_recourse_follows_a_polyhedron_of_whole_numbers():
    support = rsaa.Polyhedron(0, 1, np.ones((1, 14)), at_most=4, integer=True)
    assert ceiling(clients(14, support), [0]) == pytest.approx(2 * 4)


def test_sequential_bounds_many_clients_who_are_present_or_absent():
    problem = rsaa.TwoStage(**clients(25, [rsaa.Values([0, 1])] * 25))
    rows = np.random.default_rng(0).integers(0, 2, (10, 25))
    solution = rsaa.solve(problem, rows, rsaa.Sequential())
    assert (solution.bound, solution.guarantee) == (5, "finite-sample")


@pytest.mark.parametrize("seed", range(4))
def test_yields_in_equations_peak_at_their_ends(seed):
    rng = np.random.default_rng(seed)
    yields = np.zeros((2, 3, 2))
    yields[0, 0, 0] = yields[1, 1, 1] = 1.0
    problem = rsaa.TwoStage(
        feasible=rsaa.Polyhedron(0, 1), support=(0.5, 2), first_cost=[1], technology=[[1], [0]],
        recourse_cost=rng.uniform(-1, 5, 3), recourse=[[0, 0.1, 1], [0.2, 0, -1]], rhs=[9, 7],
        recourse_xi=yields, recourse_upper=[np.inf, np.inf, 2],
    )  # fmt: skip
    grid = np.stack(np.meshgrid(*[np.linspace(0.5, 2, 7)] * 2), axis=-1).reshape(-1, 2)
    worst = problem.cost({"x": 1}, grid).max()
    assert problem.formulate().ceiling(np.ones(1)) == pytest.approx(worst)
