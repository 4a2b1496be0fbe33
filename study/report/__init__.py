"""A run folder, shown: report.html with its figures and tables, and a table for the terminal."""

from typing import TYPE_CHECKING

import lazy_loader  # type: ignore[import-untyped]

if TYPE_CHECKING:
    from study.report.page import write_report as write_report
    from study.report.terminal import summary_table as summary_table

# Lazily, so that a process that only saves figures loads nothing but matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"page": ["write_report"], "terminal": ["summary_table"]}
)
