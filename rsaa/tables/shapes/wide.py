"""A column for each item: under one header or two, or the fields of one ticker."""

from dataclasses import replace

import numpy as np

from rsaa.messages import option, quoted, say
from rsaa.tables.data_columns import Role, choose_columns
from rsaa.tables.doubt import refusal
from rsaa.tables.grid import Column, listed
from rsaa.tables.header import name_key
from rsaa.tables.records import Records
from rsaa.tables.shapes.panel import find_items

# A day's price, best first. Adjusted prices allow for splits and dividends.
_ADJUSTED = ("adj close", "adjusted close", "adjclose", "adj. close", "adj_close", "adjusted_close")
_CLOSES = (*_ADJUSTED, "close", "close/last", "last", "price")
_OTHER_FIELDS = {"open", "high", "low", "volume", "vol.", "dividends", "stock splits", "vwap"}


def closing_price(names: list[str]) -> str | None:
    by_key = {name_key(name).rstrip("*"): name for name in names}
    return next((by_key[key] for key in _CLOSES if key in by_key), None)


def is_field(name: str) -> bool:
    return bool(closing_price([name])) or name_key(name) in _OTHER_FIELDS


def refuse_fields(names: list[str]) -> None:
    """Open, High, Low and Volume are no assets; but OPEN and LOW are, where no Close is near."""
    if (close := closing_price(names)) and sum(map(is_field, names)) > 1:
        raise refusal(
            "the columns {} are fields of one asset, not assets. Choose its price with {}, and "
            "name one file for each asset. If they are assets, name them with {columns}.",
            listed(filter(is_field, names)),
            option(units="prices", value=close),
        )


def item_columns(
    records: Records, wanted: list[str], value: str | None, are_prices: bool
) -> tuple[list[Column], list[Column]]:
    """The columns to read, and all those that they were chosen from."""
    if records.groups is None:
        if value and wanted:
            raise refusal(
                "its table has one level of names, so give {value} or {columns}, not both."
            )
        chosen = choose_columns(
            records.columns, records.roles, [value] if value else wanted, records.notes
        )
        return chosen, chosen if value else records.having(Role.DATA)
    places = [place for place, role in enumerate(records.roles) if role == Role.DATA]
    columns = [records.columns[place] for place in places]
    levels = [records.groups[place] for place in places], [column.name for column in columns]
    repeats = len(set(levels[1])) < len(columns)  # else the lower level names them well enough
    if value is None and repeats and are_prices and (value := closing_price(levels[0] + levels[1])):
        records.notes.append(
            f"Took the prices under {quoted(value)}; " + say("{value} chooses another field.")
        )
    if value is not None:
        field = _under(value, columns, levels)
        names = [column.name for column in field]
        return [field[place] for place in find_items(names, wanted)] if wanted else field, field
    if repeats:
        for place, upper, lower in zip(places, *levels, strict=True):
            name = lower if len(set(levels[0])) == 1 else f"{upper} {lower}".strip()
            records.columns[place] = replace(records.columns[place], name=name)
    return item_columns(replace(records, groups=None), wanted, None, are_prices)


def _under(value: str, columns: list[Column], levels: tuple[list[str], list[str]]) -> list[Column]:
    """The columns that one level calls `value`, each named by the other level."""
    for fields, names in (levels, levels[::-1]):
        if (found := np.flatnonzero([name_key(field) == name_key(value) for field in fields])).size:
            return [replace(columns[place], name=names[place]) for place in found]
    raise refusal(
        "its header has no {}. {value} chooses among {}, or among {}.",
        quoted(value),
        listed(dict.fromkeys(levels[0])),
        listed(dict.fromkeys(levels[1])),
    )
