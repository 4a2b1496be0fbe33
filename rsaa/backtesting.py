"""Walks through a history: each decision comes from a window, and is scored on what follows."""

import builtins
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, check_count
from rsaa.errors import InputError, RsaaError, RsaaWarning
from rsaa.messages import Message, say, span
from rsaa.problems.base import Problem
from rsaa.problems.portfolio import Portfolio
from rsaa.regions.method import Method
from rsaa.solving import checked, solve

T = TypeVar("T")
Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]

_ROUNDING = 1e-9  # a mean cost that passes its bound by this share of it has not broken it


@dataclass(frozen=True, eq=False)
class Score:
    """What every backtest reports. `Backtest` says what each figure means."""

    cost: float
    standard_error: float
    bound: float
    held: bool
    periods: int

    @classmethod
    def of(cls, terms: Array, bounds: Array, maximise: bool = False, /, **details: Any) -> Self:
        """From each period's term of the mean cost, and its bound."""
        cost, bound, periods = float(terms.mean()), float(bounds.mean()), len(terms)
        error = float(terms.std(ddof=1)) / math.sqrt(periods) if periods > 1 else math.nan
        excess = bound - cost if maximise else cost - bound
        return cls(cost, error, bound, excess <= _ROUNDING * abs(bound), periods, **details)


@dataclass(frozen=True, eq=False)
class Backtest(Score):
    """How one method would have done on the periods after its windows.

    Attributes:
        cost: The mean of `costs`; for a portfolio, their CVaR. For a maximised objective, a profit.
        standard_error: The standard error of `cost`, if the periods are independent.
        bound: The mean of `bounds`.
        held: Whether `cost` kept within `bound`. A bound limits a long-run average, so no single
            period can break it.
        periods: How many periods were scored.
        costs: What each period really cost; for a portfolio, its loss.
        bounds: The bound that was in force in each period.
        decisions: For each named part of the decision, its value in each period.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 20))
        >>> result = rsaa.backtest(problem, [7, 12, 9, 8, 14], {"saa": rsaa.SAA()}, window=3)["saa"]
        >>> result.costs.tolist(), result.cost, result.held
        ([4.0, 8.0], 6.0, False)
    """

    costs: Array = field(repr=False)
    bounds: Array = field(repr=False)
    decisions: Mapping[str, Array] = field(repr=False)


class _Window(NamedTuple):
    decision: Mapping[str, Array]
    bound: float
    costs: Array
    doubts: list[Message]


def backtest(
    problem: Problem,
    data: ArrayLike,
    methods: Mapping[str, Method],
    window: int,
    step: int = 1,
    *,
    map: Map = builtins.map,
) -> dict[str, Backtest]:
    """What each method would have cost on your own history, and whether its bounds held.

    Each method decides from the last `window` rows, keeps that decision for the next `step` rows,
    and then decides again. Each kind of warning is given once, with the number of windows in which
    it arose.

    Args:
        problem: What is decided and what it costs.
        data: The history, with the oldest row first.
        methods: The methods to compare, by labels of your choice.
        window: How many rows each decision sees.
        step: How many rows each decision serves.
        map: A function like the builtin `map`, such as a process pool's, to run the windows.

    Returns:
        A `Backtest` for each label.

    Example:
        >>> demand = np.random.default_rng(0).poisson(40, size=200)
        >>> problem = rsaa.Newsvendor(backorder=9, holding=1, support=(0, 100))
        >>> methods = {"sequential": rsaa.Sequential(), "ks": rsaa.KS()}
        >>> with warnings.catch_warnings(action="ignore"):
        ...     results = rsaa.backtest(problem, demand, methods, window=60, step=7)
        >>> {label: round(result.cost) for label, result in results.items()}
        {'sequential': 12, 'ks': 54}
    """
    return backtest_methods(problem, data, methods, window, step, map)


def backtest_methods(
    problem: Problem,
    data: ArrayLike,
    methods: Mapping[str, Method],
    window: int,
    step: int,
    map: Map,
    from_the_start: bool = False,
) -> dict[str, Backtest]:
    """`backtest`; or with each decision from all the rows before it, on the same periods."""
    if not isinstance(methods, Mapping) or not methods:
        raise InputError('methods must map labels to methods, as in {"saa": SAA()}')
    for method in methods.values():
        rows = checked(problem, data, method)
    check_count("window", window, 1)
    check_count("step", step, 1)
    if window >= len(rows):
        raise InputError(
            f"a window of {window:,} leaves none of the {len(rows):,} rows to score; shorten it"
        )
    problem, starts = problem.for_data(data), range(window, len(rows), step)
    results = {}
    for label, method in methods.items():
        run = partial(_run, problem, rows, label, method)
        windows = list(walk_forward(run, starts, len(rows) if from_the_start else window, map))
        for texts in by_kind(enumerate(each.doubts for each in windows)).values():
            count, latest = f"{len(texts):,} of {len(windows):,} windows", texts[max(texts)]
            warnings.warn(f"with {label}, in {count}, " + latest, RsaaWarning, stacklevel=3)
        results[label] = _scored(problem, windows)
    return results


def walk_forward(
    run: Callable[[slice, slice], T], starts: range, window: int, map: Map
) -> Iterable[T]:
    """`run(past, future)` at each start: it may decide from `past`, and is scored on `future`."""
    return map(partial(_at, run, window, starts.step), list(starts))


def _at(run: Callable[[slice, slice], T], window: int, step: int, start: int) -> T:
    return run(slice(max(start - window, 0), start), slice(start, start + step))


def by_kind(doubts: Iterable[tuple[int, list[Message]]]) -> dict[str, dict[int, Message]]:
    """From the warnings of numbered solves: for each kind, the solves that gave it, and how."""
    kinds: dict[str, dict[int, Message]] = {}
    for number, messages in doubts:
        for message in messages:
            kinds.setdefault(message.kind or message, {})[number] = message
    return kinds


def _run(
    problem: Problem, rows: Array, label: str, method: Method, past: slice, future: slice
) -> _Window:
    with warnings.catch_warnings(record=True, action="always", category=RsaaWarning) as caught:
        try:
            solution = solve(problem, rows[past], method)
            if isinstance(problem, Portfolio):
                costs = -rows[future] @ solution.decision["weights"]
            else:
                costs = problem.cost(solution.decision, rows[future])
        except RsaaError as error:
            place = span(past.start, past.stop)
            raise error.saying(say("{}, on the {}: {}", label, place, error.message)) from None
    doubts = [Message.of(each.message) for each in caught]
    return _Window(solution.decision, solution.bound, costs, doubts)


def _scored(problem: Problem, windows: list[_Window]) -> Backtest:
    served = [len(each.costs) for each in windows]
    costs = np.concatenate([each.costs for each in windows])
    bounds = np.repeat([each.bound for each in windows], served)
    decisions = {
        name: np.repeat([each.decision[name] for each in windows], served, axis=0)
        for name in windows[0].decision
    }
    terms = problem.cvar_terms(costs) if isinstance(problem, Portfolio) else costs
    return Backtest.of(
        terms, bounds, problem.maximise, costs=costs, bounds=bounds, decisions=decisions
    )
