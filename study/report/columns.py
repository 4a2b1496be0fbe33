"""How a cell of the summary reads, in the terminal and on the page alike."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from study.price import ESTIMATES
from study.report.text import number, percent, printable, with_error

Cell = Mapping[str, Any]
Columns = dict[str, Callable[[Cell], str]]


def brief_columns(cells: pl.DataFrame) -> Columns:
    """What fits in 80 characters."""
    columns: Columns = {
        "method": lambda cell: printable(cell["method"]),
        "N": lambda cell: f"{cell['n']:,}",
        "rows": lambda cell: f"{cell['replicates']:,}",
    }
    if _has(cells, "true_price_mean"):
        first = next((name for name in ESTIMATES if _has(cells, f"{name}_mean")), None)
        return columns | {"true price": _with_error("true_price")} | _estimates(cells, first)
    return columns | {
        "mean bound": _bound,
        "true cost": lambda cell: number(cell["true_cost_mean"]),
        "coverage": lambda cell: percent(cell["coverage"]),
    }


def full_columns(cells: pl.DataFrame) -> Columns:
    columns = brief_columns(cells)
    if "true price" in columns:
        columns |= _estimates(cells, *ESTIMATES)
    else:
        columns |= {
            "true cost": _with_error("true_cost"),
            "coverage": lambda cell: percent(cell["coverage"], cell["coverage_se"]),
            "20th": lambda cell: number(cell["bound_p20"]),
            "80th": lambda cell: number(cell["bound_p80"]),
            "decision variance": lambda cell: number(cell["decision_variance"], 3),
        }
    return columns | {
        "infinite": lambda cell: f"{cell['unbounded']:,}",
        "failed": lambda cell: f"{cell['failed']:,}",
    }


def _has(cells: pl.DataFrame, column: str | None) -> bool:
    return column in cells.columns and cells[column].count() > 0


def _estimates(cells: pl.DataFrame, *names: str | None) -> Columns:
    present = (name for name in names if name and _has(cells, f"{name}_mean"))
    return {name.replace("_", " "): _with_error(name) for name in present}


def _bound(cell: Cell) -> str:
    if cell["bound_mean"] is None and cell["unbounded"]:
        return "infinite"
    return _with_error("bound")(cell)


def _with_error(name: str) -> Callable[[Cell], str]:
    return lambda cell: with_error(cell[f"{name}_mean"], cell[f"{name}_se"])
