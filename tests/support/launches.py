"""Real launches, each in a process of its own, and the means to disturb them."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import polars as pl
import psutil
from studies import assert_same_rows, experiment, read_rows, run_inline, write_spec

# Drawing figures and waiting for a flush would take most of each test's time.
HASTY_MAIN = """
import signal, study.cli.launching, study.store.parts
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
study.cli.launching.publish = lambda folder: None
study.store.parts.FLUSH_SECONDS = 0.5
study.cli.main()
"""

# Unlike "normal", this spares each process of a launch the import of scipy.stats.
LISTED = {"name": "listed", "values": [step / 16 for step in range(4000)]}

PACED = """
import os, time
import rsaa

def paced(problem, data, brake):
    if os.path.exists(brake):
        time.sleep(0.2)
    return rsaa.solve(problem, data, rsaa.SAA())
"""


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return result


class Processes:
    """Starts processes with a temp folder of their own, which also marks their orphans."""

    def __init__(self):
        self._mark = tempfile.mkdtemp(dir="/tmp")  # Short, for the sake of Ray's sockets.

    def start(self, *arguments, env=None, **options):
        environment = (
            os.environ | dict.fromkeys(["RSAA_TEST_MARK", "TMPDIR"], self._mark) | (env or {})
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.Popen(command, env=environment, text=True, **pipes | options)

    def launch(self, *arguments, **options):
        return self.start("-P", "-c", HASTY_MAIN, "launch", *arguments, **options)

    def alive(self):
        everyone = psutil.process_iter(["environ"])
        return [
            p for p in everyone if (p.info["environ"] or {}).get("RSAA_TEST_MARK") == self._mark
        ]

    def assert_none_left(self):
        try:
            wait_for(lambda: not self.alive(), 30)
        finally:
            for process in self.alive():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            shutil.rmtree(self._mark, ignore_errors=True)


def finish(process, code=0):
    output, _ = process.communicate(timeout=180)
    assert process.returncode == code, output
    return output


class PacedStudy:
    """Crawls until `release` is called, so that a test is sure to catch it midway."""

    def __init__(self, folder):
        self._brake = folder / "brake"
        paced = {"python": "mine.py:paced", "brake": str(self._brake)}
        asked = experiment(distributions=[LISTED], methods=[paced], replicates=1000)
        self.spec = write_spec(folder, asked, code=PACED)
        self.run = folder / "run"
        self._undisturbed = run_inline(self.spec, folder / "undisturbed")
        self._brake.touch()

    def release(self):
        self._brake.unlink()

    def rows(self):
        return read_rows(self.run) if any(self.run.glob("results/*.parquet")) else pl.DataFrame()

    def wait_for_more_rows(self, process):
        before = len(self.rows())
        wait_for(lambda: process.poll() is not None or len(self.rows()) > before)
        assert process.poll() is None, process.stdout.read()

    def assert_as_if_undisturbed(self):
        assert_same_rows(self.rows(), self._undisturbed)
