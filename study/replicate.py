"""Computing rows. A row is a pure function of the study and its coordinates, and needs no Ray."""

import dataclasses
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
from rsaa.arrays import Array
from rsaa.errors import RsaaWarning, UnboundedError
from rsaa.regions.lcx.bootstrap import LcxBootstrap
from study.laboratory import Laboratory, describe
from study.plan import Batch, Cell, generator, table_of
from study.price import price_row
from study.schema import SCHEMAS
from study.usercode import OwnMethod

Row = dict[str, Any]

_MAX_ERROR_LENGTH = 2000


class BootstrapPart(NamedTuple):
    suprema: Array
    seconds: float
    error: str | None = None


class _TimeLimit(BaseException):
    """Not an `Exception`, so that a broad `except` in the user's code cannot swallow it."""


def compute(lab: Laboratory, cell: Cell, replicate: int, suprema: Array | None = None) -> Row:
    """The status and measured columns of one row; raises if the replicate fails."""
    problem = lab.problem(cell.experiment)
    distribution = lab.distribution(cell.experiment, cell.distribution)
    price, seed = lab.experiments[cell.experiment].price, lab.study.spec.seed
    data, method = lab.sample(cell, replicate), lab.method(cell, replicate)
    if suprema is not None:
        method = _calibrated(method, suprema, data)
    try:
        if isinstance(method, OwnMethod):
            rng = generator(seed, cell, replicate, "method")
            decision, bound, threshold = method.solve(problem, data, rng)
        elif price is not None:
            rng = generator(seed, cell, replicate, "price")
            return {"status": "ok", **price_row(problem, distribution, data, method, price, rng)}
        else:
            solution = rsaa.solve(problem, data, method)
            decision, bound, threshold = solution.decision, solution.bound, solution.threshold
    except UnboundedError:
        bound = math.inf
    if bound == math.inf:
        return {"status": "unbounded", "bound": math.inf}
    true_cost = distribution.true_cost(decision)
    if not (math.isfinite(bound) and math.isfinite(true_cost)):
        raise ArithmeticError(f"the bound is {bound} and the true cost is {true_cost}")
    return {
        "status": "ok",
        "bound": bound,
        "true_cost": true_cost,
        "true_cvar": distribution.true_cvar(decision),
        "decision": _flatten(decision),
        "threshold": threshold,
    }


def run_batch(
    lab: Laboratory,
    node: str,
    *parts: BootstrapPart,
    batch: Batch,
    optimum: float | None,
    budget: float,
) -> pa.RecordBatch:
    """Rows for the batch's first replicates: at least one, and no more after `budget` seconds."""
    with _unattended(), suppress(Exception, SystemExit):  # The replicates will report any error.
        # Built here, so that the first replicate's time and timeout are its own.
        lab.distribution(batch.cell.experiment, batch.cell.distribution)
        lab.method(batch.cell, 0)
    rows = []
    deadline = time.perf_counter() + budget
    suprema = np.concatenate([part.suprema for part in parts]) if parts else None
    error = next((part.error for part in parts if part.error), None)
    with _unattended():
        for replicate in batch.replicates:
            start = time.perf_counter() - sum(part.seconds for part in parts)
            try:
                with _time_limit(lab.study.spec.timeout):
                    row = failure(error) if error else compute(lab, batch.cell, replicate, suprema)
            except (Exception, SystemExit, _TimeLimit) as raised:
                row = failure(_reason(lab, raised))
            rows.append(row | {"seconds": time.perf_counter() - start, "node": node})
            if time.perf_counter() > deadline:
                break
    return tabulate(lab, batch, optimum, rows)


def run_bootstrap(
    lab: Laboratory, node: str, *, cell: Cell, replicate: int, resamples: range
) -> BootstrapPart:
    """Some resamples of a large bootstrap. Drawing the sample again is cheaper than sending it."""
    start = time.perf_counter()
    try:
        with _unattended(), _time_limit(lab.study.spec.timeout):
            method = lab.method(cell, replicate)
            assert isinstance(method, LcxBootstrap)
            suprema = method.bootstrap(lab.sample(cell, replicate), resamples)
    except (Exception, SystemExit, _TimeLimit) as raised:
        return BootstrapPart(np.empty(0), time.perf_counter() - start, _reason(lab, raised))
    return BootstrapPart(suprema, time.perf_counter() - start)


def find_optimum(lab: Laboratory, node: str, *, cell: Cell) -> float | str:
    """The full-information optimum, or why there is none."""
    try:
        with _unattended(), _time_limit(lab.study.spec.timeout):
            return float(lab.distribution(cell.experiment, cell.distribution).optimum())
    except (Exception, SystemExit, _TimeLimit) as raised:
        return _reason(lab, raised)


def failure(reason: str) -> Row:
    return {"status": "failed", "error": reason[:_MAX_ERROR_LENGTH].encode(errors="replace")}


def tabulate(
    lab: Laboratory, batch: Batch, optimum: float | None, rows: list[Row]
) -> pa.RecordBatch:
    """Add the coordinates. The schema is given, so that failed rows alone have it too."""
    schema = SCHEMAS[table_of(lab.experiments[batch.cell.experiment])]
    shared = batch.cell._asdict() | {"optimum": optimum}
    columns = {name: [row.get(name, shared.get(name)) for row in rows] for name in schema.names}
    columns["replicate"] = list(batch.replicates[: len(rows)])
    return pa.RecordBatch.from_pydict(columns, schema)


def _calibrated(test: Any, suprema: Array, data: Array) -> Any:
    return dataclasses.replace(test, threshold=test.threshold_from(suprema, data))


def _flatten(decision: Mapping[str, Array]) -> list[float]:
    """The weights of a portfolio; for other problems, every variable in order."""
    portfolio = decision.keys() == {"weights", "value_at_risk"}
    parts = [decision["weights"]] if portfolio else decision.values()
    return [value for part in parts for value in np.ravel(part).tolist()]


def _reason(lab: Laboratory, raised: BaseException) -> str:
    if isinstance(raised, _TimeLimit):
        return f"Stopped at the spec's timeout of {lab.study.spec.timeout:g} s."
    return describe(raised)


@contextmanager
def _unattended() -> Iterator[None]:
    def expire(*_: object) -> None:
        raise _TimeLimit

    previous = signal.signal(signal.SIGALRM, expire)
    try:
        with warnings.catch_warnings(action="ignore", category=RsaaWarning):
            yield
    finally:
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
