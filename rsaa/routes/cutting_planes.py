"""The route of Theorems 9, 13 and 15: each worst case found gives a plane under the bound."""

from collections.abc import Sequence

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import UnsupportedError
from rsaa.problems.base import Model
from rsaa.problems.cost import Cost, Tangent
from rsaa.regions.base import Region, Worst
from rsaa.routes.answer import Answer, relative_gap, worsts_at
from rsaa.solvers import kelley
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program

_GAP = 1e-7


def confined(model: Model, regions: Sequence[Region]) -> tuple[Program, Affine, Affine]:
    """The decisions with a finite worst case, and a free variable for each cost."""
    program = Program()
    x = model.feasible.variables(program)
    levels = program.variables(len(model.costs))
    for cost, region in zip(model.costs, regions, strict=True):
        region.keep_finite(program, cost, x)
    return program, x, levels


def solve(model: Model, regions: Sequence[Region]) -> Answer:
    def oracle(point: Array) -> kelley.Cuts[tuple[list[Worst], float]]:
        point = model.feasible.snapped(point)
        worsts = worsts_at(model, regions, point)
        tangents = [
            cost.tangent(point, *atoms[:2]) if atoms else _dual_tangent(cost, region, point)
            for cost, region, (_, atoms) in zip(model.costs, regions, worsts, strict=True)
        ]
        values, gradients, magnitudes = (np.array(part) for part in zip(*tangents, strict=True))
        upper, magnitude = sum(worst.bound for worst in worsts), float(magnitudes.sum())
        tolerance = _GAP * magnitude + min(max(upper - values.sum(), 0.0), _GAP * 8 * magnitude)
        return kelley.Cuts(point, upper, tolerance, values, gradients, (worsts, magnitude))

    if not model.convex_in_x:
        raise UnsupportedError(
            "cutting planes cannot take whole-number recourse; leave the route open"
        )
    program, x, levels = confined(model, regions)
    first = oracle(_start(model, regions))
    _show_units(program, x, levels, model, first)
    best, floor = kelley.minimise(program.form(levels.sum()), oracle, first)
    worsts, magnitude = best.witness
    gap = relative_gap(best.upper, floor, magnitude)
    return Answer(best.x, best.upper, gap, "cutting-planes", worsts)


def _start(model: Model, regions: Sequence[Region]) -> Array:
    """Any decision with a finite worst case, but not one at a vast limit if that can be helped."""
    program, x, _ = confined(model, regions)
    start = x.at(program.minimise(Affine.of(0.0)).variables)
    if abs(start).max() > 1e6:
        start = x.at(program.minimise(program.norms(x, 1, 1)).variables)
    return start


def _dual_tangent(cost: Cost, region: Region, x: Array) -> Tangent:
    """For a region that gives no distribution: the slope of its dual's least value."""
    if not all(piece.linear for piece in cost.pieces):
        raise UnsupportedError("this baseline cannot take a cost given by oracles")
    program = Program()
    copy = program.variables(len(x))
    pin = program.require(copy - x, "zero")
    objective = region.dual(program, cost, copy)
    outcome = program.minimise(objective)
    terms = abs(objective.matrix) @ abs(outcome.variables[: objective.matrix.shape[1]])
    gradient = outcome.duals[pin]
    return Tangent(outcome.floor, gradient, float(terms[0] + abs(gradient) @ abs(x)))


def _show_units(
    program: Program,
    x: Affine,
    levels: Affine,
    model: Model,
    first: kelley.Cuts[tuple[list[Worst], float]],
) -> None:
    """Add rows that bind nothing, but show the scaling how costs and decisions compare."""
    top = program.maximum(levels.sum(), *(levels[k : k + 1] for k in range(levels.size)))
    for cost, (bound, atoms), slope in zip(
        model.costs, first.witness[0], first.gradients, strict=True
    ):
        if atoms is None:
            program.require(top - x.dot(slope) - (abs(bound) + abs(slope) @ abs(first.x)))
            continue
        likeliest = np.argsort(-atoms.probabilities, kind="stable")[:4]
        likely = atoms.points[likeliest[atoms.probabilities[likeliest] > 1e-8]]
        for piece in cost.pieces:
            for point, value in zip(likely, piece.values(first.x, likely), strict=True):
                gradient = piece.gradient(first.x, point[None, :], np.ones(1))
                size = abs(value) + abs(gradient) @ abs(first.x)
                program.require(top - x.dot(gradient) - size)
