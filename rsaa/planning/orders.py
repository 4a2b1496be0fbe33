"""Each item's order and bound, from its demand or from the errors of a forecast.

With a forecast f, an order f + x costs on demand d just what x costs on the error d - f. So the
method finds a margin x from the errors, and its bound carries over. Three steps keep it valid:

- Forecasts are moved into the support [low, high], so every possible error lies within high - low
  of zero. That range is known beforehand. The range of the forecasts seen would be narrower, but
  it depends on the very demands that the method tests.
- For whole units the forecast is rounded first, and the method finds a whole margin and bounds it.
  Nothing is rounded afterwards.
- An order outside the support is moved to its nearer end, which costs less on any demand.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsaa.arrays import Array, Indices
from rsaa.baselines.saa import critical_rank
from rsaa.catalog import build_method
from rsaa.errors import RsaaError, RsaaWarning
from rsaa.messages import Message, option, phrase, say
from rsaa.planning.forecasts import usable
from rsaa.planning.terms import MULTIPLE, Terms, first_faults
from rsaa.problems.newsvendor import Newsvendor
from rsaa.regions.method import Method
from rsaa.sequential.batch import solve_each
from rsaa.sequential.method import Sequential
from rsaa.solving import solve

_NO_CEILING = say(
    "It has no ceiling on its demand. Give {} or {}.",
    phrase("support=(low, high)", "--support LOW HIGH, a ceiling in --items,"),
    option(ceiling_multiple=2),
)
_NEVER_SOLD = say("It never sold, so {} gives it no ceiling.", MULTIPLE)
_NO_PERIOD = "It has no period with both a demand and a forecast."
_TOO_LARGE = "Its figures are too large to work with. Use a larger unit."


@dataclass(frozen=True)
class Rule:
    """A method by name, which each item gets at the level `alpha` for itself."""

    name: str = "sequential"
    alpha: float = 0.2
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_batched(self) -> bool:
        return self.name in _BATCHED

    def method_for(self, problem: Newsvendor) -> Method:
        return build_method(self.name, problem, alpha=self.alpha, **self.options)

    def check(self) -> None:
        """Refuse now what every item would refuse."""
        self.method_for(Newsvendor(1, 1, (0, 1)))


@dataclass(frozen=True, eq=False)
class Decisions:
    """An entry for each item; NaN for those that have a fault."""

    quantities: Array  # the order, or with a forecast the margin to add to it
    bounds: Array
    counts: Indices  # of observations used
    guarantees: NDArray[np.object_]
    terms: Terms  # with the ceilings that were used
    faults: dict[int, str]
    doubts: dict[int, list[Message]]

    def orders(self, forecasts: Array | None) -> Array:
        """One row of orders, or one for each row of forecasts."""
        if forecasts is None:
            return self.quantities[None]
        orders: Array = np.clip(usable(forecasts, self.terms) + self.quantities, *self.terms.ends)
        return orders


def decide(demand: Array, forecasts: Array | None, terms: Terms, rule: Rule) -> Decisions:
    """`demand` and its `forecasts` are N x d, with NaN for periods that an item does not use."""
    terms = terms.seeing(demand)
    if forecasts is None:
        return _solve_all(demand, terms, rule)
    low, high = terms.ends
    reach = np.where(np.isinf(high), np.nan, high - low)
    # A newsvendor's order is never negative, but a margin may be: shift the errors up.
    shifted = replace(terms, low=np.zeros_like(reach), high=2 * reach)
    found = _solve_all(demand - usable(forecasts, terms) + reach, shifted, rule)
    faults = found.faults | first_faults((np.isinf(high), _NO_CEILING))
    return replace(found, quantities=found.quantities - reach, terms=terms, faults=faults)


def _solve_all(rows: Array, terms: Terms, rule: Rule) -> Decisions:
    known, width = ~np.isnan(rows), rows.shape[1]
    counts, guarantees = known.sum(axis=0), np.full(width, None, dtype=object)
    quantities, bounds = np.full((2, width), np.nan)
    faults = first_faults(
        (counts == 0, _NO_PERIOD),
        (terms.high <= terms.low, _NEVER_SOLD),
        (np.isinf(terms.high) & (rule.name == "sequential"), _NO_CEILING),
    )
    found = Decisions(quantities, bounds, counts, guarantees, terms, faults, {})
    is_sound = ~np.isin(np.arange(width), list(faults))
    for count in np.unique(counts[is_sound]):  # items with as many observations form a batch
        items = np.flatnonzero(is_sound & (counts == count))
        by_item = rows.T[items][known.T[items]].reshape(len(items), count)
        if rule.is_batched:
            solve_batch, guarantee = _BATCHED[rule.name]
            quantities[items], bounds[items] = solve_batch(by_item.T, terms[items], rule)
            guarantees[items] = guarantee
        else:
            for item, sample in zip(items.tolist(), by_item, strict=True):
                _solve_one(sample, item, rule, found)
    for item in np.flatnonzero(~np.isfinite(quantities + bounds)).tolist():
        faults.setdefault(item, _TOO_LARGE)
        quantities[item] = bounds[item] = np.nan
    return found


def _by_sequential(sample: Array, terms: Terms, rule: Rule) -> tuple[Array, Array]:
    method = Sequential(rule.alpha, **rule.options)
    return solve_each(
        sample, terms.backorder, terms.holding, terms.low, terms.high, terms.integer, method
    )


def _by_saa(sample: Array, terms: Terms, rule: Rule) -> tuple[Array, Array]:
    """The sample's critical quantile, or the better whole number beside it."""
    services = terms.backorder / (terms.backorder + terms.holding)
    ranks = np.array([critical_rank(len(sample), each) for each in services.tolist()]).clip(min=1)
    best = np.sort(sample, axis=0)[ranks - 1, np.arange(len(ranks))]
    down, up = np.where(terms.integer, [np.floor(best), np.ceil(best)], best)
    cost_down, cost_up = (terms.costs(order, sample).mean(axis=0) for order in (down, up))
    return np.where(cost_up < cost_down, up, down), np.minimum(cost_down, cost_up)


# The methods that take many items at once, and the guarantee of each.
_BATCHED = {"sequential": (_by_sequential, "finite-sample"), "saa": (_by_saa, "none")}


def _solve_one(sample: Array, item: int, rule: Rule, found: Decisions) -> None:
    terms = found.terms
    support, integer = (terms.low[item], terms.high[item]), bool(terms.integer[item])
    problem = Newsvendor(terms.backorder[item], terms.holding[item], support, integer=integer)
    with warnings.catch_warnings(record=True, action="always", category=RsaaWarning) as caught:
        try:
            solution = solve(problem, sample, rule.method_for(problem))
        except RsaaError as error:
            found.faults[item] = error.message
            return
    found.quantities[item], found.bounds[item] = solution.decision["order"][0], solution.bound
    found.guarantees[item] = solution.guarantee
    found.doubts[item] = [Message.of(each.message) for each in caught]
