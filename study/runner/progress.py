"""Showing progress: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from study.store.ledger import Ledger

_LINE_SECONDS = 10


@contextmanager
def showing_progress(ledger: Ledger, console: Console) -> Iterator[Callable[[int], None]]:
    """Yields the function to call, with the number of cores, whenever progress may have changed."""
    columns = BarColumn(bar_width=20), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Starting", total=1)
    printed = time.monotonic()

    def show(cores: int) -> None:
        nonlocal printed
        spent, left = _work(ledger)
        line = f"{ledger.stored:,} of {ledger.stored + ledger.remaining:,} rows"
        if ledger.failed:
            line += f", {ledger.failed:,} failed"
        if not cores:
            line += ", waiting for a node with a CPU"
        elif spent:
            line += f", about {timedelta(seconds=round(left / cores))} left on {count_cores(cores)}"
        bar.update(task, completed=spent / (spent + left) if spent else 0, description=line)
        if bar.disable and time.monotonic() - printed >= _LINE_SECONDS:
            console.print(line)
            printed = time.monotonic()

    with bar:
        yield show


def count_cores(cores: int) -> str:
    return "1 core" if cores == 1 else f"{cores:,} cores"


def _work(ledger: Ledger) -> tuple[float, float]:
    """Core seconds spent and left. Cells differ 100,000-fold, so a count of rows would mislead."""
    tallies = ledger.tallies.values()
    paces = [tally.seconds / tally.stored for tally in tallies if tally.stored]
    typical = sorted(paces)[len(paces) // 2] if paces else 0.0
    left = sum(t.remaining * (t.seconds / t.stored if t.stored else typical) for t in tallies)
    return sum(tally.seconds for tally in tallies), left
