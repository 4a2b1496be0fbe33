"""One call of `solve` or `evaluate`: the `Optimiser` that a method is handed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import get_args

import numpy as np

from rsaa.arrays import Array, check_range
from rsaa.errors import InputError, UnsupportedError
from rsaa.problems.base import Decision, Model, Problem
from rsaa.regions.base import Claim, Region
from rsaa.regions.method import Method
from rsaa.routes import choice
from rsaa.routes.answer import check_found, worst_case
from rsaa.solution import Guarantee, Route, Solution, WorstCase


@dataclass(eq=False)
class Task:
    """`fixed` is the decision that `evaluate` was given, with NaN for the parts left free."""

    problem: Problem
    sample: Array
    formulated: Model
    route: Route | None
    fixed: Array | None = None
    _vouched: Solution | None = field(default=None, init=False)  # the last one made here

    @staticmethod
    def of(problem: Problem, rows: Array, route: Route | None) -> "Task":
        return Task(problem, rows, problem.formulate(rows), route)

    def holding(self, decision: Decision) -> "Task":
        model = self.formulated
        return replace(self, fixed=model.allowed(model.vector(decision), self.sample))

    @property
    def given(self) -> Mapping[str, Array] | None:
        if self.fixed is None:
            return None
        parts = self.formulated.named(self.fixed.copy())
        return {name: part for name, part in parts.items() if not np.isnan(part).any()}

    def model(self, rows: Array) -> Model:
        model = self.formulated if rows is self.sample else self.problem.formulate(rows)
        return model.pinned(self.fixed)

    def __call__(self, rows: Array, regions: tuple[Region, ...]) -> Solution:
        model, fixed = self.model(rows).split_into(len(regions)), self.fixed
        if fixed is not None and not np.isnan(fixed).any() and self.route in (None, "structured"):
            answer = choice.direct(model, regions, fixed.copy())
        else:
            answer = choice.best(rows, model, regions, self.route)
        if answer.route != "structured":  # a formula keeps the constraints by construction
            check_found(model, answer.x, rows)
        claim = Claim.joint([region.claim for region in regions])
        find = partial(worst_case, model, regions, answer)
        return self.solution(answer.x, answer.bound, claim, answer.route, answer.reported_gap, find)

    def solution(
        self,
        x: Array,
        cost: float,
        claim: Claim,
        route: Route,
        gap: float = 0.0,
        find_worst_case: Callable[[], WorstCase | None] | None = None,
    ) -> Solution:
        model = self.formulated
        self._vouched = Solution(
            model.named(x),
            model.sign * float(cost),
            claim.confidence,
            model.vouching(claim.guarantee),
            claim.thresholds,
            route,
            float(gap),
            find_worst_case,
            model.maximise,
            model.labels,
        )
        return self._vouched

    def solved_by(self, method: Method) -> Solution:
        """What the method returns. Unless the routes made it, it is checked first."""
        solution = method.apply(self.problem, self.sample, self)
        if solution is self._vouched:
            return solution
        model, name = self.formulated, type(method).__name__
        _check_claim(solution, name)
        x = model.allowed(model.whole(solution.decision), self.sample)
        if self.fixed is not None and (abs(x - self.fixed) > 0).any():
            raise UnsupportedError(
                f"{name} returned a decision of its own, and not the one that evaluate was given, "
                "which its apply finds in optimiser.given"
            )
        return replace(
            solution,
            decision=model.named(x),
            bound=float(solution.bound),
            guarantee=model.vouching(solution.guarantee),
            maximise=model.maximise,
            _labels=model.labels,
        )


def _check_claim(solution: object, name: str) -> None:
    if not isinstance(solution, Solution):
        raise InputError(
            f"{name}.apply must return Solution(decision, bound), not {solution!r:.60}"
        )
    if solution.bound not in (-math.inf, math.inf):
        check_range(f"{name}'s bound", solution.bound, -math.inf)
    if solution.guarantee not in get_args(Guarantee):
        raise InputError(f"{name}'s guarantee must be one of {get_args(Guarantee)}")
    if (solution.confidence is None) != (solution.guarantee == "none"):
        raise InputError(f"{name} must state both a confidence and a guarantee, or neither")
    if solution.confidence is not None:
        check_range(f"{name}'s confidence", solution.confidence, 0, 1)
