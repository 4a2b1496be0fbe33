"""Methods and checks that the library's tests share."""

import json
from pathlib import Path

import numpy as np
import pytest

import rsaa

REFERENCE = json.loads((Path(__file__).parent.parent / "reference.json").read_text())
ROUTES = ["structured", "program", "cutting-planes"]
GENERAL_ROUTES = ROUTES[1:]
EDF_TESTS = {
    "ks": rsaa.KS,
    "kuiper": rsaa.Kuiper,
    "cvm": rsaa.CramerVonMises,
    "watson": rsaa.Watson,
    "ad": rsaa.AndersonDarling,
    "berk-jones": rsaa.BerkJones,
}
TESTS = EDF_TESTS | {
    "chi-square": rsaa.ChiSquare,
    "g": rsaa.GTest,
    "lcx": rsaa.LCX,
    "euclidean-lcx": rsaa.EuclideanLCX,
}


def check_worst_case(problem, data, test, solution, rel=1e-6):
    """The worst case is a distribution, passes the test, and costs what the bound says."""
    worst = solution.worst_case
    assert worst.probabilities.min() >= 0
    assert worst.probabilities.sum() == pytest.approx(1, abs=1e-9)
    assert test.contains(data, worst)
    costs = problem.cost(solution.decision, worst.points)
    size = worst.probabilities @ np.abs(costs)
    assert worst.probabilities @ costs == pytest.approx(solution.bound, abs=rel * size)
