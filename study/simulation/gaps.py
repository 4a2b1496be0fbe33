"""Bounds on the optimality gap, as methods: `rsaa.optimality_gap`, and the field's baseline."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

import rsaa
from rsaa import InputError, Method, Problem, SplitBootstrap
from study.arrays import Array
from study.design.own_spec import level
from study.simulation.own_method import Recipe, Stream, fresh_seed
from study.simulation.reported import GAP_BOUND, NO_CLAIM, Reported

Draw = Callable[[range], Array]

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(rsaa.optimality_gap).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "map"
}
# Each task fits the decision again, so it is given at least so many draws times rows.
_WORK_FOR_A_TASK = 20_000
_FEWEST_DRAWS_FOR_A_TASK = 25
_NO_DRAWS = np.empty((0, 2))


def gap_recipe(name: str, options: Mapping[str, Any], problem: Problem) -> Recipe:
    valid = list(_DEFAULTS) if name == "gap" else ["alpha", "batches"]
    if unknown := sorted(set(options) - set(valid)):
        raise InputError(
            f"method {name} has no option {unknown[0]!r}; its options: {', '.join(valid)}"
        )
    confidence = level(options["alpha"])
    if name != "gap":
        method = MultipleReplications(**options)
        return Recipe(lambda _: method, confidence, bounds_gap=True)
    settings = _DEFAULTS | dict(options)
    # One newsvendor's exact bound takes no draws, and its approximate one only cheap ones.
    split = not isinstance(problem, rsaa.Newsvendor)

    def make(stream: Stream) -> Method:
        return OptimalityGap(settings | {"seed": options.get("seed", fresh_seed(stream))}, split)

    return Recipe(make, confidence, bounds_gap=True)


class _DrawnError(Exception):
    """Leaves `optimality_gap` once a task has its share of the draws."""


@dataclass(frozen=True, eq=False)
class OptimalityGap(SplitBootstrap):
    """A task takes those of the library's batches that start in its range of draws.

    So the draws are batched as in one call, and the row is the same to the last bit.
    """

    settings: Mapping[str, Any]
    split: bool = True
    drawn: Array | None = None  # a row for each draw, once the tasks have made them

    def apply(self, problem: Problem, rows: Array, optimiser: object) -> Reported:
        def draw_or_recall(draw: Draw, batches: list[range]) -> Iterable[Array]:
            return map(draw, batches) if self.drawn is None else [self.drawn]

        gap = rsaa.optimality_gap(problem, rows, **self.settings, map=draw_or_recall)
        return Reported(
            gap.decision,
            NO_CLAIM if gap.cost_bound is None else gap.cost_bound,
            gap.confidence,
            gap.guarantee,
            numbers={GAP_BOUND: gap.bound},
            bounds_cost=gap.cost_bound is not None,
        )

    def check(self, problem: Problem, data: Array) -> None:
        """Go as far as the draws, to refuse a bad option, or a cost with no ceiling or floor."""
        # These faults may be this sample's alone.
        with suppress(rsaa.InfeasibleError, rsaa.UnboundedError, rsaa.SolverError):
            self.bootstrap_batch(problem, data, range(0))

    def batches(self, n_observations: int) -> list[range]:
        draws = self.settings["draws"]
        least = _WORK_FOR_A_TASK / n_observations if self.split else draws
        size = _FEWEST_DRAWS_FOR_A_TASK * math.ceil(least / _FEWEST_DRAWS_FOR_A_TASK)
        return [range(start, min(start + size, draws)) for start in range(0, draws, size)]

    def bootstrap_batch(self, problem: Problem, data: ArrayLike, batch: range) -> Array:
        found: list[Array] = []

        def draw_own_share(draw: Draw, batches: list[range]) -> Iterable[Array]:
            found.extend(draw(each) for each in batches if each.start in batch)
            raise _DrawnError

        with suppress(_DrawnError):
            rsaa.optimality_gap(problem, data, **self.settings, map=draw_own_share)
        return np.concatenate(found) if found else _NO_DRAWS

    def calibrated(self, problem: Problem, data: ArrayLike, statistics: ArrayLike) -> Method:
        return replace(self, drawn=np.asarray(statistics))


@dataclass(frozen=True)
class MultipleReplications(Method):
    """Mak, Morton and Wood (1999): Student's limit on the gaps of a decision in several batches.

    The decision is SAA's on the first half of the rows. In each batch of the rest, its gap is its
    mean cost less SAA's least. That overstates the true gap on average, so the limit is cautious,
    but it rests on the batches' gaps being normal.
    """

    alpha: float = 0.2
    batches: int = 10

    def __post_init__(self) -> None:
        if level(self.alpha) is None:
            raise InputError(f"alpha must be a number above 0 and below 1, not {self.alpha!r}")
        if type(self.batches) is not int or self.batches < 2:
            raise InputError(f"batches must be a whole number of 2 or more, not {self.batches!r}")

    def check_size(self, n: int) -> None:
        if n < 2 * self.batches:
            raise InputError(
                f"{self.batches} batches need a size of {2 * self.batches} or more, not {n}; "
                "give it fewer batches, or larger sizes"
            )

    def apply(self, problem: Problem, rows: Array, optimiser: object) -> Reported:
        self.check_size(len(rows))
        half = len(rows) // 2
        decision = rsaa.solve(problem, rows[:half], rsaa.SAA()).decision
        size = (len(rows) - half) // self.batches  # Student's limit needs batches of one size.
        sign = -1 if problem.maximise else 1
        gaps = [
            sign
            * (problem.cost(decision, batch).mean() - rsaa.solve(problem, batch, rsaa.SAA()).bound)
            for batch in np.split(rows[half : half + size * self.batches], self.batches)
        ]
        error = np.std(gaps, ddof=1) / math.sqrt(self.batches)
        limit = np.mean(gaps) + special.stdtrit(self.batches - 1, 1 - self.alpha) * error
        numbers = {GAP_BOUND: max(float(limit), 0.0)}
        confidence = level(self.alpha)
        return Reported(
            decision, NO_CLAIM, confidence, "approximate", numbers=numbers, bounds_cost=False
        )
