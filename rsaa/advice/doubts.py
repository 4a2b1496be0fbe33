"""Reasons to doubt a solution, although its bound is worked out correctly."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from rsaa.advice.orders import is_bounded, near_their_quantiles, set_by_the_support
from rsaa.arrays import WHOLE_ROUNDING, Array
from rsaa.errors import RsaaError
from rsaa.messages import Message, named_method, phrase, say
from rsaa.problems.base import Model, Problem
from rsaa.problems.portfolio import Portfolio
from rsaa.regions.lcx.scaled import ScaledLCX
from rsaa.regions.method import Method
from rsaa.regions.split import Calibrated
from rsaa.solution import Solution

# A decision is called costly when it costs this much more than SAA's on the sample's own rows.
_COSTLY = 0.25
_FEWEST_TAIL_ROWS = 10

Saa = Callable[[], Solution]
# A cost that is all but 0 is compared with this share of the largest return, or of the bound.
_LEAST_OF_RETURN, _LEAST_OF_BOUND = 1e-9, 1e-6


def doubts(
    problem: Problem, rows: Array, method: Method, solution: Solution, saa: Saa | None
) -> Iterator[Message]:
    """Each doubt as a warning's message. `saa` solves by SAA; it is None for a given decision."""
    method = method.test if isinstance(method, Calibrated) else method
    if isinstance(problem, Portfolio) and solution.guarantee == "approximate":
        yield from _unseen_crash(problem, len(rows), solution)
    if saa is None or not method._cautious:
        return
    if isinstance(problem, Portfolio):
        yield from _risky(problem, rows, method, solution, saa)
        return
    model = problem.formulate(rows)
    if model.items:
        orders = solution.decision["order"].tolist()
        if near_their_quantiles(model, rows, orders):  # spares a solve by SAA
            return
        if beyond := set_by_the_support(model, rows, method, orders):
            yield Message(beyond, _better_method(is_bounded(model)), kind="set by the support")
            return
    yield from _costly(model, rows, solution, saa)


def _unseen_crash(problem: Portfolio, n: int, solution: Solution) -> Iterator[Message]:
    if n * problem.tail < _FEWEST_TAIL_ROWS - WHOLE_ROUNDING and solution.confidence is not None:
        chance = 1 - (1 - solution.confidence) ** (1 / n)
        yield Message(
            f"the tail holds too few rows to see a rare loss: {n * problem.tail:.3g} of {n}. If a "
            f"crash has a chance of under {chance:.1%} a period, these rows may well hold none, "
            "and the bound does not allow for it. Use "
            f"{math.ceil(_FEWEST_TAIL_ROWS / problem.tail - WHOLE_ROUNDING):,} rows or more",
            kind="too few rows in the tail",
        )


def _risky(
    problem: Portfolio, rows: Array, method: Method, solution: Solution, saa: Saa
) -> Iterator[Message]:
    own_losses = -(rows @ solution.decision["weights"])
    own = problem.cvar_terms(own_losses).mean()
    if _near_the_least_cvar(problem, rows, own_losses, own):  # spares a solve by SAA
        return
    losses = -(rows @ saa().decision["weights"])
    least = problem.cvar_terms(losses).mean()
    size = max(abs(least), least - losses.mean(), _LEAST_OF_RETURN * abs(rows).max())
    if own - least > _COSTLY * size:
        remedy = (
            "With few rows SAA's figure flatters it, so compare the two "
            + phrase("in a backtest", "with --backtest")
            if isinstance(method, ScaledLCX)
            else named_method("ScaledLCX()", "scaled-lcx") + " allows for each asset's own risk"
        )
        yield Message(
            "this portfolio is much riskier on its own rows than SAA's: its CVaR there is "
            f"{own:.3g}, against {least:.3g}. ",
            remedy,
            kind="much riskier than SAA's",
        )


def _near_the_least_cvar(problem: Portfolio, rows: Array, losses: Array, own: float) -> bool:
    """No portfolio's CVaR is below the best asset's mean loss on a tail's worth of any rows."""
    count = math.ceil(len(rows) * problem.tail)
    floor = -rows[np.argpartition(-losses, count - 1)[:count]].mean(axis=0).max()
    return bool(own - floor <= _COSTLY * max(floor, -own, floor + rows.mean(axis=0).min()))


def _costly(model: Model, rows: Array, solution: Solution, saa: Saa) -> Iterator[Message]:
    try:
        x, plain = model.whole(solution.decision), model.whole(saa().decision)
    except RsaaError:  # the sample alone need not have an optimum
        return
    own, least = model.values(x, rows).mean(), model.values(plain, rows)
    size = max(abs(least.mean()), least.std(), _LEAST_OF_BOUND * abs(solution.bound))
    if own - least.mean() > _COSTLY * size:
        yield Message(
            "this decision does much worse on its own rows than SAA's: it averages "
            f"{model.sign * own:.4g} there, against {model.sign * least.mean():.4g}, since the "
            "method guards against values far from the data, out to the ends of the support. ",
            _better_method(_has_ceiling(model, plain)),
            kind="much costlier than SAA's",
        )


def _has_ceiling(model: Model, x: Array) -> bool:
    try:
        return model.ceiling(x) < math.inf
    except RsaaError:
        return False


@cache
def _better_method(has_ceiling: bool) -> str:
    sequential = named_method("Sequential()", "sequential")
    if has_ceiling:
        return sequential + " decides from the data alone, and its bound is exact"
    proviso = phrase("the cost had a known ceiling", "--support had finite ends")
    return say("More rows would help; so would {}, if {}", sequential, proviso)
