"""What a plan would have cost, had it been made again and again from the periods before."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rsaa.arrays import Array
from rsaa.backtesting import Map, Score, walk_forward
from rsaa.errors import InputError
from rsaa.messages import phrase
from rsaa.planning.assortment import Assortment
from rsaa.planning.orders import Decisions, Rule


class Policy(NamedTuple):
    rule: Rule
    uses_forecast: bool
    renewal: int | None = None  # to use all the past, not a window: the periods between decisions


@dataclass(frozen=True, eq=False)
class PlanScore(Score):
    """Its cost and bound are sums over the items. The bound is NaN if some item has none."""

    costs: Array = field(repr=False)  # in each period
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

    A decision sees the `window` periods before it, or all of them, and nothing else, its ceiling
    included. It then serves `step` periods, each with its own forecast, from before that period.
    """
    starts = range(first_start(items, window), len(items.demand), step)

    @lru_cache(len(policies))  # a decision from all the past may serve several steps
    def decided(label: str, start: int, stop: int) -> Decisions:
        rule, uses_forecast, _ = policies[label]
        seen = items if uses_forecast else replace(items, forecast=None)
        return seen.decide(rule, slice(start, stop))

    def outcome(label: str, past: slice, future: slice) -> Array:
        start, stop, policy = past.start, past.stop, policies[label]
        if policy.renewal:
            start, stop = 0, stop - (stop - starts.start) % policy.renewal
        return _outcome(items, decided(label, start, stop), policy.uses_forecast, future)

    def run(past: slice, future: slice) -> Array:
        return np.array([outcome(label, past, future) for label in policies])

    # Only sums are kept, since all the outcomes of thousands of items would fill the memory.
    by_period, by_item = [], np.zeros((len(policies), 2, len(items.names)))
    seen = np.zeros(len(items.names), dtype=bool)
    for outcomes in walk_forward(run, starts, window, map):
        scored = np.asarray(np.isfinite(outcomes[:, 0]).all(axis=0))  # periods x items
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
        count = len(item_costs)
        scores[label] = PlanScore.of(costs, bounds, costs=costs, items=count, items_held=held)
    return scores


def _outcome(items: Assortment, found: Decisions, uses_forecast: bool, future: slice) -> Array:
    """An array of (cost, bound) x periods x items."""
    # An item with no sale in its window gets no ceiling from a multiple, and a bound of 0.
    bounds = np.where(found.terms.high <= found.terms.low, 0.0, found.bounds)
    if items.forecast and uses_forecast:
        caps = items.forecast.caps_in(future)
        orders = found.orders(items.forecast.past[future], caps)
        bounds = bounds * np.isinf(caps)  # a quiet day has no bound of its own to excuse its cost
    else:
        orders = found.orders(None)
    return np.array(np.broadcast_arrays(items.terms.costs(orders, items.demand[future]), bounds))
