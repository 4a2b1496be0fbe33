"""A plan in plain words, or as JSON."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from rsaa.cli.backtests import Scoreboard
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

_MOST_ITEMS, _MOST_PERIODS, _MOST_REASONS = 20, 7, 5
_figure = partial(figure, digits=4)


def findings_of(
    plan: Plan, request: Request, table: Table, notes: Sequence[str], backtest: Scoreboard | None
) -> Findings:
    has_bounds = plan.own_guarantee != "none"
    return Findings(
        request,
        table,
        confidence=round(1 - request.solving.alpha, 14) if has_bounds else None,
        own_guarantee=plan.own_guarantee,
        guarantee=weakest_guarantee(plan.rows),
        assumptions=list(_assumptions(plan)) if has_bounds else [],
        notes=[*notes, *plan.remarks.notes],
        backtest=backtest,
    )


def _assumptions(plan: Plan) -> Iterator[str]:
    forecast, multiple = plan.planned.forecast, plan.planned.terms.multiple
    if forecast is None:
        yield "Each item's periods are independent draws of its demand to come."
    else:
        yield (
            "Each item's forecast errors, past and coming, are independent draws of one "
            "distribution, whatever the weekday or the size of the forecast. An error is the "
            "demand less the forecast as it is used: clipped to the support, and rounded where "
            "orders are whole."
        )
        if forecast.is_by_weekday:
            yield (
                "The forecast is the median of the last eight same weekdays. Neighbouring "
                "forecasts share their data, so the errors are at best nearly independent."
            )
        else:
            yield "Each forecast was made before its period, and as far ahead as the coming ones."
    if plan.rows["ceiling"].is_not_null().any():
        ceiling = "Demand never exceeds the item's ceiling."
        if multiple:
            ceiling += (
                f" Where none was given, it is a guess: {multiple:g} times the largest demand."
            )
        yield ceiling
    yield from dict.fromkeys(plan.remarks.guesses)


def print_json(plan: Plan, findings: Findings, forecast: str | None) -> None:
    fields = {
        "items": plan.rows.with_columns(pl.col(pl.Date).cast(pl.String)).to_dicts(),
        "method": findings.request.method,
        "confidence": findings.confidence,
        "guarantee": findings.guarantee,
        "assumptions": findings.assumptions,
        "n": len(findings.table.values),
        "forecast": forecast,
    }
    findings.print_json(fields)


def explain(plan: Plan, findings: Findings, out: Path | None) -> None:
    bounded, confidence = plan.rows.filter(pl.col("bound").is_not_null()), findings.confidence
    count, total = bounded["item"].n_unique(), plan.rows["item"].n_unique()
    part = "" if count == total else f"{count:,} of "
    say(f"Planned {part}{counted(total, 'item')} by method {findings.request.method}.")
    if confidence:
        spread = ", averaged over busy and quiet ones," if plan.planned.forecast else ""
        say(
            f"With {percent(confidence)} confidence for each item alone, its expected cost a "
            f"period{spread} is at most its bound."
        )
    show_table(_columns(bounded, "bound" if confidence else "estimate"))
    if count > _MOST_ITEMS:
        rest = "" if out else " --out orders.csv saves them all."
        say(f"These are the {_MOST_ITEMS} items with the largest orders.{rest}")
    if out:
        say(f"Saved {counted(len(plan.rows), 'row')} to {out}.")
    if count > _MOST_ITEMS or out:
        say()
    if len(plan.unplanned):
        _say_reasons(plan.unplanned)
    if findings.backtest:
        _say_backtest(findings.backtest)
    findings.say_guarantee()
    findings.say_what_was_read("period", counted(len(findings.table.columns), "item"))


def _say_reasons(unplanned: pl.DataFrame) -> None:
    say(f"No order for {counted(len(unplanned), 'item')}:")
    for item, reason in unplanned.select("item", "reason").head(_MOST_REASONS).iter_rows():
        say(f"{quoted(item)}: {reason}", indent="  - ")
    if len(unplanned) > _MOST_REASONS:
        say("--out and --json give every reason.", indent="  - ")
    say()


def _say_backtest(backtest: Scoreboard) -> None:
    backtest.show("cost", _figure)
    own = next(score for score in backtest.scores.values() if isinstance(score, PlanScore))
    say(
        f"Costs and bounds are for a period, summed over the items. In the first row "
        f"{own.items_held:,} of {counted(own.items, 'item')} kept within their own bounds."
    )
    say()


def _columns(rows: pl.DataFrame, bound: str) -> dict[str, list[str]]:
    """A line for each of the largest items, with the coming periods across."""
    items = rows.group_by("item", maintain_order=True).agg(
        pl.all().first(), size=pl.col("order").sum()
    )
    if len(items) > _MOST_ITEMS:
        items = items.sort("size", descending=True, maintain_order=True).head(_MOST_ITEMS)
    names, figures = items["item"].to_list(), {"order": items["order"], "plain SAA": items["saa"]}
    if "period" in rows.columns:
        figures = {"margin": items["margin"]}
        periods = rows["period"].drop_nulls().unique(maintain_order=True)
        if periods.dtype != pl.String:
            periods = periods.sort()
        for period in periods.head(_MOST_PERIODS):
            orders = dict(rows.filter(period=period).select("item", "order").iter_rows())
            title = _title(period, len(periods))
            figures[title] = pl.Series([orders.get(name) for name in names], dtype=pl.Float64)
    figures |= {bound: items["bound"], "n": items["n"]}
    return {"item": names} | {
        title: ["" if value is None else _figure(value) for value in values]
        for title, values in figures.items()
    }


def _title(period: date | int | str, count: int) -> str:
    if isinstance(period, date) and count <= _MOST_PERIODS:
        return f"{period:%a %d}"
    return f"+{period}" if isinstance(period, int) else str(period)
