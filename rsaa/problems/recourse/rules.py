"""Chooses between the two ways to build an affine recourse rule, and prepares a stage for them."""

from dataclasses import replace

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.polyhedron import LinearSet, Polyhedron, box_reach
from rsaa.problems.recourse import affine_rule, greedy_rule
from rsaa.problems.recourse.stage import Stage
from rsaa.solvers.affine import Affine
from rsaa.solvers.certificate import PROOF_ROUNDING
from rsaa.solvers.program import Program
from rsaa.support import Domain

_QUICK_SIZE = 3000  # above this, a rule that is built column by column is taken if there is one
_MAX_SIZE = 40_000


def large(stage: Stage) -> bool:
    return affine_rule.size(stage) > _QUICK_SIZE


def too_large(stage: Stage) -> bool:
    """Whether the rule cannot be put in one program."""
    return affine_rule.size(stage) > _MAX_SIZE


def ceiling(stage: Stage, x: Array, hull: LinearSet) -> float:
    """The least ceiling from a rule, with the prices as they are or each at its worst; or inf."""
    stages = _priced(stage, hull)
    # One program's search for whole rates is cut short, so it may do worse than column by column.
    whole = stage.integer.any() and hull.integer.any()
    greedy = _greedy(stages[-1], x, hull) if large(stage) or whole else np.inf
    if too_large(stage) or (large(stage) and greedy < np.inf):
        return greedy
    least = min(greedy, *(affine_rule.best(each, x, hull) for each in stages))
    return least if least < np.inf or large(stage) or whole else _greedy(stages[-1], x, hull)


def require(stage: Stage, hull: LinearSet, program: Program, x: Affine) -> None:
    """Require of x that some rule is feasible all over the hull."""
    affine_rule.worst_cost(_priced(stage, hull)[-1], program, x, hull)


def in_steps(stage: Stage, box: Domain, columns: Indices) -> tuple[Stage, LinearSet]:
    """A stage in these columns of a box, and their hull, for a rule with whole numbers.

    A column with known values becomes the whole number of equal steps from its least value.
    """
    lows, highs, whole = (each[columns] for each in (*box.box, box.hull.integer))
    origins, steps = np.zeros(len(columns)), np.ones(len(columns))
    for at, column in enumerate(columns.tolist()):
        if stage.integer.any() and column in box.levels and (step := _step(box.levels[column])):
            origins[at], steps[at], whole[at] = lows[at], step, True
            lows[at], highs[at] = 0.0, round((highs[at] - lows[at]) / step)
    if whole.any():
        start = stage.given(origins)
        rows = (rows * step for rows, step in zip(stage.rows[1:], steps, strict=True))
        objective = np.vstack([start.objective, stage.objective[1:] * steps[:, None]])
        stage = replace(stage, objective=objective, rows=(*start.rows, *rows))
    return stage, LinearSet.of(Polyhedron(lows, highs, integer=whole))


def _step(values: Array) -> float:
    """A length of which every gap between the sorted values is a multiple, or 0."""
    gaps = values[1:] - values[0]
    if (gaps == gaps.round()).all() and gaps[-1] < 2**53:
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    counts = (gaps / np.diff(values).min()).round()
    step = gaps[-1] / counts[-1]
    return (
        float(step)
        if (abs(gaps - counts * step) <= PROOF_ROUNDING * abs(values).max()).all()
        else 0.0
    )


def _greedy(stage: Stage, x: Array, hull: LinearSet) -> float:
    box = np.array(Domain(hull).box)
    if (stage.in_prices | stage.in_matrix).any() or not np.isfinite(box).all():
        return np.inf
    whole = hull.integer & stage.integer.any()
    return min(greedy_rule.worst_cost(stage, x, a, b, whole) for a, b in (box, box[::-1]))


def _priced(stage: Stage, hull: LinearSet) -> list[Stage]:
    """The stage, and a twin in which a y of one sign has its worst price, so that it may move."""
    if not (stage.in_prices.any() and (stage.in_constants | stage.in_matrix).any()):
        return [stage]
    signs = np.where(stage.lower >= 0, 1.0, np.where(stage.upper <= 0, -1.0, 0.0))
    worst = box_reach((signs * stage.prices[1:]).T, *Domain(hull).box)
    chosen, objective = (signs != 0) & np.isfinite(worst), stage.objective.copy()
    columns = stage.known + np.flatnonzero(chosen)
    objective[0, columns] += signs[chosen] * worst[chosen]
    objective[1:, columns] = 0.0
    return [stage, replace(stage, objective=objective)]
