import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import experiment

from study.design.spec import parse_spec
from study.runner.pace import Paces
from study.runner.schedule import Schedule
from study.store.ledger import Ledger
from study.store.schema import SCHEMAS


def schedule_of(paces, **changes):
    return Schedule(Ledger(parse_spec({"experiment": [experiment(**changes)]}, "test")), paces)


def rows(replicates):
    content = [{"replicate": each} for each in replicates]
    return pa.RecordBatch.from_pylist(content, SCHEMAS["results"])


def take(schedule):
    return schedule.take(0.5, 2, lambda cell: None)


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.sets(st.integers(0, 299), max_size=4), st.randoms(use_true_random=True))
def test_each_replicate_ends_once_and_only_killers_fail(killers, random):
    paces, running, ended, blamed = Paces(), [], [], set()
    schedule = schedule_of(paces, methods=["ks"], replicates=300)
    while running or not schedule.empty:
        while len(running) < 5 and (batch := take(schedule)):
            running.append(batch)
        batch = running.pop(random.randrange(len(running)))
        reached = batch.replicates[: random.randint(1, len(batch.replicates))]
        if killers & set(reached):
            if schedule.retry(batch):
                continue
            blamed.update(reached)
        ended += reached
        paces.add(batch.cell, np.full(len(reached), 0.001))
        schedule.finish(batch, rows(reached))
    assert sorted(ended) == list(range(300))
    assert blamed == killers


def test_batches_take_about_the_budget():
    schedule = schedule_of(paces := Paces(), replicates=10_000)
    for seconds in (1 / 1024, 2.0):
        batch = take(schedule)
        paces.add(batch.cell, np.full(len(batch.replicates), seconds))
        schedule.finish(batch, rows(batch.replicates))
    assert [len(take(schedule).replicates) for _ in range(2)] == [512, 1]
