import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

import rsaa

RETURNS = np.random.default_rng(0).normal([0.01, 0.02, 0.03], [0.02, 0.04, 0.08], (80, 3))


def test_sample_cvar_of_losses_from_1_to_10_percent():
    solution = rsaa.solve(rsaa.Portfolio(0.25), -np.arange(1, 11) / 100, rsaa.SAA())
    assert solution.bound == pytest.approx(0.092)
    assert solution.decision["value_at_risk"] == pytest.approx([0.08])


def test_limits_and_a_least_return_match_skfolio():
    problem = rsaa.Portfolio(0.1, min_weight=0.05, max_weight=0.6, min_return=0.02)
    peer = MeanRisk(
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=0.9,
        min_weights=0.05,
        max_weights=0.6,
        min_return=0.02,
    ).fit(RETURNS)
    solution = rsaa.solve(problem, RETURNS, rsaa.SAA())
    assert solution.decision["weights"] == pytest.approx(peer.weights_, abs=1e-5)
    assert solution.bound == pytest.approx(peer.problem_values_["risk"], rel=1e-6)


@pytest.mark.parametrize("method", [rsaa.LCX(threshold=0.05), rsaa.EuclideanLCX(threshold=0.004)])
def test_fixed_weights_get_their_best_value_at_risk(method):
    problem, weights = rsaa.Portfolio(), {"weights": [0.2, 0.5, 0.3]}
    solution = rsaa.evaluate(problem, RETURNS, method, weights)
    assert solution.decision["weights"] == pytest.approx(weights["weights"], abs=1e-15)
    by_program = rsaa.evaluate(problem, RETURNS, method, weights, route="program")
    assert solution.bound == pytest.approx(by_program.bound, rel=1e-6)
    assert solution.bound > rsaa.solve(problem, RETURNS, method).bound


def test_more_assets_than_rows_warns_of_a_thin_tail():
    returns = np.column_stack([np.zeros(2), [[0.1, -0.2, -0.3], [-0.2, 0.1, 0.0]]])
    with pytest.warns(rsaa.RsaaWarning, match="under one"):
        solution = rsaa.solve(rsaa.Portfolio(), returns, rsaa.SAA())
    assert solution.decision["weights"] == pytest.approx([1, 0, 0, 0])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_weight": 0.3}, "cannot sum to 1"),
        ({"min_weight": 0.4}, "cannot sum to 1"),
        ({"min_return": 0.5}, "the best has"),
    ],
)
def test_impossible_limits_are_explained(limits, message):
    with pytest.raises(rsaa.InfeasibleError, match=message):
        rsaa.solve(rsaa.Portfolio(**limits), RETURNS, rsaa.SAA())
