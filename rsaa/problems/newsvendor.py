"""The newsvendor of Example 2, and several of them under one capacity (Section 7.4)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import check_range
from rsaa.errors import InputError
from rsaa.labels import column_labels
from rsaa.polyhedron import LinearSet, Polyhedron
from rsaa.problems.base import FixedProblem, Item, Model
from rsaa.problems.cost import BilinearPiece, Cost
from rsaa.support import Domain, Values


@dataclass(frozen=True)
class Newsvendor(FixedProblem):
    """Order before demand is known, and pay for each unit short and each unit left over.

    The decision is `"order"`, and the data are one column of demand.

    Args:
        backorder: The cost of each unit short.
        holding: The cost of each unit left over.
        support: `(low, high)`, the least and the greatest demand that could ever occur, or
            `Values([...])`. It must come from your knowledge, not the data. `high` may be `inf`.
        integer: Whether the order must be a whole number.

    Example:
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 20))
        >>> problem.cost({"order": 10}, [7, 12]).tolist()
        [3.0, 8.0]
    """

    backorder: float
    holding: float
    support: tuple[float, float] | Values
    _: KW_ONLY
    integer: bool = False

    def _build(self) -> Model:
        check_range("backorder", self.backorder)
        check_range("holding", self.holding)
        return _model([self], math.inf)


@dataclass(frozen=True)
class MultiNewsvendor(FixedProblem):
    """Several newsvendors, with one bound on their total cost and maybe a shared capacity.

    The decision is `"order"`, with an entry for each item.

    Args:
        items: A `Newsvendor` for each column of the data, in order.
        capacity: The most that the orders may add up to.

    Example:
        >>> items = [rsaa.Newsvendor(4, 1, (0, 20)), rsaa.Newsvendor(2, 1, (0, 50))]
        >>> problem = rsaa.MultiNewsvendor(items, capacity=30)
        >>> rsaa.solve(problem, [[7, 30], [12, 25]], rsaa.SAA()).decision["order"].round().tolist()
        [7.0, 23.0]
    """

    items: Sequence[Newsvendor]
    capacity: float = math.inf

    def _build(self) -> Model:
        object.__setattr__(self, "items", tuple(self.items))
        if not self.items or not all(isinstance(item, Newsvendor) for item in self.items):
            raise InputError("items must be a nonempty list of Newsvendor")
        if self.capacity != math.inf:
            check_range("capacity", self.capacity, closed=True)
        return _model(self.items, self.capacity)

    def for_data(self, data: ArrayLike) -> Self:
        found = column_labels(data)
        return (
            self._with("_model", replace(self._model, labels={"order": found})) if found else self
        )


Newsvendors = Newsvendor | MultiNewsvendor


def _model(items: Sequence[Newsvendor], capacity: float) -> Model:
    n = len(items)
    costs = []
    for index, item in enumerate(items):
        shortfall = np.zeros((2, n + 1))
        shortfall[0, index], shortfall[1, n] = -1.0, 1.0
        pieces = BilinearPiece(item.backorder * shortfall), BilinearPiece(-item.holding * shortfall)
        costs.append(Cost(pieces, Domain.of(item.support, 1)))
    orders = Polyhedron(
        lower=0.0, matrix=np.ones(n), at_most=capacity, integer=[item.integer for item in items]
    )
    return Model(
        LinearSet.of(orders, names=("the capacity",)),
        {"order": slice(n)},
        tuple(costs),
        items=tuple(Item(item.backorder, item.holding, item.integer) for item in items),
    )
