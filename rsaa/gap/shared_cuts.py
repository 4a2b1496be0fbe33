"""Weighted SAAs by cutting planes. Each row has its own planes, so they serve every draw."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array, Indices
from rsaa.gap.draws import Trial, seconds_for
from rsaa.problems.base import split_columns
from rsaa.problems.cost import SLOPE_SHARE
from rsaa.problems.floor import NOWHERE
from rsaa.routes.row_costs import RowCosts, decision_units
from rsaa.solvers import effort, trust_region
from rsaa.solvers.master import Planes, Visit
from rsaa.solvers.program import Program
from rsaa.solvers.trust_region import TrustRegion

_LEAST_TOLERANCE = 1e-8  # of the costs' size, which is all that the solvers can tell apart
_DEVIATIONS = 1.5  # how far a batch's share of large gaps may be from that of all the draws
_PASSES, _SETTLED = 3, 1.001
_UNIT_ROWS = 5


class _Part(NamedTuple):
    """One cost or floor. Each of a draw's `entries` weighs the distinct point at its place."""

    rows: RowCosts
    entries: Indices
    places: Indices


def least_costs(trial: Trial, draws: list[Array]) -> Array:
    """For each draw's weights, a proven floor under the least weighted cost of any decision."""
    return _Draws(trial, draws).floors()


class _Draws:
    """The master has a term for each distinct point of each cost, and one for each floor."""

    def __init__(self, trial: Trial, draws: list[Array]) -> None:
        self._trial, self._units = trial, _units(trial)
        self._parts = _parts(trial, self._units)
        self._own = np.array([trial.own_cost(draw) for draw in draws])
        self._weights = np.array([self._of_terms(draw) for draw in draws])
        # For each draw, the least cost that any point so far has had, and that point.
        self._least, self._best = np.full(len(draws), np.inf), [trial.x] * len(draws)
        self._size = 0.0  # of the costs

    @property
    def _precision(self) -> float:
        return _LEAST_TOLERANCE * self._size

    def floors(self) -> Array:
        program = Program()
        x, first = self._trial.model.variables(program), self._visit(0, self._trial.x)

        def search(region: TrustRegion) -> Array:
            floors = np.full(len(self._own), -np.inf)
            for _ in range(_PASSES):  # which draws decide the bound shows only as they are solved
                tolerances = self._tolerances()
                unsettled = np.flatnonzero(self._least - floors > _SETTLED * tolerances)
                easy_first = unsettled[np.argsort(-tolerances[unsettled])].tolist()
                for done, draw in enumerate(easy_first):
                    with effort.spending(effort.Effort(seconds_for(done, len(easy_first)))):
                        floors[draw] = max(floors[draw], self._floor(region, draw, first))
                if effort.current().left == 0:
                    break
            return floors

        return trust_region.around(program, x, self._units, self._weights[0], first, (), search)

    def _floor(self, region: TrustRegion, draw: int, first: Visit[None]) -> float:
        value, tolerance = float(self._least[draw]), float(self._tolerances()[draw])
        best = Visit(self._best[draw], value, self._precision, first.planes, None, tolerance)
        floor = region.reweigh(self._weights[draw], lambda x: self._visit(draw, x), best)
        if floor == -np.inf:  # time ran out before the planes closed, so go on until they do

            def any_floor(x: Array) -> Visit[None]:
                return replace(self._visit(draw, x), enough=self._size)

            with effort.spending(effort.Effort()):
                floor = region.descend(any_floor, replace(best, enough=self._size))[1]
        return floor

    def _tolerances(self) -> Array:
        """Only a draw whose gap is near the rank that sets the bound must be solved closely."""
        trial, gaps = self._trial, self._own - self._least
        variance = trial.alpha * (1 - trial.alpha) * (1 / len(gaps) - 1 / trial.draws)
        spread = _DEVIATIONS * math.sqrt(max(variance, 0.0)) + 2 / trial.draws
        low, high = np.quantile(gaps, np.clip(1 - trial.alpha + spread * np.array([-1, 1]), 0, 1))
        near: Array = trial.tolerance * np.maximum(gaps, low) + (low - gaps).clip(min=0.0)
        near = near.clip(min=self._precision)
        # A larger gap is out in any case, but its floor still serves the bound on the optimum.
        near[gaps > high] = near[gaps > high].clip(min=low)
        return near

    def _visit(self, draw: int, x: Array) -> Visit[None]:
        x = self._trial.model.feasible.snapped(x)
        costs, planes, first_term = [], [], 0
        for part in self._parts:
            found = part.rows(x)
            finite = np.flatnonzero(np.isfinite(found.costs))
            terms = first_term + finite
            planes.append(Planes.through(x, terms, found.heights[finite], found.slopes[finite]))
            if len(finite) < len(found.costs):
                planes.append(part.rows.feasibility_cuts(x, np.flatnonzero(np.isinf(found.costs))))
            costs.append(found.costs)
            first_term += len(found.costs)
        joined, terms_costs = Planes.join(planes), np.concatenate(costs)
        if np.isinf(terms_costs).any():
            return Visit(x, np.inf, 0.0, joined, None)
        slopes = SLOPE_SHARE * abs(joined.slopes) @ (abs(x) + self._units)
        size = float(self._weights[draw] @ (abs(terms_costs) + slopes))
        self._size = self._size or size
        values = self._weights @ terms_costs
        for better in np.flatnonzero(values < self._least):
            self._least[better], self._best[better] = values[better], x
        enough = float(self._tolerances()[draw])
        return Visit(x, float(values[draw]), self._precision, joined, None, enough)

    def _of_terms(self, draw: Array) -> Array:
        return np.concatenate([np.bincount(p.places, draw[p.entries]) for p in self._parts])


def _parts(trial: Trial, units: Array) -> list[_Part]:
    costs, parts = trial.model.costs, []
    for cost, columns in zip(costs, split_columns(trial.rows, len(costs)), strict=True):
        points, places = np.unique(columns, axis=0, return_inverse=True)
        entries = 1 + np.arange(len(columns))
        parts.append(_Part(RowCosts(cost, units, points, proven=True), entries, places))
    atom = np.zeros(1, dtype=np.intp)
    floors = (RowCosts(floor, units, NOWHERE, proven=True) for floor in trial.floors)
    return parts + [_Part(floor, atom, atom) for floor in floors]


def _units(trial: Trial) -> Array:
    """From a program of a few rows. Oracles fit in none, so there the decision shows its own."""
    model, program = trial.model, Program()
    if not all(cost.linear for cost in model.costs) and trial.x.any():
        return np.where(model.feasible.integer, 1.0, abs(trial.x).max())
    x = model.variables(program)
    few = split_columns(trial.rows[:_UNIT_ROWS], len(model.costs))
    levels = [cost.at(program, x, part) for cost, part in zip(model.costs, few, strict=True)]
    return decision_units(program.form(levels[0].sum()), x.size)
