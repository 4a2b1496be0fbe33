"""Checks a reading against Pyomo's own evaluation of the model, at a few seeded points."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rsaa.arrays import Array, Mask
from rsaa.errors import UnsupportedError
from rsaa.problems.linear import LinearProgram, Terms
from rsaa.problems.pyomo_model.components import holding
from rsaa.problems.pyomo_model.reader import Reading, comparisons
from rsaa.support import Domain

# A value, and the size of the terms that it was summed from.
_Sum = tuple[float, float]
_AGREEMENT = 1e-7  # as a share of those sizes
# Terms that cancelled in the reading still leave their rounding in Pyomo's sum. This share of the
# observation's size allows for them.
_CANCELLED = 0.01
# The trial points stand in for an infinite end of the support with the first, and stay within the
# second, beyond which the other terms would be lost in rounding.
_FAR, _FARTHEST = 1e3, 1e6


def check(
    model: Any, costs: list[Any], parameters: list[Any], reading: Reading, domain: Domain
) -> None:
    """Refuse the model unless each cost, slack and bound is what Pyomo finds it to be."""
    program, rng = reading.program, np.random.default_rng(0)
    variables = [*reading.x, None, *reading.y]
    active = model.component_data_objects(pyo.Constraint, active=True)
    constraints = [(constraint, comparisons(constraint)) for constraint in active]
    bounds = np.array([owner.ctype is pyo.Var for owner in reading.owners], dtype=bool)
    fixed = np.array([1.0 if v is None else v.value if v.fixed else np.nan for v in variables])
    low = np.nan_to_num(domain.hull.lower, neginf=-_FAR).clip(-_FARTHEST, _FARTHEST)
    high = np.nan_to_num(domain.hull.upper, posinf=_FAR).clip(-_FARTHEST, _FARTHEST)
    # An uncertain bound may bind only near one end of the support.
    for least, most in ((0.0, 0.05), (0.05, 0.95), (0.95, 1.0)):
        xi = low + (high - low) * rng.uniform(least, most, len(low))
        z = np.where(np.isnan(fixed), rng.uniform(0.5, 2, len(fixed)), fixed)
        slacks = defaultdict(list)
        for owner, slack in zip(reading.owners, _sums(program.rows, xi, z), strict=True):
            slacks[id(owner)].append(slack)
        with holding([*parameters, *variables], [*xi.tolist(), *z.tolist()]):
            for cost, value in zip(costs, _sums(program.costs, xi, z), strict=True):
                _compare("the cost", [value], _cost(cost))
            for constraint, pairs in constraints:
                _compare(constraint, slacks[id(constraint)], _slacks(pairs))
            for variable, ours in zip(variables, _margins(program, xi, z, bounds), strict=True):
                if variable is not None and not variable.fixed:
                    _compare(variable, ours, _bounds(variable))


def _sums(terms: Terms, xi: Array, z: Array) -> list[_Sum]:
    values = terms.at(xi, z)
    sizes = terms.sums(abs(values)) + _CANCELLED * max(abs(xi).max(), 1.0)
    return list(zip(terms.sums(values).tolist(), sizes.tolist(), strict=True))


def _margins(program: LinearProgram, xi: Array, z: Array, bounds: Mask) -> Iterator[list[_Sum]]:
    """How far each variable is above its tightest lower bound, and below its upper one."""
    rows = program.rows.only(bounds)
    slacks, own = rows.sums(rows.at(xi, z)), rows.column != program.one
    margins = np.column_stack([z - program.lower, program.upper - z])
    side = np.where(rows.value[own] > 0, 0, 1)  # a lower bound, or an upper one
    np.minimum.at(margins, (rows.column[own], side), slacks[rows.row[own]])
    size = max(abs(xi).max(), 1.0)
    return ([(each, size) for each in pair if each < math.inf] for pair in margins.tolist())


def _cost(cost: Any) -> Iterator[_Sum]:
    yield pyo.value(cost), 0.0


def _slacks(pairs: list[tuple[Any, Any]]) -> Iterator[_Sum]:
    for pair in pairs:
        low, high = map(pyo.value, pair)
        if high - low != math.inf:
            yield high - low, abs(low)


def _bounds(variable: Any) -> Iterator[_Sum]:
    for sign, bound in zip((1, -1), variable.bounds, strict=True):
        if bound is not None:
            yield sign * (variable.value - bound), abs(bound)


def _compare(owner: Any, ours: list[_Sum], evaluation: Iterator[_Sum]) -> None:
    try:
        theirs = list(evaluation)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise UnsupportedError(f"Pyomo cannot evaluate {owner}: {error}") from None
    if len(ours) != len(theirs) or not all(
        abs(mine - other) <= _AGREEMENT * (size + other_size)
        for (mine, size), (other, other_size) in zip(ours, theirs, strict=True)
    ):
        raise UnsupportedError(
            f"{owner} could not be read faithfully: at a trial point Pyomo finds "
            f"{[value for value, _ in theirs]} where the reading has {[value for value, _ in ours]}"
            ". Write it as a plain sum of terms, none of them infinite"
        )
