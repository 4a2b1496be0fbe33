"""The steps of `rsaa plan`, in order."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rsaa.arrays import Indices
from rsaa.catalog import build_method
from rsaa.cli import backtests
from rsaa.cli.independence import warn_if_dependent
from rsaa.cli.plan import saving
from rsaa.cli.plan.forecast_checks import check_forecast
from rsaa.cli.plan.item_terms import Forecast, Given, item_terms, own_forecast, weekday_forecast
from rsaa.cli.plan.order_table import order_rows, resting_on, with_unplanned
from rsaa.cli.plan.report import Plan, explain, print_json
from rsaa.cli.request import Request, check_destination
from rsaa.cli.terminal import Tracker, progress
from rsaa.cli.wording import reworded, sentence
from rsaa.errors import InputError
from rsaa.planning.backtest import Policy, first_start, walk_forward
from rsaa.planning.orders import Rule
from rsaa.planning.terms import Terms
from rsaa.problems.newsvendor import Newsvendor
from rsaa.tables.doubt import Guess, warn
from rsaa.tables.grid import counted, quoted
from rsaa.tables.history import read_history
from rsaa.tables.items import read_items
from rsaa.tables.shapes.reading import Reading
from rsaa.tables.table import Table, guesses_behind

_MOST_BATCHED_SOLVES, _MOST_SINGLE_SOLVES = 100_000, 20_000  # for each method of a backtest


def run(
    request: Request, keywords: dict[str, Any], given: Given, forecasts: list[str], out: Path | None
) -> None:
    defaults, out = given.defaults(), out and out.expanduser()
    rule = Rule(request.method, request.solving.alpha, request.options)
    _check_rule(rule)
    if out:
        _check_out(out, [*request.files, given.items or "-"])
    by_weekday = [name.lower() for name in forecasts] == ["weekday"]
    reading = Reading("quantities", keywords.pop("columns"), **keywords, strict=True)
    if by_weekday and reading.shape.per not in (None, "day"):
        raise InputError("--forecast weekday orders for days, so it goes with --per day.")
    with progress("Reading") as tracked:
        listing = (
            read_items(given.items, reading.shape.item, reading.dialect) if given.items else None
        )
        history = read_history(
            request.files[0],
            reading,
            [] if by_weekday else forecasts,
            bool(forecasts or request.solving.backtest),
        )
        table = request.named(history.table)
        terms, faults = item_terms(history, listing, defaults, given.multiple)
        notes = [*table.notes, *(listing.notes if listing else ())]
        forecast = (
            weekday_forecast(history, notes) if by_weekday else own_forecast(history, forecasts)
        )
        rows = order_rows(table, forecast, terms, rule, faults, tracked)
        if not (planned := np.setdiff1d(np.arange(len(table.columns)), list(faults))).size:
            more = f" None of the {len(faults):,} items can be planned." if len(faults) > 1 else ""
            raise InputError(
                f"{quoted(table.columns[0])} cannot be planned. {sentence(faults[0])}{more}"
            )
        rows = with_unplanned(rows, history, None if reading.wanted else listing, faults)
        guesses = _check(table, forecast, terms, planned, notes)
        rows, kind = resting_on(rows, guesses), forecast.kind if forecast else None
        plan = Plan(request, table, rows, kind, given.multiple, tuple(notes), guesses, out)
        _warn_of_unplanned(plan)
        if request.solving.backtest:
            plan = _backtested(plan, forecast, terms, planned, rule, tracked)
    if out:
        saving.save(rows, out)
    (print_json if request.solving.json else explain)(plan)


def _check_rule(rule: Rule) -> None:
    try:
        build_method(rule.name, Newsvendor(1, 1, (0, 1)), **rule.options)
    except InputError as error:
        raise InputError(reworded(str(error), ())) from None


def _check_out(out: Path, inputs: list[str]) -> None:
    check_destination("--out", out, saving.SUFFIXES)
    if out.exists() and any(Path(name).exists() and out.samefile(name) for name in inputs):
        raise InputError(f"--out would overwrite {out}, which is read. Choose another name.")


def _check(
    table: Table, forecast: Forecast | None, terms: Terms, planned: Indices, notes: list[str]
) -> list[Guess]:
    """Warn of what speaks against the assumptions, and give the planned items' guesses."""
    rows, names = table.values[:, planned], [table.columns[item] for item in planned]
    guesses = list(guesses_behind(table))
    if forecast:
        guesses += check_forecast(rows, forecast[planned], terms[planned], names, notes)
    else:
        warn_if_dependent(rows[np.isfinite(rows).any(axis=1)], names, "plan")
    return [guess for guess in guesses if guess.items is None or not guess.items.isdisjoint(names)]


def _warn_of_unplanned(plan: Plan) -> None:
    if len(unplanned := plan.unplanned):
        item, reason = unplanned.select("item", "reason").row(0)
        warn(f"{counted(len(unplanned), 'item')} got no order, such as {quoted(item)}. {reason}")


def _backtested(
    plan: Plan,
    forecast: Forecast | None,
    terms: Terms,
    planned: Indices,
    rule: Rule,
    tracked: Tracker,
) -> Plan:
    request, demand, terms = plan.request, plan.table.values[:, planned], terms[planned]
    past = None if forecast is None else forecast.past[:, planned]
    window = request.solving.backtest or 0
    start = first_start(past, window)
    most = _MOST_BATCHED_SOLVES if rule.is_batched else _MOST_SINGLE_SOLVES
    step = backtests.choose_step(request, start, len(demand), most // len(planned))
    rivals = [rule.name, "saa"]
    if np.isfinite(terms.seeing(demand).high).all():
        is_quick = len(planned) * (len(demand) - start) <= _MOST_SINGLE_SOLVES * step
        rivals += ["sequential", "ks"] if is_quick and not forecast else ["sequential"]
    rules = {name: replace(rule, name=name, options=request.options_for(name)) for name in rivals}
    policies = {name: Policy(each, False) for name, each in rules.items()}
    if forecast:
        # `saa` is always the plain yardstick, and any other bare name the plan as it was asked for.
        own = "saa with forecast" if rule.name == "saa" else rule.name
        policies = {
            own: Policy(rule, True),
            "saa": policies.pop("saa"),
            "saa with forecast": Policy(rules["saa"], True),
        } | {f"{name} without forecast": policy for name, policy in policies.items()}
    each = partial(tracked, description="Backtesting")
    return replace(
        plan, scores=walk_forward(demand, past, terms, policies, window, step, each), step=step
    )
