"""The floors under a rival decision's cost: the user's own, or those that the model can prove."""

from dataclasses import replace

import numpy as np

from rsaa.arrays import Array
from rsaa.baselines.saa import Empirical
from rsaa.errors import InputError, RsaaError, UnsupportedError
from rsaa.problems.base import Model
from rsaa.problems.cost import Cost
from rsaa.problems.floor import NOWHERE, as_stages, constant_floor, relaxed_floor
from rsaa.routes import choice

_SOLVED = 1e-6  # how far a row's cost may fall below a floor, since a solver may have found it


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
    floors = []
    for cost in model.costs:
        alone = replace(model, costs=(cost,))
        if not cost.linear:
            floors.append(constant_floor(_least_on_known_rows(alone), model.feasible.size))
            continue
        pieces = alone.stages[0].pieces if alone.stages else as_stages(cost.bilinear)
        floors.append(relaxed_floor(pieces, cost.domain, model.feasible))
        try:  # with fixed recourse, a floor that is finite for one decision is so for all
            floors[-1].values(x, NOWHERE)
        except RsaaError:
            raise UnsupportedError(
                "it may fall without limit. Give the support finite ends, and bounds to any "
                "variable that the data multiply"
            ) from None
    return tuple(floors)


def _least_on_known_rows(model: Model) -> float:
    """The least that any decision costs at any possible row."""
    points = model.costs[0].domain.points
    if points is None:
        raise UnsupportedError(
            "an Oracle does not say where it is least. List the possible rows as Values([...])"
        )
    rows = points[:, np.newaxis]
    return min(choice.best(row, model, [Empirical(row)], None).floor for row in rows)
