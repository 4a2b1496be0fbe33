"""Dates in their many spellings, for putting prices in order and for choosing weekdays."""

import re

import numpy as np
import polars as pl

from rsaa.arrays import Array, Indices
from rsaa.errors import InputError
from rsaa.tables.cells import WEEKDAY, Kind
from rsaa.tables.grid import Column, quoted

_DAILY = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%d%b%Y")
_MONTHLY = ("%Y-%m", "%m-%Y", "%b-%Y", "%Y-%b")
_FORMATS = (*_DAILY, *_MONTHLY, *(form.replace("Y", "y") for form in _DAILY), "%b-%y")
_SAMPLE = 100
_EXCEL_EPOCH = 25569  # the serial number of 1 January 1970
_CLOCK = r"(?i),?[ T](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?.*$"


def is_compact_date(values: Array) -> bool:
    """Whether the numbers all spell dates as 192607 or 19260731 do."""
    months = values // 100 if values.min() > 1e7 else values
    days = values % 100 if values.min() > 1e7 else np.ones(1)
    return bool(
        (values % 1 == 0).all()
        and ((months > 170000) & (months < 220000)).all()
        and ((months % 100 >= 1) & (months % 100 <= 12)).all()
        and ((days >= 1) & (days <= 31)).all()
    )


def time_order(column: Column, date_format: str | None) -> Indices:
    """The rows from oldest to newest."""
    remedy = "Give --date-format, or say how the rows run with --oldest-first or --newest-first."
    readings = _readings(column, date_format)
    if not readings and column.count(Kind.NUMBER) == len(column.cells):  # years, or a clock
        readings = {"": column.cells.cast(pl.Float64, strict=False).to_numpy()}
    # A two-digit year hides its century, so such dates can confirm an order but not make one.
    orders = [np.argsort(days, kind="stable") for days in readings.values()]
    monotone = [order for order in orders if (np.abs(np.diff(order)) == 1).all()]
    orders = monotone or [o for o, form in zip(orders, readings, strict=True) if "%y" not in form]
    if not orders or any((order != orders[0]).any() for order in orders):
        raise InputError(f"the dates in column {quoted(column.name)} give no sure order. {remedy}")
    for days in readings.values():
        if (repeated := ~(np.abs(np.diff(days[orders[0]])) > 0)).any():
            raise InputError(
                f"{column.describe(orders[0][repeated.argmax() + 1])} a second time, and prices "
                f"need one row for each date. Choose one series with --where. {remedy}"
            )
    return orders[0]


def weekdays(column: Column, date_format: str | None) -> Indices:
    """Each row's weekday, with Monday as 0."""
    readings = _readings(column, date_format)
    daily = [days for form, days in readings.items() if "%d" in form or "%e" in form]
    if not daily or any((days != daily[0]).any() for days in daily):
        raise InputError(
            f"{column.describe(0)}, and the column's dates have no single reading as days. "
            "Give --date-format, such as %d/%m/%Y or %m/%d/%Y."
        )
    return (np.floor(daily[0]).astype(np.intp) + 3) % 7  # 1970 began on a Thursday


def _readings(column: Column, date_format: str | None) -> dict[str, Array]:
    """Days since 1970 under each format that fits every row."""
    cells = column.cells
    if (blank := column.kinds <= Kind.MISSING).any():
        raise InputError(f"{column.describe(blank.argmax())}, where a date is needed.")
    if date_format:
        if (days := _parse(cells, date_format)) is None:
            raise InputError(
                f"--date-format {quoted(date_format)} does not fit every date; "
                f"{column.describe(0)}."
            )
        return {date_format.replace("%y", "%Y"): days}
    numbers = cells.cast(pl.Float64, strict=False).to_numpy()
    if ((numbers > 10_000) & (numbers < 80_000)).all():
        return {"%d": numbers - _EXCEL_EPOCH}
    text, clock = _normalised(cells.str.replace(_CLOCK, "")), _time_of_day(cells)
    readings = {
        form: days + clock
        for form in _FORMATS
        if _parse(text.head(_SAMPLE), form) is not None and (days := _parse(text, form)) is not None
    }
    # 13.01.24 may begin or end with its year. The wrong reading scatters over decades.
    spans = {form: np.ptp(days) for form, days in readings.items()}
    is_year_first = min(spans, key=spans.__getitem__, default="").startswith("%y")
    return {
        form: days
        for form, days in readings.items()
        if form.startswith("%y") == is_year_first or spans[form] < 2 * min(spans.values()) + 1
    }


def _normalised(cells: pl.Series) -> pl.Series:
    """Parts joined by hyphens, with months' names cut to three letters."""
    return (
        cells.str.to_lowercase()
        .str.replace(rf"^{WEEKDAY},? ", "")
        .str.replace(r"(\d)(?:st|nd|rd|th)", "${1}")
        .str.replace(r"([a-z]{3})[a-z]*", "${1}")
        .str.replace(r"^(\d{4})(\d\d)(\d\d)?(?:\.0+)?$", "${1}-${2}-${3}")
        .str.replace(r"^q(\d)\W?(\d{4})$", "${2}q${1}")
        .str.replace(r"^(\d{4})\W?[mq]", "${1}-")  # quarters sort as months do
        .str.replace_all(r"[^a-z0-9]+", "-")
        .str.strip_chars("-")
    )


def _time_of_day(cells: pl.Series) -> Array:
    parts = cells.str.extract_groups(_CLOCK).struct.unnest()
    hours, minutes, seconds = (
        parts[:, place].cast(pl.Float64, strict=False).fill_null(0).to_numpy() for place in range(3)
    )
    half = parts[:, 3].str.to_lowercase().fill_null("")
    hours = np.where((half == "").to_numpy(), hours, hours % 12 + 12 * (half == "pm").to_numpy())
    fraction: Array = (hours + minutes / 60 + seconds / 3600) / 24
    return fraction


def _parse(text: pl.Series, form: str) -> Array | None:
    if not re.search("%-?[deFDjs]", form):  # Polars wants a day
        text, form = text + "-01", form + "-%d"
    try:
        times = text.str.to_datetime(form, strict=False, time_unit="ms")
    except (pl.exceptions.PolarsError, ValueError):
        return None
    if times.null_count() or not times.dt.year().is_between(1600, 2300).all():
        return None
    days: Array = times.dt.epoch("ms").to_numpy() / 86_400_000
    return days
