"""The portfolio when only means and covariances are known: a small cone program."""

import math

import numpy as np

from rsaa.polyhedron import LinearSet
from rsaa.regions.base import Moments, Worst
from rsaa.routes.answer import Answer, relative_gap
from rsaa.routes.portfolio.weights import fixed_weights, on_simplex
from rsaa.solvers import program as programs

_NOISE = 1e-12  # of a typical return, as a constant column leaves; it would mislead the scaling


def solve(moments: Moments, feasible: LinearSet, tail: float) -> Answer:
    """The worst CVaR is the worst mean loss plus sqrt((1 - tail) / tail) standard deviations."""
    d, reach = len(moments.mean), min(moments.reach, math.sqrt(tail))
    stress = reach + math.sqrt((1 - reach**2) * (1 - tail) / tail)
    sizes, axes = np.linalg.eigh(moments.covariance)
    unit = math.sqrt(sizes[-1]) + float(abs(moments.mean).max()) or 1.0
    root = np.sqrt(sizes.clip(min=0))[:, None] * axes.T
    root[abs(root) < _NOISE * unit] = 0.0
    weights, floor = fixed_weights(feasible), math.inf
    if weights is None:
        program = programs.Program()
        x = feasible.pinned(np.append(np.full(d, np.nan), 0.0)).variables(program)[:d]
        objective = program.norms(x.mapped(root / unit), 1, 2) * stress - x.dot(moments.mean / unit)
        if moments.ball:
            objective += program.norms(x, 1, 2) * (moments.ball / unit)
        outcome = program.minimise(objective)
        weights = on_simplex(x.at(outcome.variables), feasible.lower[:d], feasible.upper[:d])
        floor = outcome.floor * unit
    spread = float(np.linalg.norm(root @ weights))
    loss = moments.ball * float(np.linalg.norm(weights)) - float(moments.mean @ weights)
    beta = loss + spread * (reach + (0.5 - tail) * math.sqrt((1 - reach**2) / (tail * (1 - tail))))
    bound = loss + stress * spread
    gap = relative_gap(bound, floor, unit)
    return Answer(np.append(weights, beta), bound, gap, "structured", [Worst(bound, None)])
