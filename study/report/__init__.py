"""A run folder, shown: report.html with its figures and tables, and a table for the terminal."""

from study.report.page import write_report
from study.report.terminal import summary_table

__all__ = ["summary_table", "write_report"]
