"""What a plan would have cost, had it been made again and again from the periods before."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array
from rsaa.backtesting import Map, Score, walk_forward
from rsaa.errors import InputError
from rsaa.messages import phrase
from rsaa.planning.assortment import Assortment
from rsaa.planning.orders import Rule


class Policy(NamedTuple):
    rule: Rule
    uses_forecast: bool


@dataclass(frozen=True, eq=False)
class PlanScore(Score):
    """Its cost and bound are sums over the items."""

    items: int
    items_held: int  # those whose own mean cost kept within their own mean bound


def first_start(items: Assortment, window: int) -> int:
    """The first period that has a whole window of observations before it."""
    if items.forecast is None:
        return window
    return window + int(np.isfinite(items.forecast.past).any(axis=1).argmax())


def backtest_plans(
    items: Assortment, policies: Mapping[str, Policy], window: int, step: int, map: Map = map
) -> dict[str, PlanScore]:
    """Score all the policies on the same periods and items.

    A decision sees the `window` periods before it and nothing else, its ceiling included. It then
    serves `step` periods, each with its own forecast, which came from before that period.
    """
    starts = range(first_start(items, window), len(items.demand), step)
    # Only sums are kept, since all the outcomes of thousands of items would fill the memory.
    by_period, by_item = [], np.zeros((len(policies), 2, len(items.names)))
    seen = np.zeros(len(items.names), dtype=bool)
    for outcomes in walk_forward(partial(_outcomes, items, policies), starts, window, map):
        scored = np.asarray(np.isfinite(outcomes).all(axis=(0, 1)))  # periods x items
        outcomes = np.where(scored, outcomes, 0.0)
        by_period.append(outcomes.sum(axis=3)[..., scored.any(axis=1)])
        by_item += outcomes.sum(axis=2)
        seen |= scored.any(axis=0)
    if not seen.any():
        given = phrase(f"a window of {window}", f"--backtest {window}")
        raise InputError(given + " leaves no period to score. Shorten the window.")
    scores, totals = {}, np.concatenate(by_period, axis=2)
    for place, label in enumerate(policies):
        costs, bounds = totals[place]
        item_costs, item_bounds = by_item[place][:, seen]
        held = int(np.count_nonzero(item_costs <= item_bounds))
        scores[label] = PlanScore.of(costs, bounds, items=len(item_costs), items_held=held)
    return scores


def _outcomes(
    items: Assortment, policies: Mapping[str, Policy], past: slice, future: slice
) -> Array:
    """An array of policies x (cost, bound) x periods x items."""
    terms, outcomes = items.terms, []
    for rule, uses_forecast in policies.values():
        forecast = items.forecast if uses_forecast else None
        found = replace(items, forecast=forecast).decide(rule, past)
        orders = found.orders(forecast.past[future] if forecast else None)
        # An item with no sale in its window gets no ceiling, no order and a bound of 0.
        idle = (found.terms.high <= found.terms.low) & (found.counts > 0)
        costs = terms.costs(np.where(idle, terms.low, orders), items.demand[future])
        outcomes.append(np.broadcast_arrays(costs, np.where(idle, 0.0, found.bounds)))
    return np.array(outcomes)
