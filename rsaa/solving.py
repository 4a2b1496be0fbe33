"""The front door: `solve` and `evaluate`."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from rsaa.advice.doubts import doubts
from rsaa.advice.fitting import alternatives
from rsaa.arrays import Array
from rsaa.baselines.saa import SAA
from rsaa.errors import InfeasibleError, InputError, RsaaWarning, UnsupportedError
from rsaa.problems.base import Decision, Model, Problem
from rsaa.problems.diagnosis import why_no_decision
from rsaa.problems.recourse.infeasibility import NoRecourseError
from rsaa.regions.base import Claim, Method, Region
from rsaa.routes import choice
from rsaa.routes.answer import check_found, worst_case
from rsaa.solution import Route, Solution

_ROUTES = (None, *get_args(Route))


def solve(
    problem: Problem, data: ArrayLike, method: Method, *, route: Route | None = None
) -> Solution:
    """Decide from a sample, and bound what the decision will really cost.

    Args:
        problem: What is decided and what it costs.
        data: Independent observations, one in each row: a list, an array, or a pandas or Polars
            object.
        method: How to get the bound: `Sequential()`, `ScaledLCX()` for a portfolio, one of the
            paper's tests, or a baseline.
        route: "structured", "program" or "cutting-planes". By default the quickest that applies.

    Example:
        >>> demand = np.random.default_rng(0).poisson(40, size=200)
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 100))
        >>> solution = rsaa.solve(problem, demand, rsaa.Sequential())
        >>> round(solution.decision["order"][0]), round(solution.bound), solution.confidence
        (47, 11, 0.8)
    """
    rows = checked(problem, data, method, route)
    return _Optimiser.of(problem.for_data(data), rows, route).advised(method)


def evaluate(
    problem: Problem,
    data: ArrayLike,
    method: Method,
    decision: Decision,
    *,
    route: Route | None = None,
) -> Solution:
    """Bound what a decision of your own will really cost.

    Args:
        problem: What is decided and what it costs.
        data: Independent observations, one in each row.
        method: How to get the bound. For `Sequential`, the decision must not have been chosen from
            these rows; the paper's tests allow that.
        decision: A feasible value for each named part, such as `{"order": 40}`. Parts that are left
            out, such as a portfolio's `"value_at_risk"`, are optimised.
        route: As in `solve`.

    Example:
        >>> demand = np.random.default_rng(0).poisson(40, size=200)
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 100))
        >>> round(rsaa.evaluate(problem, demand, rsaa.BerkJones(), {"order": 50}).bound)
        19
    """
    rows = checked(problem, data, method, route)
    optimiser = _Optimiser.of(problem.for_data(data), rows, route)
    model = optimiser.model(rows)
    return replace(optimiser, fixed=model.allowed(model.vector(decision), rows)).advised(method)


def checked(problem: Problem, data: ArrayLike, method: Method, route: Route | None = None) -> Array:
    """The sample's rows, once every argument is of the right kind."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be one such as Newsvendor(...), not {problem!r:.60}")
    if not isinstance(method, Method):
        raise InputError(f"method must be a test or baseline such as KS(), not {method!r:.60}")
    if route not in _ROUTES:
        raise InputError(f"route must be one of {_ROUTES}, not {route!r}")
    return problem.for_data(data).checked(data)


def least_bound(problem: Problem, rows: Array, method: Method) -> float:
    """The bound alone, as a cost, for rows that are already checked."""
    return method.apply(problem, rows, _Optimiser.of(problem, rows, None)).bound


def paired(model: Model, regions: tuple[Region, ...]) -> Model:
    """The model with one cost for each region."""
    return model if len(regions) == len(model.costs) else model.joined()


@dataclass(eq=False)
class _Optimiser:
    problem: Problem
    sample: Array
    formulated: Model
    route: Route | None
    fixed: Array | None = None

    @staticmethod
    def of(problem: Problem, rows: Array, route: Route | None) -> "_Optimiser":
        return _Optimiser(problem, rows, problem.formulate(rows), route)

    def model(self, rows: Array) -> Model:
        return self.formulated if rows is self.sample else self.problem.formulate(rows)

    def __call__(self, rows: Array, regions: tuple[Region, ...]) -> Solution:
        model, fixed = paired(self.model(rows), regions).pinned(self.fixed), self.fixed
        if fixed is not None and not np.isnan(fixed).any() and self.route in (None, "structured"):
            answer = choice.direct(model, regions, fixed.copy())
        else:
            answer = choice.best(self.problem, rows, model, regions, self.route)
        if answer.route != "structured":  # a formula keeps the constraints by construction
            check_found(model, answer.x, rows)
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

    def advised(self, method: Method) -> Solution:
        """The method's solution in the user's own terms, with any advice."""
        problem, rows, model = self.problem, self.sample, self.formulated
        try:
            solution = method.apply(problem, rows, self)
        except NoRecourseError as error:
            raise error.among(rows) from None
        except InfeasibleError as error:
            raise (why_no_decision(model.pinned(self.fixed), rows) or error) from None
        except UnsupportedError as error:
            if self.route:  # the route may be all that is wrong
                raise
            advice = alternatives(problem, rows, lambda few, other: other.apply(problem, few, self))
            raise UnsupportedError(f"{error}. {advice}") from None
        saa = self._by_saa if self.fixed is None else None
        for doubt in doubts(problem, rows, method, solution, saa):
            warnings.warn(doubt, RsaaWarning, stacklevel=3)
        if not (model.maximise or model.labels):
            return solution
        bound = model.sign * solution.bound
        return replace(solution, bound=bound, maximise=model.maximise, _labels=model.labels)

    def _by_saa(self) -> Solution:
        return SAA().apply(self.problem, self.sample, replace(self, route=None))
