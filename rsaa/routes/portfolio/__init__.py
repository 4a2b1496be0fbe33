"""The structured route for the portfolio."""

import math
from collections.abc import Sequence

from rsaa.arrays import Array
from rsaa.problems.base import Model
from rsaa.regions.base import Region
from rsaa.routes.answer import Answer
from rsaa.routes.portfolio import mean_variance, penalised


def solve(rows: Array, model: Model, regions: Sequence[Region]) -> Answer | None:
    """None unless the worst CVaR is the sample's plus a penalty, or depends on moments alone."""
    if model.tail is None or model.feasible.lower[-1] > -math.inf:  # a fixed value at risk
        return None
    (region,), unbounded = regions, model.costs[0].domain.hull.everywhere
    if region.moments and (unbounded or rows.shape[1] > 1):
        return mean_variance.solve(region.moments, model.feasible, model.tail)
    if region.penalty and (unbounded or region.penalty.any_support):
        return penalised.solve(rows, region, region.penalty, model, model.tail)
    return None
