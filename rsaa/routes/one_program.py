"""The route of Theorems 8, 11, 12 and 14: the regions' duals and the decision in one program."""

from collections.abc import Sequence

from rsaa.baselines.saa import Empirical
from rsaa.errors import SolverError, UnsupportedError
from rsaa.problems.base import Model
from rsaa.problems.recourse import RecoursePiece
from rsaa.regions.base import Region
from rsaa.routes.answer import Answer, relative_gap, worsts_at
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program

_FEW_ROWS = 64  # on this many second stages, however large, simplex beats an interior point
_GAP = 1e-6  # how far the decision's own bound may lie from the program's floor
_FIRST_STAGE_SHARE = 1e-3  # of the first stage's cost, which counts towards the costs' size


def obstacle(model: Model, regions: Sequence[Region]) -> str | None:
    """Why no single program can hold this problem, if none can."""
    if not all(piece.linear for cost in model.costs for piece in cost.pieces):
        return "a cost given by oracles fits in no single program"
    if model.feasible.integer.any() and any(region.conic for region in regions):
        return "no engine here takes integer decisions together with this method's cones"
    return None


def build(model: Model, regions: Sequence[Region]) -> tuple[Program, Affine]:
    """The robust counterpart and its objective. The decision is its first variables."""
    if reason := obstacle(model, regions):
        raise UnsupportedError(f'{reason}; use route="cutting-planes"')
    program = Program()
    x = model.feasible.variables(program)
    pairs = zip(model.costs, regions, strict=True)
    return program, Affine.stack([region.dual(program, cost, x) for cost, region in pairs]).sum()


def solve(model: Model, regions: Sequence[Region]) -> Answer:
    """The program picks the decision; the bound is then worked out afresh for that decision."""
    program, objective = build(model, regions)
    stages = [p for cost in model.costs for p in cost.pieces if isinstance(p, RecoursePiece)]
    samples = [region.rows for region in regions if isinstance(region, Empirical)]
    extensive = bool(stages) and len(samples) == len(regions)
    outcome = program.minimise(objective, simplex=extensive and len(samples[0]) <= _FEW_ROWS)
    x = model.feasible.snapped(outcome.variables[: model.feasible.size])
    if model.breach(x):  # an interior point keeps a row only to the noise in larger numbers
        x = model.feasible.nearest(x)
    worsts = worsts_at(model, regions, x)
    # Costs can cancel in the bound, so the gap is relative to their size, or to the objective's.
    terms = abs(objective.matrix) @ abs(outcome.variables[: objective.matrix.shape[1]])
    bound, magnitude = sum(worst.bound for worst in worsts), float(terms[0])
    atoms = [worst.atoms for worst in worsts if worst.atoms is not None]
    if extensive:  # the slopes of a second stage would take another solve of every row
        magnitude += _FIRST_STAGE_SHARE * max(
            float(abs(p.objective[0, : len(x)]) @ abs(x)) for p in stages
        )
    elif len(atoms) == len(worsts):
        pairs = zip(model.costs, atoms, strict=True)
        magnitude = sum(cost.tangent(x, *each[:2]).magnitude for cost, each in pairs)
    gap = relative_gap(bound, outcome.floor, magnitude)
    if not gap <= _GAP:  # NaN fails too
        if model.convex_in_x:
            raise SolverError('the program did not converge; try route="cutting-planes"')
        raise SolverError(
            "the program did not converge; make any big M as small as the model allows"
        )
    return Answer(x, bound, gap, "program", worsts)
