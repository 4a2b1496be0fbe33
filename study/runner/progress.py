"""Showing progress: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from study.runner.pace import Paces, cells_to_time, core_hours, remaining, wall_time
from study.store.ledger import Ledger

_LINE_SECONDS = 10
_ESTIMATE_WITHIN_SECONDS = 30


class Display:
    """The estimate comes once each method and size is timed, by the rows that are run first."""

    def __init__(self, ledger: Ledger, paces: Paces, console: Console, bar: Progress) -> None:
        self._ledger, self._paces, self._console, self._bar = ledger, paces, console, bar
        self._task = bar.add_task("Starting", total=1)
        self._started = self._printed = time.monotonic()
        self._untimed = cells_to_time(ledger)

    def show(self, cores: int, delay: str) -> None:
        ledger, spent = self._ledger, self._paces.spent
        left = self._paces.seconds_for(remaining(ledger))
        if not spent:
            self._started = time.monotonic()
        elif self._untimed and cores:
            self._estimate(spent + left, cores)
        line = f"{ledger.stored:,} of {ledger.stored + ledger.remaining:,} rows"
        if ledger.failed:
            line += f", {ledger.failed:,} failed"
        if delay:
            line += f", {delay}"
        elif spent and cores and not self._untimed:
            line += f", about another {wall_time(left, cores)}"
        # Cells differ 100,000-fold in pace, so a bar that counted rows would mislead.
        self._bar.update(self._task, completed=spent and spent / (spent + left), description=line)
        if self._bar.disable and time.monotonic() - self._printed >= _LINE_SECONDS:
            self._console.print(line)
            self._printed = time.monotonic()

    def _estimate(self, seconds: float, cores: int) -> None:
        tallies, settled = self._ledger.tallies, self._paces.settled
        self._untimed = [c for c in self._untimed if tallies[c].remaining and not settled(c)]
        if not self._untimed or time.monotonic() - self._started > _ESTIMATE_WITHIN_SECONDS:
            kind = "Rough estimate" if self._untimed else "Estimate"
            self._console.print(f"{kind}: {core_hours(seconds)}, or {wall_time(seconds, cores)}.")
            self._untimed = []


@contextmanager
def showing_progress(ledger: Ledger, paces: Paces, console: Console) -> Iterator[Display]:
    columns = BarColumn(bar_width=20), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield Display(ledger, paces, console, bar)
