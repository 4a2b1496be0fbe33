"""A linear program whose numbers depend on the observation, as a reader of models hands it over."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsaa.arrays import Array, Indices, Mask
from rsaa.polyhedron import LinearSet, Polyhedron, whole_bounds
from rsaa.problems.cost import BilinearPiece, Cost, CostPiece
from rsaa.problems.recourse import RecoursePiece
from rsaa.solvers.affine import Sparse
from rsaa.support import Domain

# The sum of `value * (1, xi)[layer] * z[column]` over its items `(layer, column): value`.
Row = dict[tuple[int, int], float]


class Terms(NamedTuple):
    """`height` rows, as one array for each field of their terms."""

    height: int
    row: Indices
    layer: Indices
    column: Indices
    value: Array

    @staticmethod
    def of(rows: Sequence[Mapping[tuple[int, int], float]]) -> "Terms":
        flat = itertools.chain.from_iterable
        row = np.arange(len(rows)).repeat([len(each) for each in rows])
        layer, column = np.fromiter(flat(flat(rows)), np.intp).reshape(-1, 2).T
        value = np.fromiter(flat(each.values() for each in rows), float)
        kept = value != 0
        return Terms(len(rows), row[kept], layer[kept], column[kept], value[kept])

    def sums(self, of_terms: Array | Mask) -> Array:
        """The total in each row of a number given for each term."""
        return np.bincount(self.row, of_terms, self.height).astype(float)

    def at(self, xi: Array, z: Array) -> Array:
        """The value of each term."""
        values: Array = self.value * np.append(1.0, xi)[self.layer] * z[self.column]
        return values

    def only(self, rows: Mask) -> "Terms":
        kept, place = rows[self.row], rows.cumsum() - 1
        fields = (place[self.row], self.layer, self.column, self.value)
        return Terms(int(rows.sum()), *(field[kept] for field in fields))  # type: ignore[arg-type]

    def layers(self, count: int, width: int) -> tuple[Sparse, ...]:
        """A matrix for each of the first `count` layers."""
        order = self.layer.argsort(kind="stable")
        parts = np.split(order, self.layer[order].searchsorted(np.arange(1, count + 1)))[:count]
        return tuple(
            sparse.csr_array((self.value[p], (self.row[p], self.column[p])), (self.height, width))
            for p in parts
        )


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Choose x, see xi, and choose y for the least largest of `costs`, over z = (x, 1, y).

    `rows` must be at least 0, or 0 where `equal`. `lower`, `upper` and `integer` describe z, whose
    constant stands at `one`. `names` are the modeller's own, one for each of `rows`.
    """

    costs: Terms
    rows: Terms
    equal: Mask
    lower: Array
    upper: Array
    integer: Mask
    one: int
    names: Sequence[str] = ()

    def stages(self, domain: Domain) -> tuple[LinearSet, Cost]:
        """The set in which x is chosen, and the cost of x once y is chosen well."""
        rows, one = self.rows, self.one
        count, width = 1 + domain.hull.size, len(self.lower)
        lower, upper, bounds = self._tightened()
        waits = rows.sums((rows.layer > 0) | (rows.column > one)) > 0
        first, second = ~bounds & ~waits, ~bounds & waits

        (matrix,) = rows.only(first).layers(1, width)
        least = -matrix[:, [one]].toarray()[:, 0]
        most = np.where(self.equal[first], least, np.inf)
        x, y = slice(one), slice(one + 1, None)
        feasible = Polyhedron(lower[x], upper[x], matrix[:, x], least, most, self.integer[x])

        layers = rows.only(second).layers(count, width)
        costs = np.zeros((self.costs.height, count, width))
        costs[self.costs.row, self.costs.layer, self.costs.column] = self.costs.value
        limits = lower[y], upper[y], self.integer[y]
        pieces: list[CostPiece] = [
            RecoursePiece(cost, layers, self.equal[second], *limits, self._named(second))
            if second.any() or width > one + 1
            else BilinearPiece(cost)
            for cost in costs
        ]
        return LinearSet.of(feasible, names=self._named(first)), Cost(tuple(pieces), domain)

    def _named(self, rows: Mask) -> tuple[str, ...]:
        return tuple(f"constraint {str(name)!r}" for name in itertools.compress(self.names, rows))

    def _tightened(self) -> tuple[Array, Array, Mask]:
        """The bounds with the certain inequalities of one variable in them, and those rows."""
        rows = self.rows
        variable = rows.column != self.one
        bounds = (rows.sums(variable) == 1) & (rows.sums(rows.layer > 0) == 0) & ~self.equal
        chosen = variable & bounds[rows.row]
        column, slope = rows.column[chosen], rows.value[chosen]
        limit = -rows.sums(rows.value * ~variable)[rows.row[chosen]] / slope
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, column[slope > 0], limit[slope > 0])
        np.minimum.at(upper, column[slope < 0], limit[slope < 0])
        return *whole_bounds(lower, upper, self.integer), bounds
