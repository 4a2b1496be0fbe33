"""What a study costs beyond its solves: memory, the driver's time, and the gain from two cores.

Usage: scripts/benchmark study [memory] [driver] [speedup] [bootstrap]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NEWSVENDOR = """
[[experiment]]
name = "newsvendor"
problem = {{ kind = "newsvendor", backorder = 19, holding = 1, support = [0, 250] }}
distributions = ["normal"]
methods = {methods}
sizes = {sizes}
replicates = {replicates}
"""
PORTFOLIO = """
[[experiment]]
name = "portfolio"
problem = { kind = "portfolio" }
distributions = ["factor-model"]
methods = [{ name = "lcx", resamples = 1000 }]
sizes = [10000]
replicates = 1
"""

# Each measurement runs in a fresh process, so that its peak memory and its imports are its own.
PRELUDE = """
import json, resource, sys, time
from functools import partial
from pathlib import Path
from rich.console import Console
from study.inputs import load_study
from study.laboratory import Laboratory
from study.plan import Batch, cells
spec, out, cpus = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
lab = Laboratory(load_study(spec))

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

def launch():
    from study.runner.local import run_here
    from study.store.folder import claim
    with claim(out, lab.study) as manifest:
        ledger = run_here(lab, out, manifest, Console(quiet=True), cpus=cpus)
    assert not ledger.failed and not ledger.remaining
    return ledger
"""
LAUNCH_AND_SUMMARISE = """
rows = launch().stored
result = dict(rows=rows, driver=peak(), files=len(list(out.glob("results/*.parquet"))))
from study.summary import summarise
start = time.perf_counter()
summarise(out)
result.update(summary=time.perf_counter() - start, with_summary=peak())
"""
# The first quarter of the tasks is left out, as it includes the imports.
ONE_ROW_TASKS = """
from study.runner import driver, schedule
schedule._LARGEST_BATCH = 1
accept, marks = driver.Driver._accept_rows, []
def marking(*arguments):
    accept(*arguments)
    marks.append((time.perf_counter(), time.process_time()))
driver.Driver._accept_rows = marking
launch()
marks = marks[len(marks) // 4 :]
result = dict(cpu=(marks[-1][1] - marks[0][1]) / (len(marks) - 1))
"""
# Two workers cannot send rows fast enough to occupy the driver, so real batches are replayed.
STORING_ROWS = """
import pickle
from study.replicate import run_batch
from study.store.ledger import Ledger
from study.store.parts import PartWriter
((cell, tally),) = Ledger(lab.study.spec).tallies.items()
rows = run_batch(lab, "10.0.0.1/01234567", batch=Batch(cell, range(5000)), optimum=1, budget=600)
tally.add(rows)
sent, writer, start = pickle.dumps(rows), PartWriter(out, "results"), time.process_time()
for count in range(1, 201):
    tally.add(rows := pickle.loads(sent))
    writer.add(rows)
    if count % 20 == 0:
        writer.flush()
result = dict(cpu=(time.process_time() - start) / (200 * len(rows)))
"""
WHOLE_LAUNCH = """
start = time.perf_counter()
busy = sum(tally.seconds for tally in launch().tallies.values())
result = dict(seconds=time.perf_counter() - start, busy=busy)
"""
BARE_LOOP = """
from study.replicate import compute
for cell, _ in cells(lab.study.spec):
    compute(lab, cell, 0)
start = time.perf_counter()
for cell, experiment in cells(lab.study.spec):
    for replicate in range(experiment.replicates):
        compute(lab, cell, replicate)
result = dict(seconds=time.perf_counter() - start)
"""
# The first of the two rounds warms the workers.
SPLIT_BOOTSTRAP = """
from study import replicate
from study.cluster.tasks import connect
((cell, _),) = cells(lab.study.spec)
batch = Batch(cell, range(1))
solve = partial(replicate.run_batch, batch=batch, optimum=0, budget=0)
feeders = [
    partial(replicate.run_bootstrap, cell=cell, replicate=0, resamples=part)
    for part in lab.bootstrap_parts(cell)
]
with connect(lab.study, None, cpus) as cluster:
    for _ in range(2):
        start = time.perf_counter()
        cluster.submit(batch, solve, feeders)
        ((_, rows),) = cluster.collect(600)
        seconds = time.perf_counter() - start
result = dict(seconds=seconds, tasks=len(feeders), threshold=rows["threshold"][0].as_py())
"""
WHOLE_BOOTSTRAP = """
((cell, _),) = cells(lab.study.spec)
threshold = lab.method(cell, 0).calibrate(lab.sample(cell, 0))
result = dict(threshold=threshold, peak=peak())
"""


def measure(code: str, spec: str, cpus: int = 2) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spec.toml").write_text(spec)
        program = f"{PRELUDE}{code}print(json.dumps(result))"
        command = [sys.executable, "-c", program, "spec.toml", "run", str(cpus)]
        env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        output = subprocess.check_output(command, cwd=folder, env=env)
    return json.loads(output.splitlines()[-1])


def memory() -> None:
    """A million rows against a tenth of that, in 40 cells. The summary holds a cell at a time."""
    runs = [
        measure(
            LAUNCH_AND_SUMMARISE,
            NEWSVENDOR.format(methods=["saa", "ks"], sizes=[*range(10, 30)], replicates=rows // 40),
        )
        for rows in (100_000, 1_000_000)
    ]
    for run in runs:
        print(
            f"{run['rows']:>9,} rows: driver {run['driver']:.0f} MB ({run['with_summary']:.0f} MB "
            f"with the summary), {run['files']} files, summary {run['summary']:.1f} s"
        )
    ratios = [runs[1][key] / runs[0][key] for key in ("driver", "with_summary")]
    print("Memory ratio {:.2f}, and {:.2f} with the summary (target: 1.5 or less)".format(*ratios))


def driver() -> None:
    """Processor time of all the driver's threads, for each task and for each row."""
    spec = NEWSVENDOR.format(methods=["saa"], sizes=[10], replicates=5000)
    one, row = (measure(code, spec)["cpu"] for code in (ONE_ROW_TASKS, STORING_ROWS))
    print(f"Driver: {one * 1e3:.2f} ms a task, and {row * 1e6:.1f} us a row")
    for seconds in (0.001, 0.01, 0.1):
        cores = 4 / (one + row * 4 / seconds)  # A large cluster's batches last up to 4 s.
        print(f"  extrapolated to replicates of {seconds:g} s, it feeds {cores:,.0f} cores")


def speedup() -> None:
    """A study of over a minute on two cores, against the same replicates in a bare loop."""

    def spec(replicates: int) -> str:
        return NEWSVENDOR.format(methods=["ks", "ad"], sizes=[1000, 10_000], replicates=replicates)

    half = round(100 * 80 / measure(BARE_LOOP, spec(100))["seconds"])
    # Half of the bare loop runs before the launch and half after, against drift in the machine.
    before = measure(BARE_LOOP, spec(half))["seconds"]
    ray = measure(WHOLE_LAUNCH, spec(2 * half))
    after = measure(BARE_LOOP, spec(half))["seconds"]
    print(
        f"{8 * half:,} rows: bare loop {before:.1f} + {after:.1f} s, two cores "
        f"{ray['seconds']:.1f} s with Ray's start and stop: "
        f"{(before + after) / ray['seconds']:.2f}x (target: 1.8x)\n"
        f"  on average {ray['busy'] / ray['seconds']:.2f} cores were inside a replicate"
    )


def bootstrap() -> None:
    """N = 10,000, d = 10 and 1,000 resamples, with the solve that they feed."""
    one, two = (measure(SPLIT_BOOTSTRAP, PORTFOLIO, cpus) for cpus in (1, 2))
    whole = measure(WHOLE_BOOTSTRAP, PORTFOLIO)
    same = one["threshold"] == two["threshold"] == whole["threshold"]
    print(
        f"LCX bootstrap in {two['tasks']} tasks: one core {one['seconds']:.1f} s, two cores "
        f"{two['seconds']:.1f} s: {one['seconds'] / two['seconds']:.2f}x (target: 1.7x); "
        f"threshold {'equal to' if same else 'DIFFERS FROM'} the unsplit one's, "
        f"which took {whole['peak']:.0f} MB"
    )


BENCHMARKS = {each.__name__: each for each in (memory, driver, speedup, bootstrap)}


def main(names: list[str] | None = None) -> None:
    for name in names or BENCHMARKS:
        start = time.perf_counter()
        BENCHMARKS[name]()
        print(f"({name} took {time.perf_counter() - start:.0f} s)\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=[*BENCHMARKS, []])
    main(parser.parse_args().names)
