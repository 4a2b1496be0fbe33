"""Computing rows. A row is a pure function of the study and its coordinates, and needs no Ray."""

import math
import signal
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import rsaa
from rsaa import RsaaError, SplitBootstrap, UnboundedError
from study.arrays import Array
from study.design.cells import Batch, Cell, generator, table_of
from study.design.wording import for_spec
from study.simulation.builder import Builder, describe
from study.simulation.reported import GAP_BOUND, cost_bound, own_numbers
from study.simulation.true_price import price_row
from study.store.schema import own_names, schema_with

Row = dict[str, Any]

_MAX_MESSAGE_LENGTH = 2000
# Python hides these from a program's users too.
_FOR_DEVELOPERS = DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning


class BootstrapPart(NamedTuple):
    statistics: Array
    seconds: float
    error: str | None = None


class Computed(NamedTuple):
    """Rows, and the whole time that each took, which unlike its `seconds` includes its scoring."""

    rows: pa.RecordBatch
    seconds: Array


class _TimeLimit(BaseException):
    """Not an `Exception`, so that a broad `except` in the user's code cannot swallow it."""


def compute(builder: Builder, cell: Cell, replicate: int) -> Row:
    """The status and measured columns of one row; raises if the replicate fails."""
    return _scored(builder, cell, _solved(builder, cell, replicate))


def _solved(builder: Builder, cell: Cell, replicate: int, statistics: Array | None = None) -> Row:
    truth, data = builder.truth(cell), builder.sample(cell, replicate)
    problem, method = truth.problem, builder.method(cell, replicate)
    if statistics is not None and isinstance(method, SplitBootstrap):
        method = method.calibrated(problem, data, statistics)
    _, level, bounds_gap = builder.recipe(cell)
    try:
        if (price := builder.experiment(cell).price) is not None:
            rng = generator(builder.study.spec.seed, cell, replicate, "price")
            return {"status": "ok", **price_row(problem, truth, data, method, price, rng)}
        solution = rsaa.solve(problem, data, method)
        level = solution.confidence or level
        bound = cost_bound(solution)
    except UnboundedError:
        no_bound = -math.inf if problem.maximise else math.inf
        infinite = {GAP_BOUND: math.inf} if bounds_gap else {"bound": no_bound}
        return {"status": "unbounded", **infinite, "confidence": level}
    ours = {"decision": solution.decision, "bound": bound, "threshold": solution.threshold}
    return {"status": "ok", **ours, "confidence": level, **own_numbers(solution)}


def _scored(builder: Builder, cell: Cell, row: Row) -> Row:
    if "decision" not in row:
        return row
    truth, decision = builder.truth(cell), row["decision"]
    true_cost, error = truth.measure(decision)
    if not math.isfinite(true_cost):
        raise RsaaError(f"the decision's true cost is {true_cost}")
    return row | {
        "decision": _flatten(decision),
        "true_cost": true_cost,
        "true_cost_error": error,
        "true_cvar": truth.true_cvar(decision),
    }


def run_batch(
    builder: Builder,
    node: str,
    *parts: BootstrapPart,
    batch: Batch,
    optimum: float | None,
    budget: float,
) -> Computed:
    """Rows for the batch's first replicates: at least one, and no more after `budget` seconds."""
    # Built here, so that a replicate's time and timeout are its own. Any error is theirs to report.
    with _unattended(), suppress(Exception, SystemExit):
        builder.recipe(batch.cell)
    rows, seconds = [], []
    deadline = time.perf_counter() + budget
    error = next((part.error for part in parts if part.error), None)
    statistics = np.concatenate([p.statistics for p in parts]) if parts and not error else None
    with _unattended() as caught:
        for replicate in batch.replicates:
            start, solved = time.perf_counter() - sum(part.seconds for part in parts), None
            try:
                with _time_limit(builder.study.spec.timeout):
                    if error:
                        raise RsaaError(error)
                    row = _solved(builder, batch.cell, replicate, statistics)
                    solved = time.perf_counter()
                    row = _scored(builder, batch.cell, row)
            except (Exception, SystemExit, _TimeLimit) as raised:
                row = failure(_reason(builder, raised))
            end = time.perf_counter()
            notes = {"seconds": (solved or end) - start, "node": node, "warning": _worded(caught)}
            rows.append(row | notes)
            seconds.append(end - start)
            caught.clear()
            if end > deadline:
                break
    return Computed(tabulate(builder, batch, optimum, rows), np.array(seconds))


def run_bootstrap(
    builder: Builder, node: str, *, cell: Cell, replicate: int, resamples: range
) -> BootstrapPart:
    """Some resamples of a large bootstrap. Drawing the sample again is cheaper than sending it."""
    start = time.perf_counter()
    try:
        with _unattended(), _time_limit(builder.study.spec.timeout):
            method, data = builder.method(cell, replicate), builder.sample(cell, replicate)
            assert isinstance(method, SplitBootstrap)
            statistics = method.bootstrap_batch(builder.truth(cell).problem, data, resamples)
    except (Exception, SystemExit, _TimeLimit) as raised:
        return BootstrapPart(np.empty(0), time.perf_counter() - start, _reason(builder, raised))
    return BootstrapPart(statistics, time.perf_counter() - start)


def find_optimum(builder: Builder, node: str, *, cell: Cell) -> float | str:
    """The full-information optimum, or why there is none."""
    try:
        with _unattended(), _time_limit(builder.study.spec.timeout):
            return float(builder.truth(cell).optimum())
    except (Exception, SystemExit, _TimeLimit) as raised:
        return _reason(builder, raised)


def failure(reason: str) -> Row:
    return {"status": "failed", "error": _storable(reason)}


def tabulate(
    builder: Builder, batch: Batch, optimum: float | None, rows: list[Row]
) -> pa.RecordBatch:
    """Add the coordinates. The schema is given, so that failed rows alone have it too."""
    table = table_of(builder.experiment(batch.cell))
    schema = schema_with(own_names((name for row in rows for name in row), table), table)
    maximise = builder.problem(batch.cell.experiment, batch.cell.variant).maximise
    shared = batch.cell._asdict() | {"optimum": optimum, "maximise": maximise}
    columns = {name: [row.get(name, shared.get(name)) for row in rows] for name in schema.names}
    columns["replicate"] = list(batch.replicates[: len(rows)])
    return pa.RecordBatch.from_pydict(columns, schema)


def _worded(caught: list[warnings.WarningMessage]) -> bytes | None:
    lines = (
        f"{each.category.__name__}: {' '.join(for_spec(each.message).split())}" for each in caught
    )
    return _storable("\n".join(dict.fromkeys(lines))) if caught else None


def _storable(message: str) -> bytes:
    return message[:_MAX_MESSAGE_LENGTH].encode(errors="replace")


def _flatten(decision: Mapping[str, Array]) -> list[float]:
    """The weights of a portfolio; for other problems, every variable in order."""
    portfolio = decision.keys() == {"weights", "value_at_risk"}
    parts = [decision["weights"]] if portfolio else decision.values()
    return [value for part in parts for value in np.ravel(part).tolist()]


def _reason(builder: Builder, raised: BaseException) -> str:
    if isinstance(raised, _TimeLimit):
        return f"Stopped at the spec's timeout of {builder.study.spec.timeout:g} s."
    return describe(raised)


def require_signals() -> None:
    """The timeout, and stopping without losing rows, both rest on them."""
    if not all(hasattr(signal, name) for name in ("SIGALRM", "SIGHUP", "setitimer")):
        raise RsaaError(
            "A study cannot be computed on a system without POSIX signals, such as Windows. "
            "Launch it under WSL, or on Linux or macOS."
        )


@contextmanager
def _unattended() -> Iterator[list[warnings.WarningMessage]]:
    """Collects every warning, and lets `_time_limit` interrupt."""

    def expire(*_: object) -> None:
        raise _TimeLimit

    require_signals()
    previous = signal.signal(signal.SIGALRM, expire)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            for category in _FOR_DEVELOPERS:
                warnings.simplefilter("ignore", category)
            yield caught
    finally:
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
