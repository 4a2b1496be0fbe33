"""Turns a Pyomo model into a linear program in (x, 1, y) and the observation."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr

from rsaa.errors import InputError, UnsupportedError
from rsaa.problems.linear import LinearProgram, Row, Terms
from rsaa.problems.pyomo_model.expressions import CONSTANT, Expander, constant


@dataclass(frozen=True, eq=False)
class Reading:
    """A program, and where in the model each part of it came from.

    `owners` has the constraint or bounded variable behind each row, and `reached` says of each
    uncertain parameter whether it was met.
    """

    program: LinearProgram
    x: list[Any]
    y: list[Any]
    owners: list[Any]
    reached: list[bool]


def read(model: Any, costs: list[Any], parameters: list[Any], recourse: list[Any]) -> Reading:
    expander = Expander(parameters)
    for variable in model.component_data_objects(pyo.Var, active=True):
        expander.column(variable)
    cost_rows = [expander.row(cost, "the cost") for cost in costs]
    rows = [
        (row, equal, constraint)
        for constraint in model.component_data_objects(pyo.Constraint, active=True)
        for row, equal in _constraint_rows(expander, constraint)
    ]
    ranges = [(-math.inf, math.inf)]
    for variable in expander.variables[1:]:
        _check_variable(model, variable)
        low, high, uncertain = _bounds(expander, variable)
        ranges.append((low, high))
        rows += [(row, False, variable) for row in uncertain]

    x, y = _stages(expander.variables[1:], recourse)
    order = [*map(expander.column, x), 0, *map(expander.column, y)]
    owners = [owner for _, _, owner in rows]
    lower, upper = np.array(ranges)[order].T
    program = LinearProgram(
        _terms(cost_rows, order, ["the cost"] * len(costs)),
        _terms([row for row, _, _ in rows], order, owners),
        np.array([equal for _, equal, _ in rows], dtype=bool),
        lower,
        upper,
        np.array([each is not None and each.is_integer() for each in [*x, None, *y]]),
        len(x),
        [f"bounds of {each.name}" if each.ctype is pyo.Var else each.name for each in owners],
    )
    reached = [layer + 1 in expander.reached for layer in range(len(parameters))]
    return Reading(program, x, y, owners, reached)


def _stages(variables: list[Any], recourse: list[Any]) -> tuple[list[Any], list[Any]]:
    """x and y, each Var's entries together and in the order of its index.

    A Reference is another name for entries that belong to some Var, so it adds none.
    """
    present, later = set(map(id, variables)), set(map(id, recourse))
    owners = {id(owner): owner for owner in (each.parent_component() for each in variables)}
    ordered = [each for owner in owners.values() for each in owner.values() if id(each) in present]
    x = [each for each in ordered if id(each) not in later]
    if not x:
        raise InputError("the model has no variable to decide before the data are seen")
    return x, [each for each in ordered if id(each) in later]


def _check_variable(model: Any, variable: Any) -> None:
    if getattr(variable, "ctype", None) is not pyo.Var or variable.model() is not model.model():
        raise InputError(f"{variable} is used in the model, but is not one of this model's Vars")
    if not (variable.is_continuous() or variable.is_integer()):
        raise UnsupportedError(f"{variable} must be continuous or integer; use binary Vars")
    if variable.fixed and (variable.value is None or not math.isfinite(variable.value)):
        raise InputError(f"{variable} is fixed, but has no value; give one to fix(...)")


def comparisons(constraint: Any) -> list[tuple[Any, Any]]:
    """The pairs (low, high) that a constraint orders, or the one pair that it equates."""
    sides = () if constraint.expr is None else constraint.expr.args
    pairs = [(a, b) for a, b in itertools.pairwise(sides) if a is not None and b is not None]
    return pairs[:1] if constraint.equality else pairs


def _constraint_rows(expander: Expander, constraint: Any) -> Iterator[tuple[Row, bool]]:
    """Rows that must be at least 0, and whether each must equal 0."""
    equal = constraint.equality
    for low, high in comparisons(constraint):
        row = _slack(1.0, expander.row(high, constraint), expander.row(low, constraint))
        if equal or row.get(CONSTANT) != math.inf:
            yield row, equal


def _bounds(expander: Expander, variable: Any) -> tuple[float, float, list[Row]]:
    """The variable's certain bounds, and a row for each uncertain one."""
    limits = {1.0: -math.inf, -1.0: -math.inf}  # under the variable times this sign
    rows = []
    for sign, bound in ((1.0, variable.lower), (-1.0, variable.upper)):
        for end in _alternatives(bound, expr.MaxExpression if sign > 0 else expr.MinExpression):
            row = expander.row(end, variable)
            if (number := constant(row)) is None:
                if sign * row.get(CONSTANT, 0.0) != -math.inf:
                    rows.append(_slack(sign, {(0, expander.column(variable)): 1.0}, row))
            elif sign * number < math.inf:
                limits[sign] = max(limits[sign], sign * number)
            else:
                raise InputError(f"{variable} has a bound of {number}, which no value can meet")
        if variable.fixed:
            limits[sign] = max(limits[sign], sign * variable.value)
    return limits[1.0], -limits[-1.0], rows


def _alternatives(bound: Any, tightest: type) -> list[Any]:
    """Pyomo joins a variable's own bound and its domain's in a maximum or a minimum."""
    if isinstance(bound, tightest):
        return [end for part in bound.args for end in _alternatives(part, tightest)]  # type: ignore[attr-defined]
    return [] if bound is None else [bound]


def _slack(sign: float, body: Row, end: Row) -> Row:
    row = {key: sign * value for key, value in body.items()}
    for key, value in end.items():
        row[key] = row.get(key, 0.0) - sign * value
    return row


def _terms(rows: list[Row], order: list[int], owners: list[Any]) -> Terms:
    """The rows, with the expander's columns put in this order."""
    terms = Terms.of(rows)
    if len(faulty := terms.row[~np.isfinite(terms.value)]):
        raise InputError(f"{owners[faulty[0]]} has a number that is infinite or NaN")
    return terms._replace(column=np.argsort(order)[terms.column])
