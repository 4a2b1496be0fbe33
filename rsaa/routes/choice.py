"""Picks a route, falls back when one fails, and says why a problem has no optimum."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rsaa.arrays import Array
from rsaa.baselines.saa import Empirical
from rsaa.errors import InfeasibleError, InputError, SolverError, UnboundedError, UnsupportedError
from rsaa.problems.base import Model, Problem
from rsaa.problems.newsvendor import MultiNewsvendor, Newsvendor
from rsaa.problems.portfolio import Portfolio
from rsaa.problems.recourse import NOT_CONVEX
from rsaa.regions.base import Region
from rsaa.regions.edf.region import PROPOSITION_2, EdfRegion
from rsaa.routes import cutting_planes, l_shaped, newsvendor, one_program, portfolio
from rsaa.routes.answer import Answer, worsts_at
from rsaa.solution import Route
from rsaa.solvers.affine import Affine
from rsaa.solvers.form import NoOptimumError
from rsaa.solvers.program import Program

STRUCTURED: dict[type, Callable[[Any, Array, Model, Sequence[Region]], Answer | None]] = {
    Newsvendor: newsvendor.solve,
    MultiNewsvendor: newsvendor.solve,
    Portfolio: portfolio.solve,
}


def direct(model: Model, regions: Sequence[Region], x: Array) -> Answer:
    """A fixed decision needs only its worst case."""
    check_convex(model, regions)
    try:
        worsts = worsts_at(model, regions, x)
    except NoOptimumError:
        raise _diagnosis(model, regions) from None
    return Answer(x, sum(worst.bound for worst in worsts), 0.0, "structured", worsts)


def best(
    problem: Problem, rows: Array, model: Model, regions: Sequence[Region], route: Route | None
) -> Answer:
    check_convex(model, regions)
    if route in (None, "structured"):
        structured = STRUCTURED.get(type(problem))
        try:
            if structured and (answer := structured(problem, rows, model, regions)):
                return answer
        except SolverError:
            if route:
                raise
        if route:
            raise UnsupportedError(
                "this problem and method have no structured route; leave the route open"
            )
    general = {"program": one_program.solve, "cutting-planes": cutting_planes.solve}
    if _decomposes(model, regions):
        general["cutting-planes"] = l_shaped.solve
    *first, last = [route] if route else _general_routes(len(rows), model, regions)
    for name in first:
        with suppress(SolverError, UnsupportedError):
            return general[name](model, regions)
    try:
        return general[last](model, regions)
    except NoOptimumError:
        raise _diagnosis(model, regions) from None


def check_convex(model: Model, regions: Sequence[Region]) -> None:
    if not model.convex_in_x and not all(isinstance(region, Empirical) for region in regions):
        raise UnsupportedError(NOT_CONVEX)


def _decomposes(model: Model, regions: Sequence[Region]) -> bool:
    return type(regions[0]) is Empirical and l_shaped.applies(model)


def _general_routes(n_observations: int, model: Model, regions: Sequence[Region]) -> list[Route]:
    """The routes to try, the likely quickest first."""
    if one_program.obstacle(model, regions):
        return ["cutting-planes"]
    if not model.convex_in_x or not all(region.quick or region.conic for region in regions):
        return ["program"]
    if _decomposes(model, regions) and l_shaped.pays(model, n_observations):
        return ["cutting-planes", "program"]
    cheap_cuts = all(r.quick and c.bilinear for r, c in zip(regions, model.costs, strict=True))
    few_decisions = np.count_nonzero(model.feasible.lower < model.feasible.upper) <= 20
    if cheap_cuts and few_decisions and n_observations > 1000:
        return ["cutting-planes", "program"]
    return ["program", "cutting-planes"]


def _diagnosis(model: Model, regions: Sequence[Region]) -> Exception:
    """Why a program had no optimum, from ever stricter tests of feasibility."""
    program = Program()
    x = model.feasible.variables(program)
    if not _feasible(program):
        return InfeasibleError("no decision satisfies the constraints; relax some of them")
    for cost, region in zip(model.costs, regions, strict=True):
        if isinstance(region, EdfRegion) and region.moment is None:
            region = replace(region, moment=(0.0, 0.0))  # lets the cost grow, for now
        region.keep_finite(program, cost, x)
    if not _feasible(program):
        return InfeasibleError(
            "no decision keeps the second stage feasible for every value in the support; add "
            "slack variables at a penalty, or narrow the support"
        )
    if not _feasible(cutting_planes.confined(model, regions)[0]):
        return UnboundedError(PROPOSITION_2)
    return InputError(
        "the cost falls without limit, so no decision is best; bound the decision and any recourse"
    )


def _feasible(program: Program) -> bool:
    try:
        program.minimise(Affine.of(0.0))
    except NoOptimumError:
        return False
    return True
