"""The table of orders: a row for each item and coming period."""

import math
from typing import Any

import numpy as np
import polars as pl

from rsaa.arrays import Indices
from rsaa.cli.plan.item_terms import Forecast
from rsaa.cli.terminal import Tracker
from rsaa.cli.wording import reworded, sentence
from rsaa.planning.orders import Decisions, Rule, decide, usable
from rsaa.planning.terms import Terms
from rsaa.tables import Table
from rsaa.tables.doubt import Guess, warn
from rsaa.tables.grid import counted, listed
from rsaa.tables.history import History
from rsaa.tables.items import ItemTable

_BATCH, _SLOW_BATCH = 250, 10  # items between steps of the progress bar
_NO_COMING_FORECAST = (
    "It has no forecast for a coming period. Add rows at the end with a forecast and no demand, "
    "or add its margin to your forecast."
)


def order_rows(
    table: Table,
    forecast: Forecast | None,
    terms: Terms,
    rule: Rule,
    faults: dict[int, str],
    tracked: Tracker,
) -> pl.DataFrame:
    """For the items with no fault. Those that the method refuses join the `faults`."""
    doubts: dict[str, list[tuple[str, str]]] = {}

    def planned(items: Indices) -> pl.DataFrame:
        demand, told = table.values[:, items], forecast[items] if forecast else None
        past = told.past if told else None
        found, plain = (decide(demand, past, terms[items], each) for each in (rule, Rule("saa")))
        faults.update(
            {int(items[place]): reworded(text, ()) for place, text in found.faults.items()}
        )
        for place, texts in found.doubts.items():
            for text in texts:
                doubts.setdefault(text.partition(":")[0], []).append(
                    (table.columns[items[place]], text)
                )
        # Weekday forecasts share their demands, so their errors are never quite independent.
        is_loose = terms[items].is_guessed | bool(told and told.kind == "weekday")
        found.guarantees[(found.guarantees == "finite-sample") & is_loose] = "approximate"
        return _rows(items, found, plain, told)

    sound = np.setdiff1d(np.arange(len(table.columns)), list(faults))
    count = math.ceil(len(sound) / (_BATCH if rule.is_batched else _SLOW_BATCH))
    rows: pl.DataFrame = pl.concat(
        tracked(planned, np.array_split(sound, max(count, 1)), description="Planning")
    )
    for kind, each in doubts.items():
        # With a forecast, the figures in the text would be those of the shifted errors.
        text = f"{kind}. Try --method sequential" if forecast else each[0][1]
        warn(
            f"for {listed((name for name, _ in each), most=5)} ({counted(len(each), 'item')}), "
            f"{text}"
        )
    return rows


def _rows(
    items: Indices, found: Decisions, plain: Decisions, forecast: Forecast | None
) -> pl.DataFrame:
    terms = found.terms
    # An item with no coming forecast still has a margin and a bound, in a last row of no period.
    ahead = np.vstack([forecast.coming, np.full(len(items), np.nan)]) if forecast else None
    orders = found.orders(ahead)
    shown = np.isfinite(orders)
    shown[-1] |= ~shown.any(axis=0) & np.isfinite(found.bounds)
    places, periods = np.nonzero(shown.T)
    columns: dict[str, Any] = {"place": items[places]}
    if forecast and ahead is not None:
        columns["period"] = forecast.periods.extend_constant(None, 1).gather(periods)
        columns["forecast"] = usable(ahead, terms)[periods, places]
        columns["margin"] = found.quantities[places]
    columns |= {
        "order": orders[periods, places],
        "bound": found.bounds[places],
        "n": found.counts[places],
        "guarantee": pl.Series(found.guarantees[places].tolist(), dtype=pl.String),
        "saa": plain.orders(ahead)[periods, places],
        "backorder": terms.backorder[places],
        "holding": terms.holding[places],
        "ceiling": np.where(np.isinf(terms.high), np.nan, terms.high)[places],
    }
    return pl.DataFrame(columns, nan_to_null=True)


def resting_on(rows: pl.DataFrame, guesses: list[Guess]) -> pl.DataFrame:
    """With no bound called exact that rests on one of the guesses."""
    item, guarantee = pl.col("item"), pl.col("guarantee")
    concerned = [True if each.items is None else item.is_in(list(each.items)) for each in guesses]
    is_loose = pl.any_horizontal(False, *concerned) & (guarantee == "finite-sample")
    return rows.with_columns(
        guarantee=pl.when(is_loose).then(pl.lit("approximate")).otherwise(guarantee)
    )


def with_unplanned(
    frame: pl.DataFrame, history: History, listing: ItemTable | None, faults: dict[int, str]
) -> pl.DataFrame:
    """Every item gets a row, in the history's order; then those that only the table lists."""
    names, reasons = list(history.table.columns), dict(faults)
    if listing:
        found = {listing.names[row] for row in listing.rows_of(names) if row is not None}
        for name in dict.fromkeys(name for name in listing.names if name and name not in found):
            reasons[len(names)] = "The history has no row for it."
            names.append(name)
    frame = frame.with_columns(
        reason=pl.when(pl.col("order").is_null()).then(pl.lit(_NO_COMING_FORECAST))
    )
    unplanned = pl.DataFrame(
        {"place": list(reasons), "reason": list(map(sentence, reasons.values()))},
        schema={"place": frame["place"].dtype, "reason": pl.String},
    )
    rows = pl.concat([frame, unplanned], how="diagonal").sort("place", maintain_order=True)
    items = pl.Series("item", names).gather(rows["place"])
    return pl.concat([items.to_frame(), rows.drop("place")], how="horizontal")
