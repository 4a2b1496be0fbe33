"""A proven bound on a second stage's cost over the support. Nothing here looks at a sample.

1. A list of known rows is tried one by one.
2. A column in which the cost is monotone is held at its worse end.
3. With continuous recourse the cost is convex in right-hand sides and technology, so it peaks at a
   corner of those columns. It also peaks at an end of a lone yield: between the ends, the two ends'
   solutions miss its row on opposite sides, so a mixture of them keeps every row and costs no more
   than the dearer. Other columns may have known values. If these make few points, each is tried.
4. The columns that remain are covered by an affine recourse rule.

Every step takes its number from a solution that was read back and checked, never from a solver's
objective. One that fails its check proves nothing.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsaa.arrays import Array, Mask
from rsaa.polyhedron import LinearSet, Polyhedron
from rsaa.problems.cost import MAX_CORNERS, as_rays
from rsaa.problems.recourse import rules
from rsaa.problems.recourse.choices import checked_choices
from rsaa.problems.recourse.monotony import Monotony
from rsaa.problems.recourse.stage import Stage
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program
from rsaa.support import Domain

_MAX_RULES = 32  # corners, where each takes a program of its own
_PROBES = 32  # points at which a second stage with no ceiling is tried, to see if it is infeasible
_FAR = 1e6  # times the finite ends, where a probe stands in for an infinite one
_REMEDY_POINTS = 8

_UNCHECKED = (
    "the solver's second stage fails its check, as can happen when numbers differ vastly in size. "
    "Bring any big M or penalty nearer to the other numbers"
)
_NO_RULE = (
    "the cost is not proven monotone, and no affine recourse rule passes its check all over the "
    "support. Give the support finite ends, add slack variables at a penalty, list the "
    "possible rows as support=Values(...)"
)
_TOO_LARGE = (
    "the cost is not proven monotone in too many columns for a second stage of this size. List the "
    "possible rows as support=Values(...)"
)

# Adds constraints on the decision to a program.
Requirement = Callable[[Program, Affine], object]


class Ceiling(NamedTuple):
    """`value` is inf if the cost truly has no ceiling, and NaN if none was found, for a `reason`.

    Either may be for want of a feasible second stage. `remedy` then rules this decision out.
    """

    value: float
    remedy: Requirement | None = None
    reason: str = ""
    failed: Array | None = None  # points that were tried, and have no second stage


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

    def failure(self, x: Array) -> Array | None:
        """A point of the support at which the second stage has no optimum, if one is found."""
        found = self.ceiling(x)
        if np.isfinite(found.value):
            return None
        points = _probes(self.domain)
        if found.failed is not None:  # they may lie in a box around the support, or be split
            points = np.vstack([found.failed[:_PROBES, : points.shape[1]], points])
        for point in points[self.domain.holds(points).all(axis=1)]:
            if checked_choices(self.stage, x, point[None]).costs[0] == np.inf:
                return np.asarray(point)
        return None

    def _prove(self, x: Array) -> Ceiling:
        stage, domain, hull = self.stage, self.domain, self.domain.hull
        # Column by column is quicker than every row, and as tight unless a column is split.
        if domain.points is not None and not (domain.levels and self._split[0] is stage):
            return _largest(stage, x, domain.points)
        if not len(hull.at_least):
            return self._over_box(x)
        # The box around a polyhedron holds more than the support, so it proves nothing infinite.
        if not (stage.in_constants | stage.in_matrix).any():
            return _ruled(stage, x, hull)
        boxed = self._over_box(x)
        if boxed.value < np.inf and rules.large(stage):
            return boxed
        ruled = _ruled(stage, x, hull)
        return boxed if boxed.value < np.nan_to_num(ruled.value, nan=np.inf) else ruled

    @cached_property
    def _split(self) -> tuple[Stage, Domain]:
        """A column in both prices and constraints becomes two, which can only raise the ceiling."""
        stage, domain = self.stage, self.domain
        both = np.flatnonzero(stage.in_prices & (stage.in_constants | stage.in_matrix))
        columns = np.append(np.arange(domain.hull.size), both)
        lows, highs = (end[columns] for end in domain.box)
        hull = LinearSet.of(Polyhedron(lows, highs, integer=domain.hull.integer[columns]))
        levels = {
            new: domain.levels[old]
            for new, old in enumerate(columns.tolist())
            if old in domain.levels
        }
        if len(both):
            objective = np.vstack([stage.objective, stage.objective[1 + both]])
            objective[1 + both, stage.known :] = objective[len(stage.rows) :, : stage.known] = 0.0
            rows = stage.rows + (sparse.csr_array(stage.rows[0].shape),) * len(both)
            stage = replace(stage, objective=objective, rows=rows)
        return stage, Domain(hull, levels=levels)

    def _over_box(self, x: Array) -> Ceiling:
        stage, box = self._split
        lows, highs = box.box
        point = _worse_ends(Monotony(stage, lows, highs, self._proofs), x, lows, highs)
        free, bounded = np.isnan(point), np.isfinite(lows) & np.isfinite(highs)
        convex = free & ~stage.in_prices & ~stage.in_matrix & ~stage.integer.any()
        if (convex & ~bounded).any() and not (stage.in_prices | stage.in_matrix).any():
            # Here the first proof of monotony fails only if the cost grows, or turns infeasible.
            return Ceiling(np.inf)
        yields = free & stage.lone_yields & ~stage.integer.any()
        tried = _tried(box, free, (convex | yields) & bounded) or _tried(
            box, free, convex & bounded
        )
        points = np.tile(point, (math.prod(map(len, tried.values())), 1))
        points[:, list(tried)] = list(itertools.product(*tried.values()))
        if not (rest := np.flatnonzero(np.isnan(points[0]))).size:
            return _largest(stage, x, points)
        values = []
        for corner in points:
            given, hull = rules.in_steps(stage.given(corner), box, rest)
            if np.isnan((found := _ruled(given, x, hull)).value):
                return found
            values.append(found.value)
        return Ceiling(max(values))


def _tried(box: Domain, free: Mask, at_ends: Mask) -> dict[int, Array]:
    """The values at which to try each free column that has few; none if they make too many."""
    lows, highs = box.box
    ends = {at: np.array([lows[at], highs[at]]) for at in np.flatnonzero(at_ends).tolist()}
    tried = {at: values for at, values in box.levels.items() if free[at]} | ends
    most = MAX_CORNERS if len(tried) == free.sum() else _MAX_RULES
    return tried if math.prod(map(len, tried.values())) <= most else {}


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
    costs = checked_choices(stage, x, points).costs
    if not len(failed := points[np.isinf(costs)]):
        return Ceiling(float(costs.max()), reason=_UNCHECKED)
    chosen = failed[np.unique(np.linspace(0, len(failed) - 1, _REMEDY_POINTS).astype(int))]
    return Ceiling(np.inf, partial(stage.choices, rays=as_rays(chosen)), failed=failed)


def _ruled(stage: Stage, x: Array, hull: LinearSet) -> Ceiling:
    if (value := rules.ceiling(stage, x, hull)) < np.inf:
        return Ceiling(value)
    if rules.too_large(stage):
        return Ceiling(np.nan, reason=_TOO_LARGE)
    return Ceiling(np.nan, partial(rules.require, stage, hull), _NO_RULE)


def _probes(domain: Domain) -> Array:
    """Points of the box around the support: its top and bottom, other corners, and some inside."""
    lows, highs = domain.box
    sizes = abs(np.append(lows, highs))
    far = _FAR * sizes[np.isfinite(sizes)].max(initial=1.0)
    lows, highs = lows.clip(min=-far), highs.clip(max=far)
    shares = np.random.default_rng(0).random((_PROBES, len(lows)))
    corners = slice(_PROBES // 2)
    shares[corners] = shares[corners].round()
    shares[0], shares[1] = 1.0, 0.0
    points = lows * (1 - shares) + highs * shares
    for column, values in domain.levels.items():
        points[:, column] = values[(shares[:, column] * (len(values) - 1)).round().astype(int)]
    return np.where(domain.hull.integer, points.round(), points)
