"""Whether a decision from elsewhere is one that the problem allows, and if not, why."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from rsaa.arrays import as_rows
from rsaa.errors import InputError
from rsaa.problems.base import Decision, Problem


def check_decision(problem: Problem, decision: Decision, data: ArrayLike) -> None:
    """Raise `InfeasibleError`, naming the constraint, unless the problem allows the decision.

    A second stage must have a recourse at every row of the data. `evaluate` makes the same check,
    but it takes a decision with parts left out, and refuses keys that name no part.
    `problem.cost` also prices a decision that breaks the first stage's constraints, so call this
    first on one that `solve` did not make.

    Args:
        problem: What is decided.
        decision: A value for every named part, such as `{"order": 40}`; one that leaves a part out
            is refused. Other keys are ignored.
        data: The sample, on which a constraint such as a portfolio's least mean return depends.

    Example:
        >>> import rsaa
        >>> check_decision(rsaa.Newsvendor(4, 1, (0, 100)), {"order": -5}, [10, 20])
        Traceback (most recent call last):
        rsaa.errors.InfeasibleError: the decision breaks a bound: order is -5, below 0. ...
    """
    rows = as_rows(data)
    model = problem.for_data(data).formulate(rows)
    if not isinstance(decision, Mapping) or not set(model.names) <= set(decision):
        given = list(decision) if isinstance(decision, Mapping) else type(decision).__name__
        raise InputError(f"the decision must have the keys {list(model.names)}, not {given}")
    decision = {name: decision[name] for name in model.names}
    model.allowed(model.whole(decision), rows)
    if model.stages:
        problem.cost(decision, data)
