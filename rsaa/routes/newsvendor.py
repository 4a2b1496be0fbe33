"""The structured route for newsvendors: each alone in O(N), and a price on their capacity."""

import math
from collections.abc import Sequence

import numpy as np

from rsaa.arrays import Array
from rsaa.problems.base import Item, Model
from rsaa.problems.cost import Cost
from rsaa.regions.base import Order, Region, Worst
from rsaa.routes.answer import Answer, worsts_at
from rsaa.solvers.scalar import Probe, descend, explore

_GAP = 1e-9  # of the searches, relative to the bound


def solve(rows: Array, model: Model, regions: Sequence[Region]) -> Answer | None:
    """None for other problems, and where the regions or whole numbers call for a general route."""
    items = model.items
    if len(items) != len(regions):
        return None

    def orders_at(price: float) -> list[Order] | None:
        orders = []
        for index, (item, region) in enumerate(zip(items, regions, strict=True)):
            order = region.best_order(item.backorder, item.holding, price)
            if order is None and not region.quick:
                return None
            orders.append(order or _search(model.costs[index], region, rows, index, item, price))
        return orders

    orders = orders_at(0.0)
    if orders is None:
        return None
    capacity, whole = model.feasible.at_most.item(), any(item.integer for item in items)
    if len(items) == 1 and not whole and orders[0].quantity <= capacity:
        quantity, bound, slack = orders[0]
        return _answer(np.array([quantity]), bound, slack)
    if whole:
        answer = _rounded(model, regions, orders)
        return answer if answer.x.sum() <= capacity else None

    def probe(price: float) -> Probe[list[Order]]:
        priced = orders_at(price) if price else orders
        assert priced is not None
        quantity, bound, _ = np.sum(priced, axis=0)
        return Probe(price, (price and price * capacity) - bound, capacity - quantity, priced)

    free = probe(0.0)
    if free.slope >= 0:
        quantities, bounds, slacks = np.transpose(orders)
        return _answer(quantities, bounds.sum(), slacks.sum())
    # At a price above every backorder cost nothing is ordered. The bound is convex in the orders,
    # so the mixture that fills the capacity costs at most where the two tangents meet.
    dearest = probe(max(item.backorder for item in items))
    bracket = descend(probe, free, dearest, _GAP * abs(free.value))
    left, right = np.array(bracket.left.witness), np.array(bracket.right.witness)
    quantities, _, slacks = (bracket.share * left + (1 - bracket.share) * right).T
    slack = bracket.best.value - bracket.floor + slacks.sum()
    return _answer(quantities, -bracket.floor, slack)


def _answer(orders: Array, bound: float, slack: float, worsts: list[Worst] | None = None) -> Answer:
    gap = abs(slack / (bound or 1))
    return Answer(orders, float(bound), gap, "structured", worsts, bound - slack)


def _search(cost: Cost, region: Region, rows: Array, index: int, item: Item, price: float) -> Order:
    """For a region without a formula: a scalar search, on slopes from its worst cases."""

    def probe(quantity: float) -> Probe[None]:
        x = np.zeros(rows.shape[1])
        x[index] = quantity
        bound, atoms = region.worst(cost, x)
        assert atoms is not None
        slope = cost.tangent(x, atoms.points, atoms.probabilities).gradient[index]
        return Probe(quantity, bound + price * quantity, float(slope) + price, None)

    if price >= item.backorder:
        return Order(0.0, probe(0.0).value)
    start = probe(max(float(rows[:, index].mean()), 0.0))
    step = start.value / (item.backorder + item.holding) or 1.0
    bracket = explore(probe, start, step, math.inf if start.slope < 0 else 0.0, _GAP * start.value)
    return Order(bracket.best.at, bracket.best.value, max(bracket.best.value - bracket.floor, 0.0))


def _rounded(model: Model, regions: Sequence[Region], orders: list[Order]) -> Answer:
    """Each item's bound is convex in its order, so its best whole order is a neighbour."""
    x, whole = np.array([order.quantity for order in orders]), model.feasible.integer
    down, up = np.where(whole, np.floor(x), x), np.where(whole, np.ceil(x), x)
    pairs = list(zip(worsts_at(model, regions, down), worsts_at(model, regions, up), strict=True))
    lower = np.array([below.bound <= above.bound for below, above in pairs])
    worsts = [min(pair, key=lambda worst: worst.bound) for pair in pairs]
    bound = sum(worst.bound for worst in worsts)
    return _answer(np.where(lower, down, up), bound, sum(order.slack for order in orders), worsts)
