"""A written counterpart, read and solved by HiGHS, gives the bound and the decision."""

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import rsaa

DEMAND = np.array([96, 131, 58, 112, 170, 84, 103, 77, 145, 119.0])


@pytest.fixture(params=[".lp", ".mps"])
def path(request, tmp_path):
    return tmp_path / f"counterpart{request.param}"


def fleet(names=("van", "truck"), sign=1, big=10, hired=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    m.demand, m.hired = pyo.Param(mutable=True), pyo.Var(domain=hired)
    van, truck = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in names)
    m.add_component(names[0], van)
    m.add_component(names[1], truck)
    m.drivers = pyo.Constraint(expr=van + truck <= 4)
    m.parking = pyo.Constraint(expr=big * van + truck <= 3 * big)
    m.carry = pyo.Constraint(expr=15 * van + 45 * truck + m.hired >= m.demand)
    m.cost = pyo.Objective(expr=sign * (20 * van + 55 * truck + 4 * m.hired + 7), sense=sign)
    return rsaa.PyomoModel(m, m.demand, (0, 250), recourse=m.hired)


def check_round_trip(problem, data, method, path):
    columns = rsaa.write_counterpart(problem, data, method, path)
    solution, reader = rsaa.solve(problem, data, method), highspy.Highs()
    reader.silent()
    reader.readModel(str(path))
    reader.run()
    assert reader.getObjectiveValue() == pytest.approx(solution.bound, rel=1e-6)
    values = dict(zip(reader.getLp().col_names_, reader.getSolution().col_value, strict=True))
    for name, part in solution.decision.items():
        assert [values[column] for column in columns[name]] == pytest.approx(part, abs=1e-6)
    return [part[0] for part in columns.values()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (("αβ", "βγ"), ["___1(0)", "___2(0)"]),
        (("a-b", "a_b"), ["a_b_1(0)", "a_b_2(0)"]),
        (("2nd", "e1"), ["_2nd(0)", "e1(0)"]),
        (("free", "dual_2"), ["free(0)", "dual_2(0)"]),
        (("v" * 300, "end"), ["v" * 230 + "(0)", "end(0)"]),
    ],
)
def test_any_names_give_distinct_columns(names, columns, path):
    assert check_round_trip(fleet(names), DEMAND, rsaa.KS(), path) == columns


def test_a_profit_is_maximised(path):
    check_round_trip(fleet(sign=-1), DEMAND, rsaa.KS(), path)
    assert rsaa.solve(fleet(sign=-1), DEMAND, rsaa.KS()).bound == pytest.approx(-317.319, abs=1e-3)


def test_labelled_limits_land_on_their_assets(path):
    returns = pd.DataFrame({"risky": [0.10, -0.10] * 10, "safe": [0.01, -0.01] * 10})
    portfolio = rsaa.Portfolio(max_weight=pd.Series({"safe": 0.2, "risky": 1.0}))
    check_round_trip(portfolio, returns, rsaa.SAA(), path)


@pytest.mark.parametrize(
    ("problem", "scale", "message"),
    [
        (lambda: fleet(big=1e15), 1, "make a big M smaller"),
        (lambda: rsaa.Newsvendor(4, 1, (0, 250e-13)), 1e-13, "within a solver's tolerance"),
        (lambda: fleet(hired=pyo.NonNegativeIntegers), 1, "whole-number recourse"),
    ],
)
def test_what_a_file_would_spoil_is_refused(problem, scale, message, path):
    path.write_text("earlier")
    with pytest.raises(rsaa.InputError, match=message):
        rsaa.write_counterpart(problem(), DEMAND * scale, rsaa.KS(), path)
    assert path.read_text() == "earlier"


@pytest.mark.parametrize("method", [rsaa.Sequential(), rsaa.TwoSampleSAA()])
def test_a_method_with_no_counterpart_is_refused(method, path):
    with pytest.raises(rsaa.UnsupportedError):
        rsaa.write_counterpart(fleet(), DEMAND, method, path)
    assert not path.exists()
