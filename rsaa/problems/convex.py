"""A cost known only through oracles: Theorems 9, 13 and 15."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_finite
from rsaa.errors import InputError, UnsupportedError
from rsaa.polyhedron import LinearSet, Polyhedron
from rsaa.problems.base import FixedProblem, Model
from rsaa.problems.cost import Cost, CostPiece
from rsaa.support import Domain, Support


@dataclass(frozen=True)
class Oracle:
    """One piece of a cost, convex in x. `xi` is a float for one column of data, else an array.

    Args:
        value: `value(x, xi)` is the piece's value for the decision x and the observation xi.
        gradient: `gradient(x, xi)` is a subgradient in x.
        peak: `peak(x, low, high, tilt)` is the xi between low and high at which
            `value(x, xi) - tilt @ xi` is largest. If the piece is convex in xi, you can pass
            `"ends"` in place of a function. You may leave `peak` out for SAA, for the tests on
            known values, and for `Sequential` if you give it a ceiling.
        growth: `growth(x, direction)` is the limit of `value / |xi|` as a scalar xi goes to
            infinity in direction +1 or -1. Needed only on an unbounded support.

    Example:
        >>> square = rsaa.Oracle(
        ...     lambda x, xi: (x[0] - xi) ** 2, lambda x, xi: 2 * (x - xi), peak="ends"
        ... )
        >>> rsaa.Convex([square], rsaa.Polyhedron(0, 10), (0, 10)).cost({"x": 4}, [7]).tolist()
        [9.0]
    """

    value: Callable[[Array, Any], float]
    gradient: Callable[[Array, Any], ArrayLike]
    _: KW_ONLY
    peak: Callable[[Array, Any, Any, Any], ArrayLike] | Literal["ends"] | None = None
    growth: Callable[[Array, float], float] | None = None


@dataclass(frozen=True, eq=False)
class Convex(FixedProblem):
    """Any cost that is convex in the decision `"x"`, given by your own functions.

    Args:
        pieces: A list of `Oracle`. The cost is the largest of them.
        feasible: The `Polyhedron` in which x must lie. Its bounds or matrix give the length of x.
        support: Where an observation can lie. It gives the number of columns.

    Example:
        >>> square = rsaa.Oracle(lambda x, xi: (x[0] - xi) ** 2, lambda x, xi: 2 * (x - xi))
        >>> problem = rsaa.Convex([square], rsaa.Polyhedron(0, 10), support=(0, 10))
        >>> round(rsaa.solve(problem, [2, 3, 7], rsaa.SAA()).decision["x"].item(), 1)
        4.0
    """

    pieces: Sequence[Oracle]
    feasible: Polyhedron
    support: Support

    def _build(self) -> Model:
        if not self.pieces or not all(isinstance(piece, Oracle) for piece in self.pieces):
            raise InputError("pieces must be a nonempty list of Oracle")
        if any(not callable(p.peak) and p.peak not in ("ends", None) for p in self.pieces):
            raise InputError('peak must be a function or "ends"')
        feasible = LinearSet.of(self.feasible)
        cost = Cost(tuple(_OraclePiece(piece) for piece in self.pieces), Domain.of(self.support))
        return Model(feasible, {"x": slice(feasible.size)}, (cost,))


@dataclass(frozen=True)
class _OraclePiece(CostPiece):
    oracle: Oracle

    @property
    def convex(self) -> bool:
        return self.oracle.peak == "ends"

    @property
    def concave(self) -> bool:
        # A peak oracle is all that a valid bound needs; Theorem 14's solve checks the rest.
        return callable(self.oracle.peak)

    def values(self, x: Array, points: Array) -> Array:
        values = [self.oracle.value(x, point) for point in _each(points)]
        return as_finite("the oracle's values", values, (len(points),))

    def gradient(self, x: Array, points: Array, weights: Array) -> Array:
        gradients: Any = [self.oracle.gradient(x, point) for point in _each(points)]
        table = as_finite("the oracle's gradients", gradients, (len(points), len(x)))
        total: Array = table.T @ weights
        return total

    def growth(self, x: Array, direction: float) -> float:
        if self.oracle.growth is None:
            raise UnsupportedError("on an unbounded support each Oracle needs `growth`")
        return float(as_finite("the oracle's growth", self.oracle.growth(x, direction), ()))

    def peaks(self, x: Array, lows: Array, highs: Array, tilts: Array) -> Array:
        assert callable(self.oracle.peak)
        boxes = zip(_each(lows), _each(highs), _each(tilts), strict=True)
        peaks = [self.oracle.peak(x, *box) for box in boxes]
        return as_finite("the oracle's peaks", np.array(peaks), lows.shape).clip(lows, highs)


def _each(points: Array) -> list[Any]:
    return list(points[:, 0].tolist() if points.shape[1] == 1 else points)
