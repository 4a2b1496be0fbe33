"""What `newsvendor` and `portfolio` do with a problem: solve it, compare with SAA, and report."""

import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import rsaa
from rsaa.arrays import Array
from rsaa.catalog import build_method
from rsaa.cli import backtests
from rsaa.cli.request import Request
from rsaa.cli.terminal import progress, say, say_list
from rsaa.cli.wording import percent
from rsaa.errors import InputError, RsaaWarning, UnsupportedError
from rsaa.price import Price
from rsaa.problems.base import Problem
from rsaa.regions.method import Method
from rsaa.regions.split import SplitBootstrap
from rsaa.solution import Solution
from rsaa.tables import Table
from rsaa.tables.grid import counted, listed
from rsaa.tables.table import extent, guesses_behind, in_time_order


class Rivals(NamedTuple):
    """The methods that a backtest compares, and how many decisions of each are quick enough."""

    names: Sequence[str]
    most_decisions: int


@dataclass(frozen=True)
class Answer:
    request: Request
    table: Table
    method: Method
    solution: Solution
    is_given: bool  # the decision is the user's own
    sample_cost: float  # what the decision would have cost on the file's rows
    saa: Solution
    price: Price | None
    scores: Mapping[str, backtests.Score]  # empty without --backtest
    step: int

    @property
    def guesses(self) -> list[str]:
        return list(dict.fromkeys(guesses_behind(self.table)))

    @property
    def guarantee(self) -> str:
        """The method's own, unless the rows rest on a guess."""
        own = self.solution.guarantee
        return "approximate" if own == "finite-sample" and self.guesses else own


def find_answer(
    request: Request,
    table: Table,
    problem: Problem,
    given: Mapping[str, list[float]] | None,
    rivals: Rivals,
) -> Answer:
    data, window = table.values, request.solving.backtest
    if given and (request.price_of_data or window):
        flag = "--backtest" if window else "--price-of-data"
        raise InputError(f"{flag} is about the method's own decision: leave out yours.")
    step = backtests.choose_step(request, window, len(data), rivals.most_decisions) if window else 1
    history = in_time_order(table, is_needed=bool(window)).values
    if request.method == "sequential":  # which wants the rows as they came, however they were saved
        data = history
    method = build_method(request.method, problem, alpha=request.solving.alpha, **request.options)
    with progress() as tracked:
        ready = method
        if isinstance(method, SplitBootstrap):
            ready = method.calibrated_by(tracked, problem, data)
        if given:
            solution = rsaa.evaluate(problem, data, ready, given)
        else:
            solution = rsaa.solve(problem, data, ready)
        with warnings.catch_warnings(action="ignore", category=RsaaWarning):  # all said by now
            price = (
                _price(request, problem, data, ready, solution) if request.price_of_data else None
            )
            # With the value at risk left free, SAA's value of fixed weights is their sample CVaR.
            decision = {k: v for k, v in solution.decision.items() if k != "value_at_risk"}
            sample_cost = rsaa.evaluate(problem, data, rsaa.SAA(), decision).bound
            saa = rsaa.solve(problem, data, rsaa.SAA())
        scores = (
            backtests.run_backtest(request, problem, history, rivals.names, step, tracked)
            if window
            else {}
        )
    return Answer(
        request, table, method, solution, bool(given), sample_cost, saa, price, scores, step
    )


def _price(
    request: Request, problem: Problem, data: Array, method: Method, solution: Solution
) -> Price:
    try:
        return rsaa.price_of_data(problem, data, method, solution=solution)
    except UnsupportedError:
        raise InputError(
            f"--price-of-data needs a test, such as the default method; {request.method} is none."
        ) from None


def print_json(answer: Answer, **extras: object) -> None:
    solution, price = answer.solution, answer.price
    report = {
        "decision": _lists(solution),
        "columns": answer.table.columns,
        "bound": solution.bound,
        "confidence": solution.confidence,
        "guarantee": answer.guarantee,
        "threshold": solution.threshold,
        "n": len(answer.table.values),
        "method": answer.request.method,
        **extras,
        "sample_cost": answer.sample_cost,
        "saa": {"decision": _lists(answer.saa), "estimate": answer.saa.bound},
        "price_of_data": price and {"value": price.value, "standard_error": price.standard_error},
        "backtest": backtests.as_json(answer.scores, answer.request.solving.backtest, answer.step)
        or None,
        "notes": [*answer.table.notes, *(f"Assumed: {guess}" for guess in answer.guesses)],
        "warnings": answer.request.warnings,
    }
    if solution.threshold is not None and not math.isfinite(solution.threshold):
        report["threshold"] = None  # JSON has no infinity
    print(json.dumps(report, allow_nan=False))


def _lists(solution: Solution) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in solution.decision.items()}


def say_backtest(answer: Answer, measure: str, spell: Callable[[float], str]) -> None:
    if answer.scores:
        window = answer.request.solving.backtest
        backtests.show_scores(answer.scores, window, answer.step, measure, spell)


def say_guarantee(answer: Answer, assumptions: str) -> None:
    name, confidence = answer.request.method, answer.solution.confidence
    if confidence is None:
        say(f"Method {name} gives no guarantee: the true figure may well be higher.")
        return
    quality = "exact at any sample size: the bound holds for at least"
    if answer.guarantee != "finite-sample":
        is_own = answer.guarantee == answer.solution.guarantee
        basis = "a bootstrap or on large-sample theory" if is_own else "a guess about the file"
        quality = f"approximate, as it rests on {basis}: the bound aims to hold for"
    say_list(
        f"The guarantee (method {name}) is {quality} "
        f"{percent(confidence)} of samples if {assumptions}. It limits a long-run average, "
        f"not any single period.{' It also assumes:' * bool(answer.guesses)}",
        answer.guesses,
    )


def say_what_was_read(answer: Answer, noun: str, units: str) -> None:
    table = answer.table
    say()
    say_list(
        f"Read {counted(len(table.values), noun)} of {listed(table.columns)} from "
        f"{answer.request.source} ({extent(table)}), {units}.",
        table.notes,
    )
