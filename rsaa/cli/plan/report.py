"""A plan in plain words, or as JSON."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from rsaa.cli.backtests import AS_ORDERED, Scoreboard
from rsaa.cli.findings import Findings
from rsaa.cli.request import Request
from rsaa.cli.terminal import say, show_table
from rsaa.cli.wording import figure, percent
from rsaa.messages import quoted
from rsaa.planning.backtest import PlanScore
from rsaa.planning.order_table import weakest_guarantee
from rsaa.planning.planner import Plan
from rsaa.tables import Table
from rsaa.tables.grid import counted
from rsaa.tables.table import what_was_read

_MOST_ITEMS, _MOST_PERIODS, _MOST_REASONS = 20, 7, 5
_figure = partial(figure, digits=4)


def findings_of(
    plan: Plan, request: Request, table: Table, notes: Sequence[str], backtest: Scoreboard | None
) -> Findings:
    bounded = plan.rows.filter(pl.col("bound").is_not_null())
    has_guarantee = weakest_guarantee(plan.rows) != "none"
    return Findings(
        request,
        table,
        confidence=round(1 - request.solving.alpha, 14) if has_guarantee else None,
        own_guarantee=plan.own_guarantee,
        guarantee=weakest_guarantee(bounded),
        assumptions=list(_assumptions(plan)) if has_guarantee or plan.gap_guarantee else [],
        notes=[*notes, *plan.remarks.notes],
        backtest=backtest,
        gap_guarantee=plan.gap_guarantee,
    )


def _assumptions(plan: Plan) -> Iterator[str]:
    forecast, multiple = plan.planned.forecast, plan.planned.terms.multiple
    if forecast is None:
        yield "Each item's periods are independent draws of its demand to come."
    else:
        yield (
            "Each item's forecast errors, past and coming, are independent draws of one "
            "distribution, on busy and quiet days alike. They are those of the forecast as it is "
            "used: clipped to the support, and rounded where orders are whole."
        )
        if forecast.is_by_weekday:
            yield (
                "The forecast is the median of the last eight same weekdays, so its errors are at "
                "best nearly independent."
            )
        else:
            yield "Each forecast was made before its period, and as far ahead as the coming ones."
    if plan.rows["ceiling"].is_not_null().any():
        guess = f" Where none was given, it is a guess: {multiple or 0:g} times the largest demand."
        yield "Demand never exceeds the item's ceiling." + (guess if multiple else "")
    yield from dict.fromkeys(plan.remarks.guesses)


def print_json(plan: Plan, findings: Findings, forecast: str | None) -> None:
    fields = {
        "items": plan.rows.with_columns(pl.col(pl.Date).cast(pl.String)).to_dicts(),
        "method": findings.request.method,
        "confidence": findings.confidence,
        "guarantee": weakest_guarantee(plan.rows),
        "gap_guarantee": plan.gap_guarantee,
        "assumptions": findings.assumptions,
        "n": len(findings.table.values),
        "forecast": forecast,
        "read": what_was_read(findings.table),
    }
    findings.print_json(fields)


def explain(plan: Plan, findings: Findings, out: Path | None) -> None:
    rows = plan.rows.filter(pl.col("n").is_not_null())
    count, total = rows["item"].n_unique(), plan.rows["item"].n_unique()
    has_bound = rows["bound"].is_not_null().any()
    say(what_was_read(findings.table))
    say()
    _say_orders(rows, plan, findings, "" if count == total else f"{count:,} of {total:,} items")
    if count > _MOST_ITEMS:
        rest = "" if out else " --out orders.csv saves them all."
        say(f"These are the {_MOST_ITEMS} largest orders of {count:,}.{rest}")
    if out:
        say(f"Saved {counted(len(plan.rows), 'row')} to {out}.")
    if count > _MOST_ITEMS or out:
        say()
    if len(plan.unplanned):
        _say_reasons(plan.unplanned)
    if findings.backtest:
        _say_backtest(findings.backtest)
    findings.say_guarantee(has_bound)
    findings.say_what_was_read("period", counted(len(findings.table.columns), "item"))


def _say_orders(rows: pl.DataFrame, plan: Plan, findings: Findings, part: str) -> None:
    """A line for each of the largest items. With a forecast, the coming periods come first."""
    items = rows.group_by("item", maintain_order=True).agg(
        pl.all().first(), size=pl.col("order").sum()
    )
    if len(items) > _MOST_ITEMS:
        items = items.sort("size", descending=True, maintain_order=True).head(_MOST_ITEMS)
    has_bound, names = rows["bound"].is_not_null().any(), items["item"].to_list()
    opening = f"Planned {part}. " if part else ""
    if plan.planned.forecast:
        if by_period := _by_period(rows, names):
            say(opening + "Order these amounts:")
            _show(names, by_period)
        opening, choice = "Each order is its forecast plus the item's margin.", "margin"
    else:
        opening, choice = opening + "Order these amounts each period.", "order"
    figures, claims = {choice: items[choice], "gap": items["gap"]}, []
    if plan.gap_guarantee:
        claims.append(f"no other fixed {choice} would save more than its gap a period")
    if has_bound and plan.own_guarantee != "none":
        claims.append("its expected cost a period is at most its bound")
    if has_bound:
        figures["estimate" if plan.own_guarantee == "none" else "bound"] = items["bound"]
    if has_bound and choice == "order":
        figures["plain SAA"] = items["saa"]
    if claims:
        sure = percent(1 - findings.request.solving.alpha)
        opening += f" With {sure} confidence for each item, {'; and '.join(claims)}."
    if has_bound and rows["bound"].has_nulls():
        opening += " An item with no ceiling has no bound."
    say(opening)
    figures["n"] = items["n"]
    if items["n_needed"].is_not_null().any():
        figures["n for a gap"] = items["n_needed"]
    _show(names, figures)


def _say_reasons(unplanned: pl.DataFrame) -> None:
    say(f"No order for {counted(len(unplanned), 'item')}:")
    for item, reason in unplanned.select("item", "reason").head(_MOST_REASONS).iter_rows():
        say(f"{quoted(item)}: {reason}", indent="  - ")
    if len(unplanned) > _MOST_REASONS:
        say("--out and --json give every reason.", indent="  - ")
    say()


def _say_backtest(backtest: Scoreboard) -> None:
    backtest.show("cost", _figure)
    own, held = backtest.scores[AS_ORDERED], ""
    if isinstance(own, PlanScore) and not math.isnan(own.bound):
        held = (
            f" In the first row {own.items_held:,} of {counted(own.items, 'item')} kept within "
            "their own bounds."
        )
    say("The figures are for a period, summed over the items." + held)
    say()


def _by_period(rows: pl.DataFrame, names: list[str]) -> dict[str, Iterable[float | None]]:
    periods = rows["period"].drop_nulls().unique(maintain_order=True)
    if periods.dtype != pl.String:
        periods = periods.sort()
    columns: dict[str, Iterable[float | None]] = {}
    for period in periods.head(_MOST_PERIODS):
        orders = dict(rows.filter(period=period).select("item", "order").iter_rows())
        columns[_title(period, len(periods))] = [orders.get(name) for name in names]
    return columns


def _show(names: list[str], figures: Mapping[str, Iterable[float | None]]) -> None:
    cells = {
        title: ["" if value is None else _figure(value) for value in values]
        for title, values in figures.items()
    }
    show_table({"item": names} | cells)


def _title(period: date | int | str, count: int) -> str:
    if isinstance(period, date) and count <= _MOST_PERIODS:
        return f"{period:%a %d}"
    return f"+{period}" if isinstance(period, int) else str(period)
