"""Whether a newsvendor's orders follow the data. In plain floats: the solve takes microseconds."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from rsaa.arrays import WHOLE_ROUNDING, Array
from rsaa.messages import column_at
from rsaa.problems.base import Model
from rsaa.regions.edf.base import EdfTest
from rsaa.regions.edf.ks import KS
from rsaa.regions.finite.base import FiniteTest
from rsaa.regions.marginals import Marginals
from rsaa.regions.method import Method
from rsaa.regions.moment import WithMoment

# These order between two observations, unless an end of the support pulls them out.
_FOLLOW_THE_DATA = EdfTest, WithMoment, FiniteTest
_ORDER_ROUNDING = 1e-6  # the share of the orders by which they may miss a capacity that binds


def near_their_quantiles(model: Model, rows: Array, orders: list[float]) -> bool:
    """Whether at least half as many rows lie on each side of each order as of SAA's."""
    half = len(rows) / 2
    for column, item in enumerate(model.items):
        demand, order, service = rows[:, column], orders[column], item.service
        if np.count_nonzero(demand >= order) < (1 - service) * half:
            return False
        if np.count_nonzero(demand <= order) < service * half:
            return False
    return True


def set_by_the_support(
    model: Model, rows: Array, method: Method, orders: list[float]
) -> str | None:
    """The start of a warning, if an order lies outside the range of its data."""
    tests = method.tests if isinstance(method, Marginals) else [method]
    if not all(isinstance(test, _FOLLOW_THE_DATA) for test in tests):
        return None
    items = model.items
    slacks = [
        1 - WHOLE_ROUNDING if item.integer else _ORDER_ROUNDING * abs(order)
        for item, order in zip(items, orders, strict=True)
    ]
    spare = sum(orders) + sum(slacks) < model.feasible.at_most.item()
    outside = []
    for column, order in enumerate(orders):
        if order - max(rows[:, column].max(), 0.0) > slacks[column]:
            outside.append((column, "ceiling", "above"))
        elif spare and rows[:, column].min() - order > slacks[column]:
            outside.append((column, "floor", "below"))
    if not outside:
        return None
    first, end, side = outside[0]
    which = "" if len(items) == 1 else " for " + column_at(first)
    others = f" (and likewise for {len(outside) - 1} more)" if outside[1:] else ""
    needed = ""
    if isinstance(test := tests[min(first, len(tests) - 1)], KS) and test.threshold is None:
        count = _rows_for_ks(test.alpha, items[first].service)
        needed = f"This test needs about {count:,} rows. "
    return (
        f"the support's {end}, and not the data, set the order: {orders[first]:.4g}"
        + which
        + f" is {side} every one of the {len(rows):,} observations{others}. {needed}"
    )


def is_bounded(model: Model) -> bool:
    return all(domain.hull.boxed for domain in model.domains)


@lru_cache(maxsize=64)
def _rows_for_ks(alpha: float, service: float) -> int:
    """Proposition 7: Q must fit in the tail beyond the order."""
    needed = (float(special.kolmogi(alpha)) / min(service, 1 - service)) ** 2
    return math.ceil(needed / 10) * 10
