"""What `newsvendor` and `portfolio` do with a problem: solve it, and compare with SAA."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import rsaa
from rsaa.arrays import Array
from rsaa.catalog import build_method
from rsaa.cli import backtests
from rsaa.cli.findings import Findings
from rsaa.cli.request import Request
from rsaa.cli.terminal import progress
from rsaa.errors import InputError, RsaaWarning, UnsupportedError
from rsaa.price import Price
from rsaa.problems.base import Problem
from rsaa.regions.method import Method
from rsaa.regions.split import SplitBootstrap
from rsaa.solution import Solution
from rsaa.tables import Table
from rsaa.tables.table import guesses_behind, in_time_order


class Rivals(NamedTuple):
    """The methods that a backtest compares, and how many decisions of each are quick enough."""

    names: Sequence[str]
    most_decisions: int


@dataclass(frozen=True)
class Comparison:
    """A decision and its bound, beside SAA's."""

    findings: Findings
    method: Method
    solution: Solution
    is_given: bool  # the decision is the user's own
    sample_cost: float  # what the decision would have cost on the file's rows
    saa: Solution
    price: Price | None

    def print_json(self, **extras: object) -> None:
        findings, solution, price = self.findings, self.solution, self.price
        threshold = solution.threshold
        fields = {
            "decision": _lists(solution),
            "columns": findings.table.columns,
            "bound": solution.bound,
            "confidence": findings.confidence,
            "guarantee": findings.guarantee,
            # JSON has no infinity.
            "threshold": threshold if threshold is not None and math.isfinite(threshold) else None,
            "n": len(findings.table.values),
            "method": findings.request.method,
            **extras,
            "sample_cost": self.sample_cost,
            "saa": {"decision": _lists(self.saa), "estimate": self.saa.bound},
            "price_of_data": price
            and {"value": price.value, "standard_error": price.standard_error},
        }
        findings.print_json(fields, ["Assumed: " + guess for guess in _guesses(findings.table)])


def compare(
    request: Request,
    table: Table,
    problem: Problem,
    given: Mapping[str, list[float]] | None,
    rivals: Rivals,
    assumptions: Sequence[str],
    more_guesses: Sequence[str] = (),
) -> Comparison:
    data, window = table.values, request.solving.backtest
    if given and (request.price_of_data or window):
        flag = "--backtest" if window else "--price-of-data"
        raise InputError(f"{flag} is about the method's own decision: leave out yours.")
    step = backtests.choose_step(request, window, len(data), rivals.most_decisions) if window else 1
    history = in_time_order(table, is_needed=bool(window)).values
    if request.method == "sequential":  # which wants the rows as they came, however they were saved
        data = history
    method = build_method(request.method, problem, alpha=request.solving.alpha, **request.options)
    price, backtest = None, None
    with progress() as tracked:
        ready = method
        if isinstance(method, SplitBootstrap):
            ready = method.calibrated_by(tracked, problem, data)
        if given:
            solution = rsaa.evaluate(problem, data, ready, given)
        else:
            solution = rsaa.solve(problem, data, ready)
        with warnings.catch_warnings(action="ignore", category=RsaaWarning):  # all said by now
            if request.price_of_data:
                price = _price(request, problem, data, ready, solution)
            # With the value at risk left free, SAA's value of fixed weights is their sample CVaR.
            decision = {k: v for k, v in solution.decision.items() if k != "value_at_risk"}
            sample_cost = rsaa.evaluate(problem, data, rsaa.SAA(), decision).bound
            is_saa = request.method == "saa" and not given
            saa = solution if is_saa else rsaa.solve(problem, data, rsaa.SAA())
        if window:
            backtest = backtests.run_backtest(
                request, problem, history, rivals.names, step, tracked
            )
    guesses, own = [*_guesses(table), *more_guesses], solution.guarantee
    findings = Findings(
        request,
        table,
        confidence=solution.confidence,
        own_guarantee=own,
        guarantee="approximate" if own == "finite-sample" and guesses else own,
        assumptions=[*assumptions, *guesses],
        notes=table.notes,
        backtest=backtest,
    )
    return Comparison(findings, method, solution, bool(given), sample_cost, saa, price)


def _price(
    request: Request, problem: Problem, data: Array, method: Method, solution: Solution
) -> Price:
    try:
        return rsaa.price_of_data(problem, data, method, solution=solution)
    except UnsupportedError:
        raise InputError(
            f"--price-of-data needs a test, such as the default method; {request.method} is none."
        ) from None


def _guesses(table: Table) -> list[str]:
    return list(dict.fromkeys(guesses_behind(table)))


def _lists(solution: Solution) -> dict[str, list[float]]:
    return {name: values.tolist() for name, values in solution.decision.items()}
