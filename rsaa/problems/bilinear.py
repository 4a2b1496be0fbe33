"""The maximum of bilinear pieces over a polyhedron: Examples 3 and 5."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_finite, as_floats
from rsaa.errors import InputError
from rsaa.labels import check_order, shared_labels
from rsaa.polyhedron import LinearSet, Polyhedron, labelled_fields
from rsaa.problems.base import FixedProblem, Model
from rsaa.problems.cost import BilinearPiece, Cost
from rsaa.support import Domain, Support


@dataclass(frozen=True, eq=False, kw_only=True)
class Piece:
    """One piece of a `Bilinear` cost, linear in the decision and in the observation.

    Its value is `constant + x @ decision + xi @ observation + decision @ cross @ observation`.

    Args:
        constant: The term that depends on neither.
        x: The coefficients of the decision.
        xi: The coefficients of the observation.
        cross: The matrix of their products, with a row for each entry of the decision.

    Example:
        >>> shortage = rsaa.Piece(x=-4, xi=4)  # 4 * (xi - x)
        >>> problem = rsaa.Bilinear([shortage], rsaa.Polyhedron(lower=0), support=(0, 20))
        >>> problem.cost({"x": 10}, [12]).tolist()
        [8.0]
    """

    constant: float = 0.0
    x: ArrayLike = 0.0
    xi: ArrayLike = 0.0
    cross: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Bilinear(FixedProblem):
    """A cost that is the largest of some pieces, each linear in the decision and in the data.

    The decision is `"x"`.

    Args:
        pieces: A list of `Piece`.
        feasible: The `Polyhedron` in which x must lie.
        support: Where an observation can lie: `(low, high)`, a `Polyhedron`, `Values`, or a list
            with `Values` or `(low, high)` for each column.

    Example:
        >>> pieces = [rsaa.Piece(x=-4, xi=4), rsaa.Piece(x=1, xi=-1)]  # a newsvendor
        >>> problem = rsaa.Bilinear(pieces, rsaa.Polyhedron(lower=0), support=(0, 20))
        >>> round(rsaa.solve(problem, [7, 12, 9, 8], rsaa.SAA()).decision["x"][0])
        12
    """

    pieces: Sequence[Piece]
    feasible: Polyhedron
    support: Support

    def _build(self) -> Model:
        if not self.pieces or not all(isinstance(piece, Piece) for piece in self.pieces):
            raise InputError("pieces must be a nonempty list of Piece")
        support = Domain.of(self.support)
        n, d = LinearSet.of(self.feasible).size, support.hull.size
        for piece in self.pieces:
            cross = as_floats("cross", piece.cross)
            n = max(n, as_floats("x", piece.x).size, len(cross) if cross.ndim == 2 else 0)
            d = max(d, as_floats("xi", piece.xi).size, *cross.shape[1:])
        pieces = tuple(BilinearPiece(_coefficients(piece, n, d)) for piece in self.pieces)
        feasible = LinearSet.of(self.feasible, n)
        arguments = labelled_fields(self.feasible) | {
            f"pieces[{at}].{name}": (getattr(piece, name), axes)
            for at, piece in enumerate(self.pieces)
            for name, axes in (("x", "x"), ("xi", "d"), ("cross", "xd"))
        }
        labels = shared_labels({"x": n, "d": d, "c": len(feasible.at_least)}, arguments)
        check_order("support", support.columns, "a piece", labels["d"])
        cost = Cost(pieces, Domain.of(self.support, d, support.columns or labels["d"]))
        return Model(feasible, {"x": slice(n)}, (cost,), labels={"x": labels["x"]})


def _coefficients(piece: Piece, n: int, d: int) -> Array:
    return np.block(
        [
            [as_finite("x", piece.x, (1, n)), as_finite("constant", piece.constant, (1, 1))],
            [as_finite("cross", piece.cross, (n, d)).T, as_finite("xi", piece.xi, (d, 1))],
        ]
    )
