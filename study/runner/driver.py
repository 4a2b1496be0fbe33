"""The driver's loop: keep the cluster fed, and pass what it returns to the store."""

import time
from collections.abc import Callable, Mapping
from functools import cache, partial

import pyarrow as pa

from rsaa.errors import RsaaError
from study import replicate
from study.cluster.tasks import Cluster, Lost
from study.laboratory import Laboratory
from study.plan import Batch, Cell, table_of
from study.runner.schedule import MAX_DEATHS, Schedule
from study.store.ledger import Ledger
from study.store.parts import PartWriter

_POLL_SECONDS = 0.25
_WORKER_DIED = (
    f"The worker died each of {MAX_DEATHS} times: a crash, too little memory, or compiled code "
    "that ran past the spec's timeout."
)


class Driver:
    def __init__(
        self, lab: Laboratory, ledger: Ledger, cluster: Cluster, writers: Mapping[str, PartWriter]
    ) -> None:
        self._lab, self._cluster, self._writers = lab, cluster, writers
        self._schedule = Schedule(ledger)
        self._bootstrap_parts = cache(lab.bootstrap_parts)
        # By experiment and distribution; None while a task is finding it.
        self._optima: dict[tuple[str, str], float | None] = {}

    def run(self, keep_going: Callable[[], bool], show: Callable[[int], None]) -> None:
        """Work until every row is stored or `keep_going` says no. `show` is given the cores."""
        cores, looked = 0, 0.0
        try:
            while keep_going() and (self._cluster.tasks or not self._schedule.empty):
                if time.monotonic() - looked > 2 * _POLL_SECONDS:  # Nodes come and go.
                    cores, looked = self._cluster.cores(), time.monotonic()
                    show(cores)
                self._feed(cores)
                self._drain(_POLL_SECONDS)
            self._drain(0)
        finally:
            for writer in self._writers.values():
                writer.flush()

    def _feed(self, cores: int) -> None:
        # Longer batches on a larger cluster hold the driver to about 250 tasks a second.
        budget = min(max(cores / 250, 1.0), 4.0)
        while self._cluster.has_room(cores):
            batch = self._schedule.take(budget, cores, self._batch_limit)
            if batch is None:
                return
            cell, first = batch.cell, batch.replicates[0]
            feeders = [
                partial(replicate.run_bootstrap, cell=cell, replicate=first, resamples=part)
                for part in self._bootstrap_parts(cell)
            ]
            optimum = self._optima.get(cell[:2])
            call = partial(replicate.run_batch, batch=batch, optimum=optimum, budget=budget)
            self._cluster.submit(batch, call, feeders)

    def _batch_limit(self, cell: Cell) -> int | None:
        """A cell waits for its optimum, and a split bootstrap feeds a single replicate."""
        if self._lab.experiments[cell.experiment].price is None:
            if cell[:2] not in self._optima:
                self._seek_optimum(cell, deaths=0)
            if self._optima[cell[:2]] is None:
                return 0
        return 1 if self._bootstrap_parts(cell) else None

    def _seek_optimum(self, cell: Cell, deaths: int) -> None:
        """It is asked for by a batch with no replicates."""
        self._optima[cell[:2]] = None
        call = partial(replicate.find_optimum, cell=cell)
        self._cluster.submit(Batch(cell, range(0), deaths), call)

    def _drain(self, timeout: float) -> None:
        for batch, result in self._cluster.collect(timeout):
            if not batch.replicates:
                self._accept_optimum(batch, result)
            elif not isinstance(result, Lost):
                self._accept_rows(batch, result)
            elif not self._schedule.retry(batch):
                rows, optimum = [replicate.failure(_WORKER_DIED)], self._optima.get(batch.cell[:2])
                self._accept_rows(batch, replicate.tabulate(self._lab, batch, optimum, rows))
        for writer in self._writers.values():
            writer.flush_if_due()

    def _accept_rows(self, batch: Batch, rows: pa.RecordBatch) -> None:
        self._writers[table_of(self._lab.experiments[batch.cell.experiment])].add(rows)
        self._schedule.finish(batch, rows)

    def _accept_optimum(self, batch: Batch, result: float | str | Lost) -> None:
        cell = batch.cell
        if isinstance(result, float):
            self._optima[cell[:2]] = result
        elif isinstance(result, Lost) and batch.deaths + 1 < MAX_DEATHS:
            self._seek_optimum(cell, batch.deaths + 1)
        else:
            raise RsaaError(
                f"Cannot find the optimum of experiment {cell.experiment!r} under "
                f"{cell.distribution!r}: {_WORKER_DIED if isinstance(result, Lost) else result}"
            )
