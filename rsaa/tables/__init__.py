"""A user's file -> a checked array. One reader for the commands and the study's data files.

bytes (source) -> cells (text, workbook, parquet) -> the first table (header, layout)
-> chosen columns and rows (columns, rows) -> numbers (numbers) -> Table (table, returns).
"""

from rsaa.tables.returns import read_returns
from rsaa.tables.rows import Selection
from rsaa.tables.source import Dialect
from rsaa.tables.table import Table, read_table

__all__ = ["Dialect", "Selection", "Table", "read_returns", "read_table"]
