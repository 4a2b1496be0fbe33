"""Worst cases straight from the definitions: a distribution on a grid, found by CVXPY."""

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize_scalar


def ks_worst_case(data, threshold, low, high, cost, moment=None):
    """Each observation stands twice in the grid, just inside the cell on either side."""
    edges = np.concatenate([[low], np.sort(data), [high]])
    grid = np.linspace(edges[:-1], edges[1:], 9, axis=1)
    masses, n = cp.Variable(grid.shape, nonneg=True), len(data)
    z = cp.cumsum(cp.sum(masses, axis=1))
    rules = [z[n] == 1, cp.abs(z[:n] - (np.arange(n) + 0.5) / n) <= threshold - 0.5 / n]
    if moment is not None:
        rules.append(cp.abs(cp.sum(cp.multiply(masses, abs(grid))) - abs(data).mean()) <= moment)
    gain = cp.sum(cp.multiply(masses, np.vectorize(cost)(grid)))
    return cp.Problem(cp.Maximize(gain), rules).solve(cp.CLARABEL)


def least(function, low, high):
    """The minimum of a convex function of one variable."""
    found = minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-7})
    return min(found.fun, function(low), function(high))
