import os
import subprocess
import tempfile
from pathlib import Path

import launches
import pytest


@pytest.fixture
def processes():
    started = launches.Processes()
    yield started
    started.assert_none_left()


@pytest.fixture
def paced(tmp_path):
    return launches.PacedStudy(tmp_path)


class LoopbackCluster:
    def __init__(self, process, env):
        self._process = process
        self.address = self._answer()
        self.env = env
        Path(env["RAY_TMPDIR"], "ray/ray_current_cluster").write_text(
            self.address
        )  # As `ray start`.

    def order(self, word):
        print(word, file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self):
        return next(line.split()[1] for line in self._process.stdout if line.startswith("answer"))


@pytest.fixture(scope="module")
def cluster():
    """A head with no CPU and two nodes with one each. Ray's sockets need a short path."""
    started = launches.Processes()
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        env = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_ADDRESS": "",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_health_check_period_ms": "1000",  # Notice a removed node sooner.
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1",
        }
        script = os.fspath(Path(launches.__file__).with_name("loopback_cluster.py"))
        process = started.start(script, env=env, stderr=subprocess.DEVNULL)
        try:
            yield LoopbackCluster(process, env)
        finally:
            process.communicate(timeout=60)
            started.assert_none_left()
