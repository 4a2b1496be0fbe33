import itertools

import numpy as np
import pytest

import rsaa
from rsaa.solvers import highs, whole
from rsaa.solvers.program import Program


def stock(first, short, left, demand):
    """Whole orders, and the least mean cost by brute force."""
    one = np.eye(len(first))
    problem = rsaa.TwoStage(
        feasible=rsaa.Polyhedron(0, integer=True), support=(0, 2 * demand.max(axis=0)),
        first_cost=first, recourse_cost=np.r_[short, left], technology=one,
        recourse=np.c_[one, -one], rhs_xi=one,
    )  # fmt: skip
    costs = [
        (first * x + short * (demand - x).clip(0) + left * (x - demand).clip(0)).mean(axis=0)
        for x in np.r_[np.floor(demand), np.ceil(demand)]
    ]
    return problem, np.min(costs, axis=0).sum()


@pytest.mark.parametrize("fraction", [0.0, 0.4])
def test_whole_numbers_in_the_millions_with_wide_costs_reach_the_optimum(fraction):
    demand = np.array([[5e6, 8217721, 4817], [5e6, 3799499, 8873], [5e6, 8751463, 2067]]) + fraction
    costs = np.array([[0, 0.003, 4], [7200, 0.03, 4e7], [7e5, 0, 0]])
    problem, least = stock(*costs, demand)
    assert rsaa.solve(problem, demand, rsaa.SAA()).bound == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_random_wide_orders_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    first = 10 ** rng.uniform(-3, 3, 3)
    short, left = first * 10 ** rng.choice([0.3, 4, 7], 3), first * rng.choice([0, 0.1, 1e3], 3)
    demand = rng.uniform(1, 9, (6, 3)) * 10.0 ** rng.integers(0, 7, 3)
    problem, least = stock(first, short, left, demand)
    assert rsaa.solve(problem, demand, rsaa.SAA()).bound == pytest.approx(least, rel=2e-6)


def test_a_floor_that_a_rounded_point_refutes_is_not_passed_on(monkeypatch):
    honest = highs.Solver.solve

    def stuck_at_five(solver):
        found = honest(solver)
        if not solver._integer:
            return found
        ratio = 5 / found.variables[0]
        return found._replace(
            value=found.value * ratio, floor=found.floor * ratio, variables=found.variables * ratio
        )

    monkeypatch.setattr(highs.Solver, "solve", stuck_at_five)
    program = Program()
    x = program.variables(1, 0, 9, integer=True)
    program.require(x - 1.75)
    found = program.minimise(x)
    assert (found.value, found.floor) == pytest.approx((2, 1.75))


def charged(columns):
    """Each column's shortfall costs 2 a unit, and 500 if there is any."""
    one, none = np.eye(columns), np.zeros((columns, columns))
    return rsaa.TwoStage(
        feasible=rsaa.Polyhedron(0, 100), support=(0, 100), first_cost=np.ones(columns),
        recourse_cost=np.repeat([2, 500], columns), technology=np.r_[one, none],
        recourse=np.block([[one, none], [-one, 1e6 * one]]), sense=">=", rhs_xi=np.r_[one, none],
        recourse_upper=np.repeat([np.inf, 1], columns), recourse_integer=np.repeat([0, 1], columns),
    )  # fmt: skip


def test_a_fixed_charge_is_paid_on_a_shortfall_that_its_big_m_would_hide():
    demand = np.array(list(itertools.product([40, 50.01, 50.001], repeat=2)))
    short = (demand - 50).clip(0)
    expected = 100 + (2 * short + 500 * (short > 0)).sum(axis=1)
    assert charged(2).cost({"x": [50, 50]}, demand) == pytest.approx(expected)


def test_a_leak_that_is_not_sealed_in_time_is_refused(monkeypatch):
    monkeypatch.setattr(whole, "_MAX_BRANCHES", 1)
    with pytest.raises(rsaa.SolverError, match="big M"):
        charged(1).cost({"x": [50]}, [50.001])
