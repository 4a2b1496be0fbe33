"""A problem with no feasible decision says which constraint fails, and where."""

import pickle

import numpy as np
import pytest

import rsaa
from rsaa.problems.linear import LinearProgram, Terms
from rsaa.problems.recourse.infeasibility import no_recourse
from rsaa.support import Domain

ROUTES = [None, "program", "cutting-planes"]


def plant(**changes):
    """Build up to 30 at 1, and buy in up to 10 at 2. Constraint 1 serves the demand."""
    fields = {
        "feasible": rsaa.Polyhedron(0, 30),
        "support": (0, 50),
        "first_cost": [1],
        "recourse_cost": [2],
        "technology": [[1], [1]],
        "recourse": [[0], [1]],
        "sense": ">=",
        "rhs_xi": [0, 1],
        "recourse_upper": 10,
    }
    return rsaa.TwoStage(**fields | changes)


def stage_of(problem):
    return problem.formulate().costs[0].pieces[0]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("method", [rsaa.SAA(), rsaa.KS()])
def test_the_row_that_no_decision_serves_is_named(method, route):
    expected = r"no decision .* row data\[2\] = 45: .*constraint 1 .* is missed by 5\. "
    with pytest.raises(rsaa.InfeasibleError, match=expected) as caught:
        rsaa.solve(plant(), [10, 20, 45, 30], method, route=route)
    assert "narrow" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_whole_number_recourse_is_explained_too():
    with pytest.raises(
        rsaa.InfeasibleError, match=r"data\[1\] .* constraint 1 .* missed by 0.5\. "
    ):
        rsaa.solve(plant(recourse_integer=True), [10, 40.5], rsaa.SAA())


def test_a_point_of_the_support_is_named_where_the_rows_can_be_served():
    with pytest.raises(rsaa.InfeasibleError, match=r"point 50 of the support: .* missed by 10\. "):
        rsaa.solve(plant(), [10, 20, 35, 30], rsaa.KS())


@pytest.mark.parametrize("route", ROUTES)
def test_rows_that_clash_only_together_are_both_named(route):
    exact = plant(sense=[">=", "=="])  # x must lie within 10 below every demand
    with pytest.raises(rsaa.InfeasibleError, match=r"\[0\] = 8 and .*\[2\] = 25: .* missed by 7 "):
        rsaa.solve(exact, [8, 15, 25], rsaa.SAA(), route=route)


@pytest.mark.parametrize("route", ROUTES)
def test_a_slack_variable_in_the_named_constraint_mends_it(route):
    slack = plant(recourse=[[0, 0], [1, 1]], recourse_cost=[2, 100], recourse_upper=[10, np.inf])
    solution = rsaa.solve(slack, [10, 20, 45, 30], rsaa.SAA(), route=route)
    assert solution.bound == pytest.approx(30 + (2 * 10 + 100 * 5) / 4)


def test_constraints_of_the_first_stage_that_clash_are_named():
    rows = {"matrix": [[1], [1], [1]], "at_least": [0, 20, 0], "at_most": [99, 99, 10]}
    with pytest.raises(rsaa.InfeasibleError, match=r": constraint 1 .* and constraint 2 "):
        rsaa.solve(plant(feasible=rsaa.Polyhedron(**rows)), [10], rsaa.SAA())


def test_a_cost_that_runs_away_is_not_called_infeasible():
    stage = stage_of(plant(recourse_cost=[-1], recourse_upper=np.inf))
    assert "falls without limit" in no_recourse(stage, np.array([5.0]), np.array([7.0])).fact


def test_a_readers_names_reach_both_stages():
    # z = (x1, x2, 1, y1, y2)
    rows = {
        "budget": {(0, 0): -1, (0, 1): -1, (0, 2): 30},
        "shifts": {(0, 3): -1, (0, 4): -1, (0, 2): 10},
        "serve": {(0, 0): 1, (0, 3): 1, (0, 4): 1, (1, 2): -1},
    }
    program = LinearProgram(
        Terms.of([{(0, 0): 1.0}]),
        Terms.of(list(rows.values())),
        np.zeros(3, dtype=bool),
        np.zeros(5),
        np.full(5, np.inf),
        np.zeros(5, dtype=bool),
        2,
        list(rows),
    )
    feasible, cost = program.stages(Domain.of((0, 50)))
    assert feasible.name(0) == "constraint 'budget'"
    fact = no_recourse(cost.pieces[0], np.array([30.0, 0.0]), np.array([45.0])).fact
    assert fact.endswith("45: constraint 'serve' and constraint 'shifts' cannot hold together")
