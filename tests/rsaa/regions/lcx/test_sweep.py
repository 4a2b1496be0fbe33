import numpy as np
import pytest

from rsaa.regions.lcx.resamples import resample_weights
from rsaa.regions.lcx.sweep import sweep

N = 900
KINDS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "wild": lambda rng, shape: rng.standard_cauchy(shape),
    "mostly-zero": lambda rng, shape: rng.poisson(0.05, shape).astype(float),
    "constant": lambda rng, shape: np.zeros(shape),
}


@pytest.mark.parametrize("directions", [1, 40])
@pytest.mark.parametrize("kind", KINDS)
def test_the_grid_gives_true_values_and_nearly_the_best(kind, directions):
    projections = KINDS[kind](np.random.default_rng(0), (directions, N))
    projections -= projections.mean(axis=1, keepdims=True)
    weights = resample_weights(0, range(40), N)
    grid = sweep(projections, weights, brief=True)
    hinges = np.maximum(projections[:, None, :] - grid.knots[:, ::8, None], 0)
    assert grid.values[:, ::8] == pytest.approx((hinges * weights[:, None]).sum(axis=2), abs=1e-9)
    best = sweep(projections, weights, brief=False).values.max(axis=1)
    assert grid.values.max(axis=1).mean() == pytest.approx(best.mean(), rel=0.01)
