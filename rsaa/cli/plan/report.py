"""A plan in plain words, or as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from rsaa.cli import backtests
from rsaa.cli.request import Request
from rsaa.cli.terminal import say, say_list, show_table
from rsaa.cli.wording import figure, percent
from rsaa.planning.backtest import Score
from rsaa.tables import Table
from rsaa.tables.grid import counted, quoted
from rsaa.tables.table import extent

_MOST_ITEMS, _MOST_PERIODS, _MOST_REASONS = 20, 7, 5
_figure = partial(figure, digits=4)


@dataclass(frozen=True, eq=False)
class Plan:
    request: Request
    table: Table
    rows: pl.DataFrame  # as --out saves them
    forecast: str | None
    multiple: float | None
    notes: tuple[str, ...]
    guesses: Sequence[str]
    out: Path | None
    scores: Mapping[str, Score] | None = None
    step: int = 1

    @property
    def unplanned(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("reason").is_not_null())

    @property
    def guarantee(self) -> str:
        """The weakest among the items."""
        found = set(self.rows["guarantee"].unique())
        return next(each for each in ("none", "approximate", "finite-sample") if each in found)

    @property
    def confidence(self) -> float | None:
        return None if self.guarantee == "none" else round(1 - self.request.solving.alpha, 14)

    @property
    def assumptions(self) -> list[str]:
        draws = "Each item's periods are independent draws of its demand to come."
        if self.forecast:
            draws = (
                "Each item's forecast errors, past and coming, are independent draws of one "
                "distribution, whatever the weekday or the size of the forecast. An error is the "
                "demand less the forecast as it is used: clipped to the support, and rounded where "
                "orders are whole."
            )
        found = [draws]
        if self.forecast == "weekday":
            found.append(
                "The forecast is the median of the last eight same weekdays. Neighbouring "
                "forecasts share their data, so the errors are at best nearly independent."
            )
        elif self.forecast:
            found.append(
                "Each forecast was made before its period, and as far ahead as the coming ones."
            )
        guess = (
            f" Where none was given, it is a guess: {self.multiple:g} times the largest demand."
            if self.multiple
            else ""
        )
        has_ceiling = self.rows["ceiling"].is_not_null().any()
        found += [f"Demand never exceeds the item's ceiling.{guess}"] * has_ceiling
        return [*found, *dict.fromkeys(self.guesses)]


def print_json(plan: Plan) -> None:
    request, scores = plan.request, None
    if plan.scores:
        scores = backtests.as_json(plan.scores, request.solving.backtest, plan.step)
        for entry, score in zip(scores, plan.scores.values(), strict=True):
            entry |= {"items": score.items, "items_held": score.items_held}
    report = {
        "items": plan.rows.with_columns(pl.col(pl.Date).cast(pl.String)).to_dicts(),
        "method": request.method,
        "confidence": plan.confidence,
        "guarantee": plan.guarantee,
        "assumptions": plan.assumptions if plan.confidence else [],
        "n": len(plan.table.values),
        "forecast": plan.forecast,
        "backtest": scores,
        "notes": plan.notes,
        "warnings": request.warnings,
    }
    print(json.dumps(report, allow_nan=False))


def explain(plan: Plan) -> None:
    bounded, table = plan.rows.filter(pl.col("bound").is_not_null()), plan.table
    count, total = bounded["item"].n_unique(), plan.rows["item"].n_unique()
    part = "" if count == total else f"{count:,} of "
    say(f"Planned {part}{counted(total, 'item')} by method {plan.request.method}.")
    if plan.confidence:
        spread = ", averaged over busy and quiet ones," if plan.forecast else ""
        say(
            f"With {percent(plan.confidence)} confidence for each item alone, its expected cost a "
            f"period{spread} is at most its bound."
        )
    show_table(_columns(bounded, "bound" if plan.confidence else "estimate"))
    if count > _MOST_ITEMS:
        rest = "" if plan.out else " --out orders.csv saves them all."
        say(f"These are the {_MOST_ITEMS} items with the largest orders.{rest}")
    if plan.out:
        say(f"Saved {counted(len(plan.rows), 'row')} to {plan.out}.")
    if count > _MOST_ITEMS or plan.out:
        say()
    if len(unplanned := plan.unplanned):
        say(f"No order for {counted(len(unplanned), 'item')}:")
        for item, reason in unplanned.select("item", "reason").head(_MOST_REASONS).iter_rows():
            say(f"{quoted(item)}: {reason}", indent="  - ")
        if len(unplanned) > _MOST_REASONS:
            say("--out and --json give every reason.", indent="  - ")
        say()
    if plan.scores:
        backtests.show_scores(
            plan.scores, plan.request.solving.backtest, plan.step, "cost", _figure
        )
        own = next(iter(plan.scores.values()))
        say(
            f"Costs and bounds are for a period, summed over the items. In the first row "
            f"{own.items_held:,} of {counted(own.items, 'item')} kept within their own bounds."
        )
        say()
    _say_guarantee(plan)
    say()
    say_list(
        f"Read {counted(len(table.values), 'period')} of {counted(len(table.columns), 'item')} "
        f"from {plan.request.source} ({extent(table)}).",
        plan.notes,
    )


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
        for period in (periods if periods.dtype == pl.String else periods.sort()).head(
            _MOST_PERIODS
        ):
            orders = dict(rows.filter(period=period).select("item", "order").iter_rows())
            title = (
                f"{period:%a %d}"
                if periods.dtype == pl.Date and len(periods) <= 7
                else f"+{period}"
                if periods.dtype.is_integer()
                else str(period)
            )
            figures[title] = pl.Series([orders.get(name) for name in names], dtype=pl.Float64)
    figures |= {bound: items["bound"], "n": items["n"]}
    return {"item": names} | {
        title: ["" if value is None else _figure(value) for value in values]
        for title, values in figures.items()
    }


def _say_guarantee(plan: Plan) -> None:
    if not plan.confidence:
        say(f"Method {plan.request.method} gives no guarantee: the true costs may well be higher.")
        return
    quality = "exact at any sample size" if plan.guarantee == "finite-sample" else "approximate"
    say_list(
        f"The guarantee is {quality}. It limits a long-run average, not any single period, and "
        "assumes:",
        plan.assumptions,
    )
