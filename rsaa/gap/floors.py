"""The floors under a rival decision's cost: the user's own, or those that the model can prove."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rsaa.arrays import Array
from rsaa.baselines.saa import Empirical
from rsaa.errors import InputError, RsaaError, UnsupportedError
from rsaa.problems.base import Model
from rsaa.problems.cost import Cost
from rsaa.problems.floor import NOWHERE, as_stages, constant_floor, relaxed_floor
from rsaa.routes import choice
from rsaa.solvers import effort

_SOLVED = 1e-6  # how far a row's cost may fall below a floor, since a solver may have found it
_FALLS = (
    "it may fall without limit. Give the support finite ends, and bounds to any variable that the "
    "data multiply"
)
_ORACLE = "an Oracle does not say where it is least. List the possible rows as Values([...])"


def own_floor(model: Model, given: float, costs: Array) -> tuple[Cost, ...]:
    """The user's floor, once it is seen to hold for these costs."""
    floor = model.sign * given
    if costs.min() < floor - _SOLVED * max(abs(floor), abs(costs).max()):
        what, side = ("profit", "above") if model.maximise else ("cost", "below")
        raise InputError(
            f"a row's {what} of {model.sign * costs.min():g} is {side} the floor of {given:g}, "
            "which must hold for every decision and every possible row; correct it"
        )
    return (constant_floor(floor, model.feasible.size),)


def proven_floors(model: Model, x: Array) -> tuple[Cost, ...]:
    """One for each cost. Raises `UnsupportedError`, with the reason, unless all are finite."""
    if model.items:
        return (constant_floor(0.0, model.feasible.size),)
    return tuple(_floor(replace(model, costs=(cost,)), x) for cost in model.costs)


def _floor(model: Model, x: Array) -> Cost:
    """For a model of one cost."""
    (cost,) = model.costs
    if cost.linear:
        pieces = model.stages[0].pieces if model.stages else as_stages(cost.bilinear)
        floor = relaxed_floor(pieces, cost.domain, model.feasible)
        with suppress(RsaaError):  # its recourse is fixed, so it is finite for all x or for none
            floor.values(x, NOWHERE)
            return floor
    if cost.domain.points is None:
        raise UnsupportedError(_FALLS if cost.linear else _ORACLE)
    rows = cost.domain.points[:, np.newaxis]
    try:  # the least that any decision costs at any possible row
        with effort.spending(effort.Effort()):
            least = min(choice.best(row, model, [Empirical(row)], None).floor for row in rows)
    except InputError as error:
        raise UnsupportedError("at one of the support's rows, " + error.message) from None
    return constant_floor(least, model.feasible.size)
