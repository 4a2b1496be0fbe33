"""A proven bound on a second stage's cost over the support. Nothing here looks at a sample.

1. Known values are tried one by one.
2. A column in which the cost is monotone is held at its worse end.
3. With continuous recourse the cost is convex in right-hand sides and technology, so it peaks at a
   corner of those columns. If there are few, each is tried.
4. The columns that remain are covered by an affine recourse rule.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsaa.arrays import Array
from rsaa.polyhedron import LinearSet, Polyhedron, box_reach
from rsaa.problems.cost import MAX_CORNERS, as_rays
from rsaa.problems.recourse import affine_rule, greedy_rule
from rsaa.problems.recourse.evaluation import Evaluator
from rsaa.problems.recourse.monotony import Monotony
from rsaa.problems.recourse.stage import Stage
from rsaa.solvers.affine import Affine
from rsaa.solvers.form import NoOptimumError
from rsaa.solvers.program import Program
from rsaa.support import Domain

_MAX_RULES = 32  # corners, where each takes a program of its own
_QUICK_RULE = 3000  # above this size, a rule that is built column by column is tried first

# Adds constraints on the decision to a program.
Requirement = Callable[[Program, Affine], object]


class Ceiling(NamedTuple):
    """`value` is inf if the cost truly has no ceiling, and NaN if none was found.

    Either may be for want of a feasible second stage. `remedy` then rules this decision out.
    """

    value: float
    remedy: Requirement | None = None


@dataclass(frozen=True, eq=False)
class Prover:
    """What it remembers depends on the stage, the support and a decision alone, never on data."""

    stage: Stage
    domain: Domain
    _proofs: dict[bytes, bool] = field(default_factory=dict)
    _last: dict[bytes, Ceiling] = field(default_factory=dict)

    def ceiling(self, x: Array) -> Ceiling:
        if (found := self._last.get(x.tobytes())) is None:
            found = self._prove(x)
            self._last.clear()
            self._last[x.tobytes()] = found
        return found

    def _prove(self, x: Array) -> Ceiling:
        stage, hull = self.stage, self.domain.hull
        if self.domain.points is not None:
            return _largest(stage, x, self.domain.points)
        if not len(hull.at_least):
            return self._over_box(x)
        # The box around a polyhedron holds more than the support, so it proves nothing infinite.
        if not (stage.in_constants | stage.in_matrix).any():
            return _ruled(stage, x, hull)
        boxed = self._over_box(x)
        if boxed.value < np.inf and affine_rule.size(stage) > _QUICK_RULE:
            return boxed
        ruled = _ruled(stage, x, hull)
        return boxed if boxed.value < np.nan_to_num(ruled.value, nan=np.inf) else ruled

    @cached_property
    def _split(self) -> tuple[Stage, Array, Array]:
        """A column in both prices and constraints becomes two, which can only raise the ceiling."""
        stage, (lows, highs) = self.stage, self.domain.box
        both = np.flatnonzero(stage.in_prices & (stage.in_constants | stage.in_matrix))
        if not len(both):
            return stage, lows, highs
        objective = np.vstack([stage.objective, stage.objective[1 + both]])
        objective[1 + both, stage.known :] = objective[len(stage.rows) :, : stage.known] = 0.0
        rows = stage.rows + (sparse.csr_array(stage.rows[0].shape),) * len(both)
        split = replace(stage, objective=objective, rows=rows)
        return split, np.append(lows, lows[both]), np.append(highs, highs[both])

    def _over_box(self, x: Array) -> Ceiling:
        stage, lows, highs = self._split
        point = _worse_ends(Monotony(stage, lows, highs, self._proofs), x, lows, highs)
        free, bounded = np.isnan(point), np.isfinite(lows) & np.isfinite(highs)
        convex = free & ~stage.in_prices & ~stage.in_matrix & ~stage.integer.any()
        if (convex & ~bounded).any() and not (stage.in_prices | stage.in_matrix).any():
            # Here the first proof of monotony fails only if the cost grows, or turns infeasible.
            return Ceiling(np.inf)
        corners = convex & bounded
        if 2 ** int(corners.sum()) > (_MAX_RULES if (free & ~corners).any() else MAX_CORNERS):
            corners[:] = False
        points = np.tile(point, (2 ** corners.sum(), 1))
        points[:, corners] = list(itertools.product(*np.column_stack([lows, highs])[corners]))
        if not (rest := free & ~corners).any():
            return _largest(stage, x, points)
        hull, values = LinearSet.of(Polyhedron(lows[rest], highs[rest])), []
        for corner in points:
            found = _ruled(stage.given(corner), x, hull)
            if np.isnan(found.value):
                return found
            values.append(found.value)
        return Ceiling(max(values))


def _worse_ends(monotony: Monotony, x: Array, lows: Array, highs: Array) -> Array:
    """For each column a finite value at which the cost is proven to peak, or NaN."""
    point = np.where(lows == highs, lows, np.nan)
    for column in np.flatnonzero(lows < highs).tolist():
        rises = partial(monotony.rises, x, column)
        if highs[column] < np.inf and rises(1):
            point[column] = highs[column]
        elif lows[column] > -np.inf and rises(-1):
            point[column] = lows[column]
        elif np.isinf([lows[column], highs[column]]).all() and rises(1) and rises(-1):
            point[column] = 0.0
    return point


def _largest(stage: Stage, x: Array, points: Array) -> Ceiling:
    values = Evaluator(stage, x, points)(x, points).values
    if values.max() < np.inf:
        return Ceiling(float(values.max()))
    failed = points[np.isinf(values)]
    chosen = failed[np.unique(np.linspace(0, len(failed) - 1, 8).astype(int))]
    return Ceiling(np.inf, partial(stage.choices, rays=as_rays(chosen)))


def _ruled(stage: Stage, x: Array, hull: LinearSet) -> Ceiling:
    """The least ceiling from an affine rule, with the prices as they are or each at its worst."""
    values, stages = [], [stage]
    if stage.in_prices.any() and (stage.in_constants | stage.in_matrix).any():
        stages.append(_at_worst_prices(stage, hull))
    if affine_rule.size(stage) > _QUICK_RULE and (cost := _greedy(stages[-1], x, hull)) < np.inf:
        return Ceiling(cost)
    for each in stages:
        program = Program()
        worst = affine_rule.worst_cost(each, program, Affine.of(x), hull)
        try:
            values.append(program.minimise(worst, lenient=True).value)
        except NoOptimumError:
            continue
    if values:
        return Ceiling(min(values))
    return Ceiling(np.nan, partial(affine_rule.worst_cost, stages[-1], hull=hull))


def _greedy(stage: Stage, x: Array, hull: LinearSet) -> float:
    box = np.array(Domain(hull).box)
    if (stage.in_prices | stage.in_matrix).any() or not np.isfinite(box).all():
        return np.inf
    return min(greedy_rule.worst_cost(stage, x, *corners) for corners in (box, box[::-1]))


def _at_worst_prices(stage: Stage, hull: LinearSet) -> Stage:
    """Each variable of one sign at a certain price, so that the rule may move it."""
    signs = np.where(stage.lower >= 0, 1.0, np.where(stage.upper <= 0, -1.0, 0.0))
    worst = box_reach((signs * stage.prices[1:]).T, *Domain(hull).box)
    chosen, objective = (signs != 0) & np.isfinite(worst), stage.objective.copy()
    columns = stage.known + np.flatnonzero(chosen)
    objective[0, columns] += signs[chosen] * worst[chosen]
    objective[1:, columns] = 0.0
    return replace(stage, objective=objective)
