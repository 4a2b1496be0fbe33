"""What the terminal shows of a run: its plan, and how far it has come."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from study.manifest import read_manifest
from study.plan import cells
from study.spec import Precision, Spec
from study.store.folder import is_running
from study.store.ledger import Ledger
from study.store.parts import read_parts

_ERRORS_SHOWN = 10


def show_plan(spec: Spec, console: Console) -> None:
    rows: Counter[str] = Counter()
    for cell, experiment in cells(spec):
        rows[cell.experiment] += experiment.most_replicates(cell.n)
    for each in spec.experiments:
        at_most = "at most " if isinstance(each.replicates, Precision) else ""
        counts = (f"{n:,} ({at_most}{each.most_replicates(n):,})" for n in each.sizes)
        lines = [
            f"{each.name}: {at_most}{rows[each.name]:,} rows",
            f"  distributions: {', '.join(each.distributions_by_name)}",
            f"  methods: {', '.join(each.methods_by_label)}",
            f"  sizes (replicates): {', '.join(counts)}",
        ]
        console.print("\n".join(map(_printable, lines)))
    console.print(f"In all, up to {rows.total():,} rows, from the seed {spec.seed}.")


def show_status(folder: Path, console: Console) -> None:
    """Reads only, so it is safe beside a running launch."""
    ledger, running = Ledger(read_manifest(folder).spec), is_running(folder)
    node_rows: Counter[str] = Counter()
    node_seconds: dict[str, float] = {}
    errors: Counter[tuple[str, str, str]] = Counter()
    for path, part in read_parts(folder, ledger):
        if part is None:
            console.print(f"{path} is damaged; the next launch will compute its rows again.")
            continue
        part = ledger.add_part(part)
        nodes = part.group_by("node").aggregate([([], "count_all"), ("seconds", "sum")])
        for each in nodes.drop_null().to_pylist():
            node_rows[each["node"]] += each["count_all"]
            node_seconds[each["node"]] = node_seconds.get(each["node"], 0) + each["seconds_sum"]
        failed = part.select(["experiment", "method", "error"]).drop_null()
        errors.update(zip(*failed.to_pydict().values(), strict=True))

    state = "Running" if running else "Stopped" if ledger.remaining else "Complete"
    total = ledger.stored + ledger.remaining
    console.print(f"{state}: {ledger.stored:,} of {total:,} rows, {ledger.failed:,} failed.")
    console.print(table(["experiment"], ["done", "to go", "failed"], _by_experiment(ledger)))
    if node_rows:
        work = [(node, n, f"{node_seconds[node]:,.1f}") for node, n in node_rows.most_common()]
        console.print(table(["node"], ["rows", "seconds"], work))
    if errors:
        commonest = [(*key, count) for key, count in errors.most_common(_ERRORS_SHOWN)]
        console.print(table(["experiment", "method", "commonest errors"], ["rows"], commonest))


def table(words: list[str], numbers: list[str], rows: Iterable[Iterable[object]]) -> Table:
    """A table whose cells stay text, whatever markup or control codes they hold."""
    left = (Column(name, overflow="fold") for name in words)
    right = (Column(name, justify="right", no_wrap=True) for name in numbers)
    result = Table(*left, *right, box=box.SIMPLE_HEAD)
    for row in rows:
        texts = (f"{value:,}" if isinstance(value, int) else str(value) for value in row)
        result.add_row(*(Text(_printable(text)) for text in texts))
    return result


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _by_experiment(ledger: Ledger) -> list[tuple[object, ...]]:
    counts: dict[str, Counter[str]] = {}
    for cell, tally in ledger.tallies.items():
        count = counts.setdefault(cell.experiment, Counter())
        count.update(done=tally.stored, left=tally.remaining, failed=tally.failed)
    return [(name, each["done"], each["left"], each["failed"]) for name, each in counts.items()]
