"""Each message about a support or a ceiling is provoked, and then followed."""

import math
from dataclasses import replace

import numpy as np
import pytest

import rsaa
from rsaa.problems.recourse import rules

DEMAND = np.random.default_rng(0).uniform(10, 40, 30)
# Build up to 50 at 1, and buy up to 20 more at 5.
PLANT = rsaa.TwoStage(
    feasible=rsaa.Polyhedron(0, 50),
    support=(0, 100),
    first_cost=[1],
    recourse_cost=[5],
    technology=[[1]],
    recourse=[[1]],
    sense=">=",
    rhs_xi=[1],
    recourse_upper=20,
)


def refusal(problem, data, match, **options):
    with pytest.raises(rsaa.InputError, match=match) as caught:
        rsaa.solve(problem, data, rsaa.Sequential(**options))
    return str(caught.value)


def bounded(problem, data, truth=None, **options):
    """Checks that the bound is exact, and above the decision's cost under the law `truth`."""
    solution = rsaa.solve(problem, data, rsaa.Sequential(alpha=0.01, **options))
    true_cost = problem.cost(solution.decision, data if truth is None else truth).mean()
    assert solution.guarantee == "finite-sample"
    assert true_cost - 1e-9 <= solution.bound < math.inf


@pytest.mark.slow
@pytest.mark.parametrize("high", [100, math.inf])
def test_an_infeasible_second_stage_is_relaxed_or_its_support_narrowed(high):
    problem, truth = replace(PLANT, support=(0, high)), np.linspace(10, 40, 50)
    said = refusal(problem, DEMAND, "infeasible .* at the point .* constraint 0 .* is missed by")
    assert "your own" not in said
    assert all(advice in said for advice in ("slack variable at a penalty", "narrow the support"))
    bounded(replace(problem, support=(0, 60)), DEMAND, truth)
    slack = replace(problem, recourse=[[1, 1]], recourse_cost=[5, 99], recourse_upper=[20, np.inf])
    if high == math.inf:
        assert "your own" not in refusal(slack, DEMAND, "Give the support finite ends")
    bounded(replace(slack, support=(0, 100)), DEMAND, truth)


@pytest.mark.slow
@pytest.mark.parametrize("high", [100, math.inf])
def test_an_own_ceiling_does_not_make_an_infeasible_second_stage_exact(high):
    problem, own = replace(PLANT, support=(0, high)), rsaa.Sequential(ceiling=150)
    with pytest.warns(rsaa.RsaaWarning, match="your ceiling fails on the support"):
        assert rsaa.solve(problem, DEMAND, own).guarantee == "approximate"
    with pytest.warns(rsaa.RsaaWarning):
        assert rsaa.evaluate(problem, DEMAND, own, {"x": 40}).guarantee == "approximate"
    bounded(replace(PLANT, support=(0, 60)), DEMAND, ceiling=150)


def test_the_refusal_uses_a_models_own_name_for_the_constraint():
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.d, m.x, m.y = pyo.Param(mutable=True), pyo.Var(bounds=(0, 30)), pyo.Var(bounds=(0, 10))
    m.serve, m.cost = pyo.Constraint(expr=m.x + m.y >= m.d), pyo.Objective(expr=m.x + 2 * m.y)
    problem = rsaa.PyomoModel(m, m.d, (0, 50), recourse=m.y)
    refusal(problem, [10, 20, 35, 30], "at the point 50: .*serve.* is missed by 10")


@pytest.mark.slow
def test_whole_recourse_in_a_box_is_given_the_values_of_each_column():
    rows, d = np.random.default_rng(0).integers(0, 2, (10, 14)), 14
    problem = replace(
        PLANT,
        support=(0, 1),
        recourse_cost=np.ones(d),
        technology=np.zeros((d, 1)),
        recourse=np.eye(d),
        rhs_xi=np.eye(d),
        sense="==",
        recourse_integer=True,
    )
    assert "your own" not in refusal(problem, rows, r"one Values\(\[...\]\) for each column")
    bounded(replace(problem, support=[rsaa.Values([0, 1])] * d), rows)


@pytest.mark.slow
def test_each_way_out_where_no_rule_is_found():
    """Whole trucks carry 2, with at most 2 to spare. No one number of them serves every demand."""
    problem = replace(
        PLANT,
        support=(0, 40),
        technology=[[0]],
        recourse=[[2, -1]],
        recourse_cost=[1, 0],
        sense="==",
        recourse_upper=[np.inf, 2],
        recourse_integer=[True, False],
    )
    rows = DEMAND[:10].round()
    said = refusal(problem, rows, "no affine recourse rule")
    assert all(advice in said for advice in ("slack", "Values", "ceiling of your own"))
    bounded(replace(problem, support=rsaa.Values(range(41))), rows)
    bounded(problem, rows, ceiling=20)
    slack = {"recourse": [[2, -1, -1]], "recourse_cost": [1, 0, 9], "recourse_integer": [1, 0, 0]}
    slack = replace(problem, recourse_upper=[np.inf, 2, np.inf], **slack)
    refusal(replace(slack, support=(0, math.inf)), rows, "Give the support finite ends")
    bounded(slack, rows)


def test_a_rule_too_large_gives_way_to_a_list_of_rows(monkeypatch):
    monkeypatch.setattr(rules, "_MAX_SIZE", 0)
    problem = replace(PLANT, recourse=[[1, -1]], recourse_cost=[5, 1], recourse_upper=np.inf)
    problem = replace(
        problem, sense="==", recourse_cost_xi=[[0.01], [-0.01]], recourse_xi=[[[0.01], [0]]]
    )
    refusal(problem, DEMAND.round(), "of this size. List the possible rows")
    bounded(replace(problem, support=rsaa.Values(range(41))), DEMAND.round())


def test_a_check_that_fails_beside_a_big_number_passes_without_it():
    """Whole crates of a vast size would have to hold the last ten-billionth of a crate."""

    def crates(size):
        whole = {"recourse_integer": True, "recourse_upper": np.inf}
        return replace(PLANT, support=(0, size + 1), technology=[[0]], recourse=[[size]], **whole)

    try:
        assert crates(1e10).formulate().ceiling(np.zeros(1)) >= 10
    except rsaa.UnsupportedError as error:
        assert "Bring any big M or penalty nearer" in str(error)
    assert crates(100).formulate().ceiling(np.zeros(1)) == 10


def test_a_second_stage_whose_cost_runs_away_is_bounded():
    problem = replace(PLANT, support=(0, 60), recourse_cost=[-1], recourse_upper=np.inf)
    with pytest.raises(rsaa.InputError, match="Give the recourse variables finite bounds"):
        problem.cost({"x": 40}, DEMAND)
    bounded(replace(problem, recourse_upper=20), DEMAND)


def test_a_linear_cost_that_grows_is_given_finite_ends():
    for make in (
        lambda high: rsaa.Newsvendor(4, 1, (0, high)),
        lambda high: rsaa.Bilinear([rsaa.Piece(xi=1, x=1)], rsaa.Polyhedron(0, 1), (0, high)),
    ):
        assert "your own" not in refusal(make(math.inf), DEMAND, "Give the support finite ends")
        bounded(make(40), DEMAND)


def square(support, **oracle):
    value, gradient = lambda x, v: np.sum((x - v) ** 2), lambda x, v: [2 * np.sum(x - v)]
    return rsaa.Convex([rsaa.Oracle(value, gradient, **oracle)], rsaa.Polyhedron(0, 1), support)


def farther_end(x, low, high, tilt):
    return np.where(abs(x - low) > abs(x - high), low, high)


@pytest.mark.slow
def test_what_an_oracle_lacks_is_supplied():
    rows, once = np.random.default_rng(0).random((8, 13)), {"shuffles": 1}
    one, two, many = rows[:, 0], rows[:, :2], (np.zeros(13), 1)
    refusal(square((0, 1)), one, "Give each Oracle a `peak`, or give a ceiling of your own")
    bounded(square((0, 1), peak="ends"), one, **once)
    refusal(square((0, 1)), one, "correct it", ceiling=0.01)
    bounded(square((0, 1)), one, ceiling=1, **once)
    refusal(square((0, 1), peak=lambda x, *_: x), one, "check each Oracle's `peak`")
    bounded(square((0, 1), peak=farther_end), one, **once)
    refusal(square((0, np.inf), peak="ends"), one, "needs `growth`")
    refusal(square((0, np.inf), peak="ends", growth=lambda x, way: 1e9), one, "finite ends")
    refusal(square(([0, 0], np.inf), peak="ends"), two, "Give it finite ends")
    bounded(square(([0, 0], 1), peak="ends"), two, **once)
    refusal(square(many, peak="ends"), rows, "Give `peak` as a function")
    bounded(square(many, peak=farther_end), rows, **once)


def test_a_support_that_is_wrong_is_put_right():
    with pytest.raises(rsaa.InputError, match=r"must be \(low, high\)"):
        replace(PLANT, support=60)
    refusal(replace(PLANT, support=(0, 30)), DEMAND, "Correct the data or widen the support")
    bounded(replace(PLANT, support=(0, 60)), DEMAND)
    two = {"rhs_xi": [[1, 1]], "support": [(0, 40), rsaa.Values([0, 9])]}
    with pytest.raises(rsaa.InputError, match=r"give one Values.* for each"):
        replace(PLANT, **two | {"support": two["support"][1:]})
    bounded(replace(PLANT, **two), np.column_stack([DEMAND, 9 * (DEMAND > 30)]))


def test_rows_are_unsorted_and_the_method_is_used_alone():
    shop = rsaa.Newsvendor(4, 1, (0, 40))
    with pytest.warns(rsaa.RsaaWarning, match="pass them in the order in which they came"):
        rsaa.solve(shop, np.sort(DEMAND), rsaa.Sequential())
    with pytest.raises(rsaa.UnsupportedError, match=r"draws no region.*takes Sequential\(\)"):
        rsaa.solve(shop, DEMAND, rsaa.Marginals([rsaa.Sequential()]))
    bounded(shop, DEMAND, np.linspace(10, 40, 50))
