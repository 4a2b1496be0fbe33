"""One forecast for each period and item, from any number of rows.

Sales are summed, but forecasts only where the number of terms is fixed beforehand. A log has more
rows on a busy day, so a sum over them would see the very demand that it forecasts.
"""

import numpy as np
import polars as pl

from rsaa.arrays import Array, Indices, Mask
from rsaa.errors import InputError
from rsaa.messages import say
from rsaa.tables.dates import weekday
from rsaa.tables.shapes.panel import ABSENT, Panel
from rsaa.tables.shapes.periods import period_ends, period_numbers, summed
from rsaa.tables.shapes.shape import Period, Shape


def forecasts_by_period(entries: Panel, shape: Shape, items: Indices | None = None) -> Panel:
    """As `summed`. A period that lacks the row of any of its days is ABSENT."""
    panel = summed(entries, shape, items)
    assert panel.per and panel.dates
    daily, starts = _daily(entries, items), panel.dates.days()
    days, places = daily["day"].to_numpy(), daily["item"].to_numpy()
    cells = np.searchsorted(starts, days, side="right") - 1, places
    counts = np.zeros(panel.values.shape, dtype=np.intp)
    np.add.at(counts, cells, 1)
    panel.values[:] = 0
    np.add.at(panel.values, cells, daily["forecast"].to_numpy())
    if counts.max() > 1:
        is_open = np.zeros((7, len(panel.names)), dtype=bool)
        is_open[weekday(days), places] = True
        is_short = counts < _open_days(starts, panel.per, is_open)
        panel.origins[is_short & (counts.max(axis=0) > 1)] = ABSENT
    return panel


def _daily(entries: Panel, items: Indices | None) -> pl.DataFrame:
    """The sum of a day's rows if an item always has as many, as of stores; else their one value."""
    assert entries.dates
    rows, places = np.nonzero(entries.origins != ABSENT)
    columns = {
        "day": np.floor(entries.dates.days())[rows],
        "item": places if items is None else items[rows, places],
        "value": entries.values[rows, places],
        "row": rows,
        "place": places,
    }
    value, size = pl.col("value"), pl.col("size")
    daily = (
        pl.DataFrame(columns)
        .group_by("day", "item", maintain_order=True)
        .agg(
            pl.col("row", "place").first(),
            size=pl.len(),
            total=value.sum(),
            least=value.fill_nan(None).min(),
            most=value.fill_nan(None).max(),
        )
        .with_columns(is_fixed=(size.min() == size.max()).over("item"))
    )
    if len(clashes := daily.filter(~pl.col("is_fixed"), pl.col("least") < pl.col("most"))):
        row, place = clashes.select("row", "place").row(0)
        raise InputError(
            f"{entries.describe(row, place)}, and another row of that day has another forecast. "
            "Some days have more rows than others, so their sum would depend on what sold. "
            + say("Put the day's whole forecast on each row, or choose one series with {where}.")
        )
    return daily.with_columns(forecast=pl.when("is_fixed").then("total").otherwise("least"))


def _open_days(starts: Array, per: Period, is_open: Mask) -> Indices:
    """How many days of each period fall on each item's open weekdays."""
    days = np.arange(starts[0], period_ends(starts, per)[-1] + 1)
    numbers = period_numbers(days, per)
    calendar = np.zeros((numbers[-1] - numbers[0] + 1, 7), dtype=np.intp)
    np.add.at(calendar, (numbers - numbers[0], weekday(days)), 1)
    counts: Indices = calendar[period_numbers(starts, per) - numbers[0]] @ is_open
    return counts
