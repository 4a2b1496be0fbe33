"""The front door: `solve` and `evaluate`."""

from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array
from rsaa.errors import InfeasibleError, InputError
from rsaa.problems.base import Decision, Model, Problem
from rsaa.regions.base import Claim, Method, Region
from rsaa.routes import choice
from rsaa.routes.answer import worst_case
from rsaa.solution import Route, Solution

_ROUTES = (None, *get_args(Route))


def solve(
    problem: Problem, data: ArrayLike, method: Method, *, route: Route | None = None
) -> Solution:
    """The decision with the least worst expected cost over the method's region: problem (3).

    Args:
        problem: What is decided and what it costs.
        data: N independent observations, one in each row.
        method: A goodness-of-fit test, or a baseline.
        route: "structured", "program" or "cutting-planes". By default the quickest that applies.
    """
    rows = checked(problem, data, method, route)
    return method.apply(problem, rows, partial(_optimise, problem, route, None))


def evaluate(
    problem: Problem,
    data: ArrayLike,
    method: Method,
    decision: Decision,
    *,
    route: Route | None = None,
) -> Solution:
    """The `Solution` for a decision that the caller fixes, such as `{"order": 40}`.

    Named parts that are left out, such as a portfolio's `"value_at_risk"`, are optimised.
    """
    rows = checked(problem, data, method, route)
    fixed = problem.formulate(rows).vector(decision)
    return method.apply(problem, rows, partial(_optimise, problem, route, fixed))


def checked(problem: Problem, data: ArrayLike, method: Method, route: Route | None = None) -> Array:
    """The sample's rows, once every argument is of the right kind."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be one such as Newsvendor(...), not {problem!r:.60}")
    if not isinstance(method, Method):
        raise InputError(f"method must be a test or baseline such as KS(), not {method!r:.60}")
    if route not in _ROUTES:
        raise InputError(f"route must be one of {_ROUTES}, not {route!r}")
    return problem.checked(data)


def formulated(problem: Problem, rows: Array, regions: tuple[Region, ...]) -> Model:
    """The problem with one cost for each region."""
    model = problem.formulate(rows)
    return model if len(regions) == len(model.costs) else model.joined()


def _optimise(
    problem: Problem,
    route: Route | None,
    fixed: Array | None,
    rows: Array,
    regions: tuple[Region, ...],
) -> Solution:
    model = formulated(problem, rows, regions)
    if fixed is not None:
        model = _pinned(model, fixed)
    if fixed is not None and not np.isnan(fixed).any() and route in (None, "structured"):
        answer = choice.direct(model, regions, fixed.copy())
    else:
        answer = choice.best(problem, rows, model, regions, route)
    answer.x.flags.writeable = False
    claim = Claim.joint([region.claim for region in regions])
    return Solution(
        model.named(answer.x),
        float(answer.bound),
        claim.confidence,
        claim.guarantee,
        claim.thresholds,
        answer.route,
        float(answer.gap),
        partial(worst_case, model, regions, answer),
    )


def _pinned(model: Model, fixed: Array) -> Model:
    if not model.feasible.allows(fixed):
        raise InfeasibleError(
            "the decision breaks the problem's own constraints: its bounds, whole numbers, "
            "capacity or budget. Correct it, or relax the problem"
        )
    return replace(model, feasible=model.feasible.pinned(fixed))
