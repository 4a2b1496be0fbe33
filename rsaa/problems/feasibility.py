"""Whether a decision from elsewhere is one that the problem allows, and if not, why."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_rows
from rsaa.errors import InfeasibleError, InputError
from rsaa.problems.base import Decision, Model, Problem

_TOLERANCE = 1e-6  # Other people's solvers leave about this much.
_TERMS_SHOWN = 4


def check_decision(problem: Problem, decision: Decision, data: ArrayLike) -> None:
    """Raise `InfeasibleError`, naming the constraint, unless the problem allows the decision.

    `problem.cost` prices any decision, so call this first on one that `solve` did not make.

    Args:
        problem: What is decided.
        decision: A value for each named part, such as `{"order": 40}`. Other keys are ignored.
        data: The sample, on which a constraint such as a portfolio's least mean return depends.

    Example:
        >>> import rsaa
        >>> check_decision(rsaa.Newsvendor(4, 1, (0, 100)), {"order": -5}, [10, 20])
        Traceback (most recent call last):
        rsaa.errors.InfeasibleError: the decision breaks a bound: order is -5, below 0
    """
    model = problem.for_data(data).formulate(as_rows(data))
    if not isinstance(decision, Mapping) or not set(model.names) <= set(decision):
        given = list(decision) if isinstance(decision, Mapping) else type(decision).__name__
        raise InputError(f"the decision must have the keys {list(model.names)}, not {given}")
    x = model.whole({name: decision[name] for name in model.names})
    for breach in _breaches(model, x):
        raise InfeasibleError(f"the decision breaks {breach}")


def _breaches(model: Model, x: Array) -> Iterator[str]:
    feasible, slack = model.feasible, _TOLERANCE * np.maximum(abs(x), 1)
    for entry in np.flatnonzero((x < feasible.lower - slack) | (x > feasible.upper + slack)):
        where = _outside(x[entry], feasible.lower[entry], feasible.upper[entry])
        yield f"a bound: {_name(model, entry)} {where}"
    for entry in np.flatnonzero(feasible.integer & (abs(x - x.round()) > _TOLERANCE)):
        yield f"the need for whole numbers: {_name(model, entry)} is {x[entry]:.7g}"
    sums, room = feasible.matrix @ x, abs(feasible.matrix) @ slack
    for row in np.flatnonzero((sums < feasible.at_least - room) | (sums > feasible.at_most + room)):
        where = _outside(sums[row], feasible.at_least[row], feasible.at_most[row])
        yield f"{feasible.name(int(row))}: {_sum(model, row)} {where}"


def _outside(value: float, low: float, high: float) -> str:
    return f"is {value:.7g}, " + (f"below {low:.7g}" if value < low else f"above {high:.7g}")


def _name(model: Model, entry: int | np.intp) -> str:
    for name, part in model.names.items():
        if entry in (entries := range(model.feasible.size)[part]):
            return name if len(entries) == 1 else f"{name}[{entries.index(int(entry))}]"
    return f"variable {entry + 1}"


def _sum(model: Model, row: int | np.intp) -> str:
    weights = model.feasible.matrix[[row]].toarray()[0]
    entries = np.flatnonzero(weights)
    terms = [
        f"{'' if weights[entry] == 1 else f'{weights[entry]:.4g} '}{_name(model, entry)}"
        for entry in entries[:_TERMS_SHOWN]
    ]
    return " + ".join(terms + ["..."] * (len(entries) > _TERMS_SHOWN)).replace("+ -", "- ")
