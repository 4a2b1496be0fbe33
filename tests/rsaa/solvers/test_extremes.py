"""Numbers far from the rest give the right answer or an error, never a wrong answer."""

import math

import highspy
import numpy as np
import pytest
from cases import GENERAL_ROUTES

import rsaa
from rsaa.solvers import highs
from rsaa.solvers.program import Program

pytestmark = pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
DEMAND = np.array([96.0, 131, 58, 112, 170, 84, 103, 77, 145, 119])
PIECES = [rsaa.Piece(x=[-4, 1], xi=4), rsaa.Piece(x=[1, 1], xi=-1)]
SETS = {
    "row": lambda far: rsaa.Polyhedron(0, [math.inf, 1], [[1, 1]], -far, far),
    "bounds": lambda far: rsaa.Polyhedron([-far, 0], far),
    "whole": lambda far: rsaa.Polyhedron([-far, 0], far, integer=True),
}


@pytest.mark.slow
@pytest.mark.parametrize("route", GENERAL_ROUTES)
@pytest.mark.parametrize("name", SETS)
def test_a_slack_limit_changes_nothing(name, route):
    def bound(far):
        problem = rsaa.Bilinear(PIECES, SETS[name](far), (0, 250))
        return rsaa.solve(problem, DEMAND, rsaa.KS(), route=route).bound

    assert [bound(far) for far in (1e9, 1e19, 1e30)] == pytest.approx([bound(1e3)] * 3)


@pytest.mark.parametrize("route", [None, *GENERAL_ROUTES])
def test_a_vast_capacity_changes_nothing(route):
    problem = rsaa.MultiNewsvendor([rsaa.Newsvendor(4, 1, (0, 250))] * 2, 1e20)
    solution = rsaa.solve(problem, np.column_stack([DEMAND, DEMAND]), rsaa.SAA(), route=route)
    assert solution.bound == pytest.approx(2 * 48)


def test_an_oracle_between_vast_bounds():
    square = rsaa.Oracle(lambda x, v: (x[0] - v) ** 2, lambda x, v: 2 * (x - v), peak="ends")
    problem = rsaa.Convex([square], rsaa.Polyhedron(-1e20, 1e20), (0, 250))
    assert rsaa.solve(problem, DEMAND, rsaa.SAA()).bound == pytest.approx(DEMAND.var())


@pytest.mark.parametrize(("route", "far"), [("program", 1e21), ("cutting-planes", 1e10)])
def test_a_far_limit_that_binds_is_kept(route, far):
    problem = rsaa.Bilinear([rsaa.Piece(x=[-1, 1], xi=1)], rsaa.Polyhedron(0, [far, 1]), (0, 250))
    solution = rsaa.solve(problem, DEMAND, rsaa.SAA(), route=route)
    assert solution.decision["x"][0] == pytest.approx(far)


@pytest.mark.parametrize("high", [1e19, 1e30])
def test_wasserstein_on_a_vast_support(high):
    problem = rsaa.Bilinear(PIECES, rsaa.Polyhedron(0), (0, high))
    assert rsaa.solve(problem, DEMAND, rsaa.Wasserstein(3.0)).bound == pytest.approx(48 + 4 * 3)


@pytest.mark.parametrize("route", GENERAL_ROUTES)
@pytest.mark.parametrize("big", [1e4, 1e9, 1e12, 1e20])
def test_a_big_m_never_gives_stock_without_its_fixed_charge(route, big):
    pieces = [rsaa.Piece(x=[-4, 30], xi=4), rsaa.Piece(x=[1, 30], xi=-1)]
    feasible = rsaa.Polyhedron(0, [math.inf, 1], [[1, -big]], at_most=0, integer=[False, True])
    problem = rsaa.Bilinear(pieces, feasible, (0, 250))
    try:
        assert rsaa.solve(problem, DEMAND, rsaa.SAA(), route=route).bound == pytest.approx(78)
    except rsaa.SolverError as error:
        assert big > 1e4 and "big M" in str(error)


def test_whole_decisions_with_a_cone_and_no_worst_case():
    pieces = [rsaa.Piece(x=-2, xi=[2, 2]), rsaa.Piece(x=1, xi=[-1, -1])]
    problem = rsaa.Bilinear(pieces, rsaa.Polyhedron(0, 5, integer=True), (0, 3))
    data, method = 3 * np.random.default_rng(0).random((10, 2)), rsaa.Wasserstein(0.1, norm=2)
    bounds = [rsaa.evaluate(problem, data, method, {"x": x}).bound for x in range(6)]
    solution = rsaa.solve(problem, data, method)
    assert solution.decision["x"] == np.argmin(bounds)
    assert solution.bound == pytest.approx(min(bounds))


def small_form(coefficient=1.0, least=2.0):
    program = Program()
    x = program.variables(2, 0)
    program.require(x.dot(np.array([coefficient, 1.0])) - least)
    return program.form(x.sum() + 7)


def test_what_highs_refuses_is_an_error():
    with pytest.raises(rsaa.SolverError, match="take the program"):
        highs.Solver(small_form(1e16))
    with pytest.raises(rsaa.SolverError, match="no_such_option"):
        highs.Solver(small_form(), no_such_option=1)
    with pytest.raises(rsaa.SolverError, match="add a row"):
        highs.Solver(small_form()).add_rows(np.array([[1e16, 1]]), np.ones(1))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_file_holds_the_program_or_is_left_alone(tmp_path, suffix):
    path = tmp_path / f"program{suffix}"
    highs.write(small_form(), ["a"], path, maximise=True)
    for form, names in [
        (small_form(1e15), []),
        (small_form(1e-13), []),
        (small_form(least=1e20), []),
        (small_form(), ["a", "a"]),
    ]:
        with pytest.raises(rsaa.InputError):
            highs.write(form, names, path)
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(path))
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(-9)
