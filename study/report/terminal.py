"""The summary, for a terminal of 80 columns."""

import polars as pl
from rich import box
from rich.table import Table
from rich.text import Text

from study.report.columns import brief_columns
from study.report.text import number, printable

_SMALL_RUN = 60
_MOST_ROWS = 90
_TYPICAL_SIZE = 100


def summary_table(summary: pl.DataFrame) -> Table:
    """Every cell of a small run. Of a large one, a single size, and cells with failures first."""
    shown = summary
    if len(shown) > _SMALL_RUN:
        distance = (pl.col("n") / _TYPICAL_SIZE).log().abs()
        typical = distance == distance.min().over("experiment", "distribution")
        shown = shown.filter(typical | (pl.col("failed") > 0))
        shown = shown.sort(pl.col("failed") == 0, maintain_order=True).head(_MOST_ROWS)

    table = Table.grid(padding=(0, 0, 1, 0), pad_edge=True)
    ordered = shown.sort("experiment", "distribution", "method", "n")
    for cells in ordered.partition_by("experiment", "distribution"):
        table.add_row(_setting_table(cells))
    rows, failed, infinite = summary.select("replicates", "failed", "unbounded").sum().row(0)
    totals = f"{rows:,} rows: {failed:,} failed, {infinite:,} with an infinite bound."
    if len(shown) < len(summary):
        totals += f"\nShown: {len(shown):,} of {len(summary):,} cells; the report has them all."
    table.add_row(Text(totals))
    return table


def _setting_table(cells: pl.DataFrame) -> Table:
    title = printable(f"{cells['experiment'][0]}: {cells['distribution'][0]}")
    if len(optimum := cells["optimum"].drop_nulls()):
        title += f" (optimum {number(optimum[0])})"
    columns = brief_columns(cells)
    # The counts of trouble take room only where there is some.
    if cells["failed"].sum():
        columns["failed"] = lambda cell: f"{cell['failed']:,}"
    if cells.filter(pl.col("bound_mean").is_not_null())["unbounded"].sum():
        columns["infinite"] = lambda cell: f"{cell['unbounded']:,}"
    table = Table(
        title=Text(title, style="bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        width=78,
    )
    for name in columns:
        if name == "method":
            table.add_column(name, overflow="fold")
        else:
            style = "red" if name == "failed" else ""
            table.add_column(name, justify="right", no_wrap=True, style=style)
    for cell in cells.iter_rows(named=True):
        table.add_row(*(Text(show(cell)) for show in columns.values()))
    return table
