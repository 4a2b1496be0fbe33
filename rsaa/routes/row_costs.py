"""One cost at many rows, with the planes under it that a decomposition needs."""

from typing import Any, NamedTuple

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.problems.cost import Cost
from rsaa.problems.recourse import Evaluator, RecoursePiece
from rsaa.solvers import limits
from rsaa.solvers.form import Form, NoOptimumError
from rsaa.solvers.master import FEASIBILITY, Planes
from rsaa.solvers.scaling import Scaling

_FEASIBILITY_CUTS = 20  # in each round
_ALIKE = 8  # units within this factor of the median are taken for the same


class Priced(NamedTuple):
    """Each row's cost, inf where it has no second stage, and the height and slopes of its plane."""

    costs: Array
    heights: Array
    slopes: Array


def decision_units(form: Form, size: int) -> Array:
    """The units of a program's first variables. Those that are alike get the same."""
    units = Scaling.fit(limits.near(form)).columns[:size]
    typical = np.median(units)
    return np.where((units <= _ALIKE * typical) & (typical <= _ALIKE * units), typical, units)


class RowCosts:
    """Each second stage starts from the basis with which its own row last ended.

    With `proven`, a plane's height is what the row's duals bear out, and not the solver's value.
    """

    def __init__(self, cost: Cost, units: Array, points: Array, *, proven: bool = False) -> None:
        self.points, self._pieces, self._units, self._proven = points, cost.pieces, units, proven
        stages = [piece for piece in cost.pieces if isinstance(piece, RecoursePiece)]
        self._evaluators = [Evaluator(stage, units, points) for stage in stages]
        self._bases: list[list[Any]] = [[None] * len(points) for _ in stages]
        self._elastic: Evaluator | None = None

    def extend(self, points: Array) -> None:
        self.points = np.vstack([self.points, points])
        for bases in self._bases:
            bases += [None] * len(points)

    def __call__(self, x: Array, start: int = 0) -> Priced:
        """The rows from `start` on, each by its largest piece."""
        largest = self._piece(0, x, start)
        for index in range(1, len(self._pieces)):
            found = self._piece(index, x, start)
            larger = found.costs > largest.costs
            for kept, new in zip(largest, found, strict=True):
                kept[larger] = new[larger]
        return largest

    def _piece(self, index: int, x: Array, start: int) -> Priced:
        points = self.points[start:]
        if not self._evaluators:
            costs = self._pieces[index].values(x, points)
            return Priced(costs.copy(), costs.copy(), self._pieces[index].slopes(x, points))
        bases = self._bases[index][start:]
        found = self._evaluators[index](x, points, bases, gradients=True, floors=self._proven)
        self._bases[index][start:] = bases
        return Priced(found.values, found.floors, found.gradients)

    def feasibility_cuts(self, x: Array, failed: Indices) -> Planes:
        violations, slopes = self.violations(x, failed)
        if not 0 < violations.max() < np.inf:
            raise NoOptimumError("a second stage is unbounded, or its bounds cross")
        worst = np.argsort(-violations)[: min(_FEASIBILITY_CUTS, np.count_nonzero(violations > 0))]
        terms = np.full(len(worst), FEASIBILITY)
        return Planes.through(x, terms, violations[worst], slopes[worst])

    def violations(self, x: Array, failed: Indices) -> tuple[Array, Array]:
        """How far the constraints must be broken at these rows, and the slopes of that in x."""
        if self._elastic is None:  # the pieces of one cost share their constraints
            first = self._evaluators[0]
            stage = first.stage.elastic(first.row_units)
            self._elastic = Evaluator(stage, self._units, self.points)
        found = self._elastic(x, self.points[failed], gradients=True, floors=self._proven)
        return found.floors, found.gradients
