"""Kelley's cutting planes for a sum of convex functions, with a HiGHS master."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import SolverError
from rsaa.solvers import highs
from rsaa.solvers.form import Form, NoOptimumError
from rsaa.solvers.scaling import Scaling

T = TypeVar("T")

MAX_ROUNDS = 3000
_INWARD = 0.3  # how far from the best point towards the master's to probe; damps the zigzag


@dataclass(frozen=True, eq=False)
class Cuts(Generic[T]):
    """The sum is at most `upper` at `x`. Term k is above `values[k] + gradients[k] @ (y - x)`."""

    x: Array
    upper: float
    tolerance: float
    values: Array
    gradients: Array
    witness: T


class _Master:
    """An LP or MILP that grows by cuts. Its first columns are x, then one for each term."""

    def __init__(self, form: Form, n: int, n_terms: int) -> None:
        self._scaling = Scaling.fit(form)
        self._form = self._scaling.apply(form)
        self._highs = highs.load(self._form, presolve=False)
        self._n, self._n_terms = n, n_terms

    def add(self, cuts: Cuts[T]) -> None:
        for term, (value, gradient) in enumerate(zip(cuts.values, cuts.gradients, strict=True)):
            used = np.flatnonzero(gradient)
            columns = np.append(used, self._n + term).astype(np.int32)
            row = np.append(-gradient[used], 1.0) * self._scaling.columns[columns]
            least = (value - gradient @ cuts.x) / row[-1]
            self._highs.addRow(least, np.inf, len(columns), columns, row / row[-1])

    def solve(self) -> tuple[Array, float]:
        outcome = highs.run(self._highs)
        x = (outcome.variables * self._scaling.columns)[: self._n]
        return x, outcome.floor * self._scaling.objective

    def solve_near(self, centre: Array, radius: float) -> Array:
        n, columns = self._n, np.arange(self._n, dtype=np.int32)
        centre = centre / self._scaling.columns[:n]
        lower, upper = self._form.lower[:n], self._form.upper[:n]
        box = np.maximum(lower, centre - radius), np.minimum(upper, centre + radius)
        self._highs.changeColsBounds(n, columns, *box)
        x, _ = self.solve()
        self._highs.changeColsBounds(n, columns, lower, upper)
        return x


def minimise(
    form: Form, oracle: Callable[[Array], Cuts[T]], first: Cuts[T]
) -> tuple[Cuts[T], float]:
    """The best point found, and a proven lower bound within that point's tolerance of it."""
    n = len(first.x)
    master = _Master(form, n, len(first.values))
    best = last = first
    radius, damped, stalls, before = 1.0, True, 0, first.x
    for _ in range(MAX_ROUNDS):
        master.add(last)
        try:
            x, floor = master.solve()
        except NoOptimumError:  # too few cuts so far to close an unbounded feasible set
            if radius > 1e12:
                raise
            last = oracle(master.solve_near(best.x, radius))
            radius *= 4 if last.upper < best.upper else 1
        else:
            if best.upper - floor <= best.tolerance:
                return best, floor
            damped &= not form.integer.any()
            last = oracle(best.x + _INWARD * (x - best.x) if damped else x)
            # A damped cut that spares the master's point says that the point itself is promising.
            reach = last.values.sum() + last.gradients.sum(axis=0) @ (x - last.x)
            damped = not (damped and reach <= floor + best.tolerance / 2)
            stalls = stalls + 1 if np.array_equal(x, before) and last.upper >= best.upper else 0
            if stalls > 10:
                break
            before = x
        best = last if last.upper < best.upper else best
    raise SolverError(
        "cutting planes did not close the gap; check that the cost is convex in the decision and "
        "that its gradients are right, or bound the decision more tightly"
    )
