"""On a real Ray of several nodes, whatever dies, the rows are those of an undisturbed run."""

import os
import shutil
import signal
import sys
from pathlib import Path

import polars as pl
import pytest
from launches import LISTED, finish, wait_for
from studies import assert_same_rows, command, experiment, read_rows, run_inline, write_spec

import study

pytestmark = pytest.mark.xdist_group("ray")

DEADLY = """
import os, signal, time
from pathlib import Path
import rsaa

def deadly(problem, data, folder):
    fate = Path(folder, repr(float(data[0])))
    if fate.exists():
        how = fate.read_text()
        if how == "hang":
            time.sleep(1000)
        if how == "once":
            fate.unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return {"order": data[0]}, 0
"""

# The "head" is this machine, with the cluster's home. While the file `down` exists, it is cut off.
SSH = """#!/bin/bash
while [[ $1 != head ]]; do shift; done
[[ -e {down} ]] && echo "Connection timed out" >&2 && exit 255
cd && exec bash -c "${{*:2}}"
"""


@pytest.mark.slow
def test_killed_workers_and_hangs_cost_only_the_rows_to_blame(tmp_path, cluster, processes):
    method = {"python": "mine.py:deadly", "folder": str(tmp_path)}
    asked = experiment(distributions=[LISTED], methods=[method], replicates=40)
    spec = write_spec(tmp_path, asked, code=DEADLY, timeout=3)
    undisturbed = run_inline(spec, tmp_path / "undisturbed")
    for replicate, how in {5: "once", 25: "always", 39: "hang"}.items():
        (tmp_path / repr(undisturbed["decision"][replicate][0])).write_text(how)

    run = tmp_path / "run"
    output = finish(processes.launch(spec, "--out", run, env=cluster.env))
    assert f"Ray cluster at {cluster.address}" in output and "2 of 40 rows failed" in output
    rows, spared = read_rows(run), ~pl.col("replicate").is_in([25, 39])
    assert_same_rows(rows.filter(spared), undisturbed.filter(spared))
    assert "worker died" in rows["error"][25] and "timeout" in rows["error"][39]


@pytest.mark.slow
def test_nodes_leave_and_join_and_an_autoscaler_sees_the_demand(paced, cluster, processes):
    launch = processes.launch(paced.spec, "--out", paced.run, env=cluster.env)
    paced.wait_for_more_rows(launch)
    wait_for(lambda: paced.rows()["node"].n_unique() == 2)
    wait_for(lambda: int(cluster.order("demand")) > 0)
    cluster.order("remove")
    newcomer = cluster.order("add")
    wait_for(lambda: paced.rows()["node"].str.ends_with(newcomer).any())
    paced.release()
    finish(launch)
    paced.assert_as_if_undisturbed()
    assert newcomer in command("status", paced.run)


@pytest.mark.slow
def test_a_killed_driver_and_a_truncated_part(paced, cluster, processes):
    flags = "--out", paced.run, "--address", cluster.address
    launch = processes.launch(paced.spec, *flags, env=cluster.env)
    paced.wait_for_more_rows(launch)
    launch.send_signal(signal.SIGTERM)
    assert "To resume" in finish(launch, 130)
    (first,) = paced.run.glob("results/*-0001.parquet")

    launch = processes.launch(paced.spec, *flags, env=cluster.env)
    paced.wait_for_more_rows(launch)
    launch.kill()
    finish(launch, -signal.SIGKILL)
    first.write_bytes(first.read_bytes()[:-20])

    paced.release()
    output = finish(processes.launch(paced.spec, *flags, env=cluster.env))
    assert "set aside" in output and "Resuming" in output
    paced.assert_as_if_undisturbed()


@pytest.mark.slow
def test_a_node_with_other_code_is_named(tmp_path, cluster, processes):
    other = shutil.copytree(Path(study.__file__).parent, tmp_path / "other/study")
    (other / "addition.py").write_text("# Only the driver has this.")
    env = cluster.env | {"PYTHONPATH": os.pathsep.join([str(other.parent), *sys.path])}
    output = finish(processes.launch(write_spec(tmp_path), "--out", tmp_path / "run", env=env), 1)
    assert "node 127.0.0.1/" in output and "but the driver has" in output
    assert "Traceback" not in output and read_rows(tmp_path / "run").is_empty()


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ["rsync", "flock", "setsid"])), reason="needs rsync")
def test_a_run_on_the_head_outlives_its_connection(tmp_path, paced, cluster, processes):
    home, down, config = Path(cluster.env["HOME"]), tmp_path / "down", tmp_path / "cluster.yaml"
    (tmp_path / "ssh").write_text(SSH.format(down=down))
    (tmp_path / "ssh").chmod(0o755)
    (home / "rsaa").mkdir()
    (home / "rsaa/env").write_text(f'PATH="{Path(sys.executable).parent}:$PATH"')
    config.write_text(
        f"provider: {{head_ip: head}}\nauth: {{ssh_user: me, ssh_private_key: {config}}}"
    )
    env = cluster.env | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}

    def launch():
        return processes.launch(paced.spec, "--out", paced.run, "--cluster", config, env=env)

    first = launch()
    assert any("Running on the Ray cluster" in line for line in first.stdout)
    down.touch()
    assert any("reconnecting" in line for line in first.stdout)
    first.kill()
    first.communicate()
    down.unlink()

    second = launch()
    assert any("still running" in line for line in second.stdout)
    second.send_signal(signal.SIGINT)
    assert f"--cluster {config}" in finish(second, 130)

    paced.release()
    assert "Running on the Ray cluster" in finish(launch())
    paced.assert_as_if_undisturbed()
