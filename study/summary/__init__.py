"""A run's rows, reduced: one line for each cell, for each pair of methods, and for each message."""

from io import BytesIO
from pathlib import Path

import polars as pl

from study.design.cells import PRICES, RESULTS
from study.store.atomic import write_atomically
from study.store.manifest import read_manifest
from study.store.scan import scan
from study.summary.cell_estimates import own_numbers, summarise_cells, with_own_numbers
from study.summary.differences import paired_differences
from study.summary.grouping import messages
from study.summary.parameters import with_levels, with_method_variants, with_swept_values

__all__ = ["DIFFERENCES", "SUMMARY", "messages", "own_numbers", "summarise"]

SUMMARY = "summary.parquet"
DIFFERENCES = "differences.parquet"


def summarise(folder: Path) -> pl.DataFrame:
    """Summarise the rows written so far, and save summary.parquet and differences.parquet."""
    spec, results = read_manifest(folder).spec, scan(folder, RESULTS)
    cells = with_levels(summarise_cells(results, scan(folder, PRICES)), spec, folder)
    cells = with_own_numbers(with_method_variants(cells, spec), results)
    tables = {SUMMARY: cells, DIFFERENCES: paired_differences(results)}
    for name, table in tables.items():
        tables[name] = with_swept_values(table, spec)
        tables[name].write_parquet(content := BytesIO())
        write_atomically(folder / name, content.getvalue())
    return tables[SUMMARY]
