"""The contract of a problem: a feasible set, and a cost or a sum of costs of one column each."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_finite, as_rows
from rsaa.errors import InputError, UnsupportedError
from rsaa.polyhedron import LinearSet
from rsaa.problems.cost import BilinearPiece, Cost
from rsaa.support import Domain

Decision = Mapping[str, ArrayLike]

MAX_JOINED_PIECES = 256


def split_columns(rows: Array, count: int) -> list[Array]:
    """The data of each of `count` costs: all columns for one cost, else a column each."""
    return [rows] if count == 1 else [rows[:, column : column + 1] for column in range(count)]


@dataclass(frozen=True, eq=False)
class Model:
    """A problem in the one form that the general routes take: (1), with the sum (21)."""

    feasible: LinearSet
    names: Mapping[str, slice]
    costs: tuple[Cost, ...]

    def named(self, x: Array) -> dict[str, Array]:
        return {name: x[part] for name, part in self.names.items()}

    def vector(self, decision: Decision) -> Array:
        """The decision as one vector, with NaN for the parts that it leaves out."""
        if not isinstance(decision, Mapping) or not decision or set(decision) - set(self.names):
            raise InputError(f"decision must be a dict with keys among {list(self.names)}")
        x = np.full(self.feasible.size, np.nan)
        for name, values in decision.items():
            x[self.names[name]] = as_finite(name, values, x[self.names[name]].shape)
        return x

    def whole(self, decision: Decision) -> Array:
        x = self.vector(decision)
        if np.isnan(x).any():
            raise InputError(f"decision must have all of {list(self.names)}")
        return x

    def joined(self) -> "Model":
        """The sum of costs as one cost of the whole row, with a piece for each choice of pieces."""
        if len(self.costs) == 1:
            return self
        if not 0 < math.prod(len(cost.bilinear) for cost in self.costs) <= MAX_JOINED_PIECES:
            raise UnsupportedError(
                f"a joint method takes a sum only of bilinear costs, {MAX_JOINED_PIECES} pieces "
                "in all; test each column with Marginals([...]) instead"
            )
        pieces = []
        for choice in itertools.product(*(cost.bilinear for cost in self.costs)):
            intercepts, slopes = np.stack([piece.coefficients for piece in choice], axis=1)
            pieces.append(BilinearPiece(np.vstack([intercepts.sum(axis=0), slopes])))
        domain = Domain.product(tuple(cost.domain for cost in self.costs))
        return replace(self, costs=(Cost(tuple(pieces), domain),))


class Problem(ABC):
    """A stochastic program whose distribution is unknown."""

    @abstractmethod
    def formulate(self, rows: Array) -> Model:
        """The general form, for a sample like this one."""

    def domains(self, rows: Array) -> tuple[Domain, ...]:
        return tuple(cost.domain for cost in self.formulate(rows).costs)

    def checked(self, data: ArrayLike) -> Array:
        """The sample as N x d rows, once it is known to fit the support."""
        rows = as_rows(data)
        domains = self.domains(rows)
        _check_width(rows, domains)
        for column, part in enumerate(split_columns(rows, len(domains))):
            domains[column].check(part, column)
        return rows

    def cost(self, decision: Decision, data: ArrayLike) -> Array:
        """What a whole decision costs at each row of `data`."""
        rows = as_rows(data)
        _check_width(rows, self.domains(rows))
        model = self.formulate(rows)
        x = model.whole(decision)
        parts = split_columns(rows, len(model.costs))
        costs = [cost.values(x, part) for cost, part in zip(model.costs, parts, strict=True)]
        total: Array = np.sum(costs, axis=0)
        return total


class FixedProblem(Problem):
    """A problem whose form does not depend on the sample, so it is built and checked at once."""

    _model: Model

    def __post_init__(self) -> None:
        object.__setattr__(self, "_model", self._build())

    @abstractmethod
    def _build(self) -> Model: ...

    def formulate(self, rows: Array | None = None) -> Model:
        return self._model


def _check_width(rows: Array, domains: tuple[Domain, ...]) -> None:
    width = len(domains) if len(domains) > 1 else domains[0].hull.size
    if rows.shape[1] != width:
        raise InputError(f"data has {rows.shape[1]} columns, but the problem has {width}")
