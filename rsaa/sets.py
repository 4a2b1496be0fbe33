"""Where decisions and observations can lie: polyhedra, and finite lists of values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rsaa.arrays import Array, Indices, Mask, as_floats, as_rows
from rsaa.errors import InputError
from rsaa.solvers.affine import Affine, Sparse
from rsaa.solvers.program import Program


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The points v with `lower <= v <= upper` and `at_least <= matrix @ v <= at_most`.

    Scalars apply to every entry. `integer` marks the whole-number entries of a decision.
    """

    lower: ArrayLike = -math.inf
    upper: ArrayLike = math.inf
    matrix: Any = None
    at_least: ArrayLike = -math.inf
    at_most: ArrayLike = math.inf
    integer: ArrayLike = False

    def _resolved(self, size: int | None = None) -> "Polytope":
        """Checked arrays, for `size` entries or for as many as the fields show."""
        matrix = self.matrix
        if matrix is not None and not sparse.issparse(matrix):
            matrix = np.atleast_2d(as_floats("matrix", matrix))
        if size is None:
            sizes = [np.size(field) for field in (self.lower, self.upper, self.integer)]
            size = max(sizes) if matrix is None else matrix.shape[1]
        matrix = sparse.csr_array((0, size) if matrix is None else matrix, dtype=float)
        if matrix.shape[1] != size or not np.isfinite(matrix.data).all():
            raise InputError(f"matrix must be finite and have {size} columns")
        return Polytope(
            _limits("lower", self.lower, size),
            _limits("upper", self.upper, size),
            matrix,
            _limits("at_least", self.at_least, matrix.shape[0]),
            _limits("at_most", self.at_most, matrix.shape[0]),
            _limits("integer", self.integer, size).astype(bool),
        )


def _limits(name: str, values: ArrayLike, size: int) -> Array:
    array = as_floats(name, values)
    if array.ndim > 1 or array.size not in (1, size) or np.isnan(array).any():
        raise InputError(f"{name} must be one number or {size} of them, none of them NaN")
    return np.full(size, array)


@dataclass(frozen=True, eq=False)
class Polytope:
    """A `Polyhedron` once its size is known, with every field a full array. It may be unbounded."""

    lower: Array
    upper: Array
    matrix: Sparse
    at_least: Array
    at_most: Array
    integer: Mask

    @staticmethod
    def of(polyhedron: Polyhedron, size: int | None = None) -> "Polytope":
        if not isinstance(polyhedron, Polyhedron):
            raise InputError(f"feasible must be a Polyhedron, not {type(polyhedron).__name__}")
        return polyhedron._resolved(size)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def everywhere(self) -> bool:
        return len(self.inequalities[1]) == 0

    @cached_property
    def inequalities(self) -> tuple[Sparse, Array]:
        """(B, b) with the set written as B v >= b."""
        identity = sparse.eye_array(self.size, format="csr")
        matrix = sparse.vstack([identity, -identity, self.matrix, -self.matrix], format="csr")
        least = np.concatenate([self.lower, -self.upper, self.at_least, -self.at_most])
        return matrix[least > -np.inf], least[least > -np.inf]

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The ends of a set of one dimension."""
        matrix, least = self.inequalities
        slopes = matrix.toarray()[:, 0]
        low = np.max(least[slopes > 0] / slopes[slopes > 0], initial=-np.inf)
        high = np.min(least[slopes < 0] / slopes[slopes < 0], initial=np.inf)
        return float(low), float(high)

    def holds(self, points: Array, tolerance: float = 0.0) -> Mask:
        """Which entries of the points keep the constraints, up to a relative tolerance."""
        slack = tolerance * abs(points).max(initial=0.0) if tolerance else 0.0
        inside: Mask = (points >= self.lower - slack) & (points <= self.upper + slack)
        if len(self.at_least):
            rows = points @ self.matrix.T
            slack = max(tolerance, 1e-12) * (abs(points) @ abs(self.matrix).T)
            kept = (rows >= self.at_least - slack) & (rows <= self.at_most + slack)
            inside &= kept.all(axis=1, keepdims=True)
        return inside

    def pinned(self, values: Array) -> "Polytope":
        """The set with its entries fixed at `values`, but where those are NaN."""
        free = np.isnan(values)
        lower, upper = np.where(free, self.lower, values), np.where(free, self.upper, values)
        return replace(self, lower=lower, upper=upper)

    def snapped(self, x: Array) -> Array:
        """A solver's point without the noise in its bounds and integers."""
        return np.where(self.integer, x.round(), x).clip(self.lower, self.upper) + 0.0

    def variables(self, program: Program) -> Affine:
        """New variables that lie in the set."""
        x = program.variables(self.size, self.lower, self.upper, self.integer)
        if len(self.at_least):
            rows, equal = x.mapped(self.matrix), self.at_least == self.at_most
            for sign, limits, chosen in (
                (1.0, self.at_least, ~equal & np.isfinite(self.at_least)),
                (-1.0, self.at_most, ~equal & np.isfinite(self.at_most)),
            ):
                program.require((rows[np.flatnonzero(chosen)] - limits[chosen]) * sign)
            program.require(rows[np.flatnonzero(equal)] - self.at_most[equal], "zero")
        return x

    def largest(self, program: Program, slopes: Affine) -> Affine:
        """At least the largest `s @ v` over the set for each run s of `slopes`, by LP duality."""
        matrix, least = self.inequalities
        each = sparse.eye_array(slopes.size // self.size)
        prices = program.variables(each.shape[0] * len(least), lower=0.0)
        program.require(slopes + prices.mapped(sparse.kron(each, matrix.T)), "zero")
        return prices.mapped(sparse.kron(each, -least[None, :]))


@dataclass(frozen=True, eq=False, init=False)
class Values:
    """A support of finitely many known values, or of known rows when there are several columns."""

    points: Array

    def __init__(self, points: ArrayLike) -> None:
        try:
            rows = np.unique(as_rows(points), axis=0)
        except InputError:
            raise InputError("Values takes a nonempty list of finite numbers or rows") from None
        object.__setattr__(self, "points", rows[:, 0] if rows.shape[1] == 1 else rows)


Support: TypeAlias = tuple[ArrayLike, ArrayLike] | Polyhedron | Values


@dataclass(frozen=True, eq=False)
class Domain:
    """A support as the regions use it: a polyhedron around it, and its rows if they are known."""

    hull: Polytope
    points: Array | None = None

    @staticmethod
    def of(support: Support, width: int | None = None) -> "Domain":
        if isinstance(support, Values):
            points = as_rows(support.points)
            box = Polyhedron(points.min(axis=0), points.max(axis=0))
            return Domain(Polytope.of(box, width), points)
        if not isinstance(support, Polyhedron):
            try:
                low, high = support
            except (TypeError, ValueError):
                raise InputError(
                    "support must be (low, high), a Polyhedron or Values([...]). It is your own "
                    "knowledge, since one taken from the data voids the guarantee; high may be inf"
                ) from None
            support = Polyhedron(low, high)
        hull = Polytope.of(support, width)
        if not ((hull.lower <= hull.upper) & (hull.lower < np.inf) & (hull.upper > -np.inf)).all():
            raise InputError("the support's low end must lie below its high end")
        return Domain(hull)

    def positions(self, rows: Array) -> Indices:
        """Which known point each row is, or -1."""
        assert self.points is not None
        if rows.shape[1] == 1:
            found = np.searchsorted(self.points[:, 0], rows[:, 0]).clip(max=len(self.points) - 1)
            return np.where(self.points[found, 0] == rows[:, 0], found, -1)
        index = {tuple(point): position for position, point in enumerate(self.points.tolist())}
        return np.array([index.get(tuple(row), -1) for row in rows.tolist()], dtype=np.intp)

    def check(self, rows: Array, first_column: int = 0) -> None:
        inside = self.hull.holds(rows) if self.points is None else self.positions(rows) >= 0
        if not inside.all():
            row, column = np.argwhere(~inside.reshape(len(rows), -1))[0]
            raise InputError(
                f"data[{row}, {first_column + column}] is {rows[row, column]:g}, and that row lies "
                "outside the support. Correct the data or widen the support, which must hold "
                "every value that can occur; its high end may be inf"
            )
