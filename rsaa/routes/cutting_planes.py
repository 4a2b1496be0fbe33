"""The route of Theorems 9, 13 and 15: each worst case found gives a plane under the bound."""

from collections.abc import Sequence

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import UnsupportedError
from rsaa.problems.base import Model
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
        worsts, tangents = worsts_at(model, regions, point), []
        for cost, (_, atoms) in zip(model.costs, worsts, strict=True):
            if atoms is None:
                raise UnsupportedError(
                    "cutting planes need a worst-case distribution, which this baseline does not "
                    "give; leave the route open, or use a goodness-of-fit test"
                )
            tangents.append(cost.tangent(point, atoms.points, atoms.probabilities))
        values, gradients, magnitudes = (np.array(part) for part in zip(*tangents, strict=True))
        upper, magnitude = sum(worst.bound for worst in worsts), float(magnitudes.sum())
        tolerance = _GAP * magnitude + min(max(upper - values.sum(), 0.0), _GAP * 8 * magnitude)
        return kelley.Cuts(point, upper, tolerance, values, gradients, (worsts, magnitude))

    program, x, levels = confined(model, regions)
    first = oracle(x.at(program.minimise(Affine.of(0.0)).variables))
    _show_units(program, x, levels, model, first)
    best, floor = kelley.minimise(program.form(levels.sum()), oracle, first)
    worsts, magnitude = best.witness
    gap = relative_gap(best.upper, floor, magnitude)
    return Answer(best.x, best.upper, gap, "cutting-planes", worsts)


def _show_units(
    program: Program,
    x: Affine,
    levels: Affine,
    model: Model,
    first: kelley.Cuts[tuple[list[Worst], float]],
) -> None:
    """Add rows that bind nothing, but show the scaling how costs and decisions compare."""
    roof = program.maximum(levels.sum(), *(levels[k : k + 1] for k in range(levels.size)))
    for cost, (_, atoms) in zip(model.costs, first.witness[0], strict=True):
        assert atoms is not None
        likeliest = np.argsort(-atoms.probabilities, kind="stable")[:4]
        likely = atoms.points[likeliest[atoms.probabilities[likeliest] > 1e-8]]
        for piece in cost.pieces:
            for point, value in zip(likely, piece.values(first.x, likely), strict=True):
                gradient = piece.gradient(first.x, point[None, :], np.ones(1))
                size = abs(value) + abs(gradient) @ abs(first.x)
                program.require(roof - x.dot(gradient) - size)
