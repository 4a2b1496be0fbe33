"""`rsaa newsvendor`: from its flags to a problem, and from the answer to plain words."""

import math
import re

import numpy as np

from rsaa import MultiNewsvendor, Newsvendor, Values
from rsaa.cli.answer import (
    Answer,
    Request,
    find_answer,
    percent,
    print_json,
    say_guarantee,
    say_what_was_read,
)
from rsaa.cli.arguments import for_each_column, parse_numbers, parse_range, refuse_outside
from rsaa.cli.independence import warn_if_dependent
from rsaa.cli.terminal import say, show_table
from rsaa.errors import InputError
from rsaa.tables import Table
from rsaa.tables.grid import quoted

Support = tuple[float, float] | Values

_MOST_VALUES = 100_000


def parse_supports(ranges: list[str] | None, lists: list[str] | None) -> list[Support]:
    if ranges and lists:
        raise InputError("give either --support or --values, not both.")
    if lists:
        return [_parse_values(text) for text in lists]
    if not ranges:
        raise InputError(
            "give --support LOW HIGH, the least and the greatest demand that could ever occur. "
            "That is your knowledge: taking it from the data would void the guarantee. "
            "If you know no ceiling, give --support 0 inf."
        )
    return [parse_range(text, "0 120") for text in ranges]


def _parse_values(text: str) -> Values:
    if span := re.fullmatch(r"(-?\d{1,15}):(-?\d{1,15})", text):
        points = range(int(span[1]), int(span[2]) + 1)
        if not 0 < len(points) <= _MOST_VALUES:
            raise InputError(f"--values takes from 1 to {_MOST_VALUES:,} values. Try --support.")
        return Values(list(points))
    return Values(parse_numbers("--values", text, ",", "0,6,12"))


def build_items(
    request: Request,
    table: Table,
    backorders: list[float],
    holdings: list[float],
    supports: list[Support],
    integer: bool,
) -> list[Newsvendor]:
    flag = "--values" if isinstance(supports[0], Values) else "--support"
    supports = for_each_column(flag, supports, table)
    for place, (demand, support) in enumerate(zip(table.values.T, supports, strict=True)):
        if isinstance(support, Values):
            outside = ~np.isin(demand, support.points)
            remedy = "which is not among --values. Add it, or give --support LOW HIGH instead."
        else:
            outside = (demand < support[0]) | (demand > support[1])
            remedy = (
                f"outside --support {support[0]:g} {support[1]:g}. Correct it, or widen the "
                "support to all that could ever occur; HIGH may be inf."
            )
        refuse_outside(request.file, table, place, outside, remedy)
    backorders = for_each_column("--backorder", backorders, table)
    holdings = for_each_column("--holding", holdings, table)
    return [
        Newsvendor(backorder, holding, support, integer=integer)
        for backorder, holding, support in zip(backorders, holdings, supports, strict=True)
    ]


def run(
    request: Request,
    table: Table,
    items: list[Newsvendor],
    capacity: float | None,
    orders: list[float] | None,
) -> None:
    given = {"order": for_each_column("--order", orders, table)} if orders else None
    warn_if_dependent(table, weekly=True)
    if len(items) == 1 and capacity is None:
        answer = find_answer(request, table, items[0], table.values[:, 0], given)
    else:
        problem = MultiNewsvendor(items, math.inf if capacity is None else capacity)
        answer = find_answer(request, table, problem, table.values, given)
    if request.json:
        print_json(answer)
    else:
        _explain(answer, items, capacity)
    if request.plot:
        from rsaa.cli.plots import plot_demand

        plot_demand(answer, request.plot)


def _explain(answer: Answer, items: list[Newsvendor], capacity: float | None) -> None:
    solution, names = answer.solution, answer.table.columns
    orders = solution.decision["order"]
    what = f"{_figure(orders[0])} of {quoted(names[0])}"
    if len(items) > 1:
        limit = "" if capacity is None else f", within the capacity of {_figure(capacity)}"
        what = f"{_figure(orders.sum())} in all{limit}, split as below"
    say(f"Your order is {what}." if answer.is_given else f"Order {what}.")
    if solution.confidence is not None:
        say(
            f"With {percent(solution.confidence)} confidence, its expected cost a period is "
            f"at most {_figure(solution.bound)}."
        )
    else:
        say(f"Its expected cost a period is estimated at {_figure(solution.bound)}.")
    show_table(
        {
            "item": names,
            "order": [_figure(order) for order in orders],
            "plain SAA": [_figure(order) for order in answer.saa.decision["order"]],
            "backorder": [_figure(item.backorder) for item in items],
            "holding": [_figure(item.holding) for item in items],
            "possible demand": [_describe(item.support) for item in items],
        }
    )
    say(
        f"On the file's own rows this order costs {_figure(answer.sample_cost)} on average. "
        f"Plain SAA, which takes those rows for the truth, estimates {_figure(answer.saa.bound)} "
        "for its own order; that estimate tends to be too low."
    )
    if answer.price:
        say(f"One more observation would lower the bound by about {answer.price.value:.3g}.")
    say()
    say_guarantee(
        answer,
        "the rows are independent draws of the demand to come, and demand stays within what "
        "you gave as possible",
    )
    say_what_was_read(answer, "observation", "in the file's own units")


def _describe(support: Support) -> str:
    if isinstance(support, Values):
        points = support.points
        return f"{len(points)} values, {_figure(min(points))} to {_figure(max(points))}"
    return f"{_figure(support[0])} to {_figure(support[1])}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value + 0.0:.7g}"
