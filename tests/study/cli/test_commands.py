import socket
import subprocess
import sys

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from studies import command, experiment, read_rows, real_command, run_inline, write_spec

FRAGILE = """
def fragile(problem, data):
    assert data[0] < 100, "out of range"
    return {"order": 1}, 2
"""


@pytest.mark.slow
def test_the_starter_runs_as_written_and_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init")
    assert "3,600 rows" in command("launch", "study.toml", "--dry-run")
    assert not (tmp_path / "runs").exists()
    command("launch", "study.toml")
    assert read_rows("runs/study")["status"].to_list() == ["ok"] * 3600
    assert "already exists" in command("init", code=2)


def test_no_report_leaves_the_rows_and_summaries_alone(tmp_path):
    output = command("launch", write_spec(tmp_path), "--out", tmp_path / "run", "--no-report")
    assert "mean bound" in output and "rsaa-study report" in output
    made = {path.name for path in (tmp_path / "run").glob("[!.]*")} - {"manifest.json", "results"}
    assert made == {
        f"{stem}.{kind}" for stem in ("summary", "differences") for kind in ("csv", "parquet")
    }


def test_specs_lists_what_is_built_in():
    output = command("specs")
    assert all(name in output for name in ("quick", "paper", "gumbel", "euclidean-lcx", "gap"))
    assert "paper, quick" in command("launch", "quik", code=2)


def test_help_loads_nothing_heavy():
    code = "import sys, study.cli; print({'numpy', 'ray', 'polars', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_replay_recomputes_one_row(tmp_path):
    run = tmp_path / "run"
    bound = run_inline(write_spec(tmp_path), run).filter(method="ks", replicate=7)["bound"].item()
    assert command("replay", run, "--method", "ks", "--replicate", 7).count(str(bound)) == 2
    assert "--method as one of: saa, ks" in command("replay", run, "--replicate", 7, code=2)
    assert "--n as one of: 20" in command("replay", run, "--n", 5, "--replicate", 7, code=2)
    assert "--replicate" in command("replay", run, code=2)


def test_replay_shows_the_traceback_of_the_first_failed_row(tmp_path):
    spec = write_spec(tmp_path, experiment(methods=[{"python": "mine.py:fragile"}]), code=FRAGILE)
    first = run_inline(spec, tmp_path / "run").filter(status="failed")["replicate"][0]
    output = command("replay", tmp_path / "run", code=1)
    assert f"replicate {first}." in output and "assert data[0] < 100" in output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["[red]x", "[/x]", ":smile:", "../x"])
def test_names_stay_text(tmp_path, name):
    spec = write_spec(tmp_path, experiment(name=name, methods=[{"name": "saa", "label": name}]))
    assert command("launch", spec, "--dry-run").count(name) == 2
    run_inline(spec, tmp_path / "run")
    assert name in command("status", tmp_path / "run")


@pytest.mark.parametrize("name", ["status", "report", "replay", "table"])
def test_a_folder_that_is_no_run_is_refused(tmp_path, name):
    assert "not a run folder" in command(name, tmp_path, code=2)


@pytest.mark.parametrize(
    "flags",
    [
        ["--address", "ray://127.0.0.1:10001"],
        ["--address", "127.0.0.1"],
        ["--address", "127.0.0.1:6379", "--cpus", 2],
        ["--cluster", "cluster.yaml", "--cpus", 2],
    ],
)
def test_flags_that_cannot_work_are_refused(tmp_path, flags):
    command("launch", write_spec(tmp_path), "--out", tmp_path / "run", *flags, code=2)
    assert not (tmp_path / "run").exists()


def test_a_port_that_is_not_rays_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("study.cluster.address._CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        flags = "--out", tmp_path / "run", "--address", f"127.0.0.1:{silent.getsockname()[1]}"
        assert "No Ray cluster" in real_command("launch", write_spec(tmp_path), *flags, code=1)


def test_an_unreachable_cluster_is_an_error_and_not_a_local_run(tmp_path, monkeypatch):
    launch = "launch", write_spec(tmp_path), "--out", tmp_path / "run"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address)
        assert f"No Ray cluster answers at {address}" in real_command(*launch, code=1)
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    (tmp_path / "ray").mkdir()
    (tmp_path / "ray/ray_current_cluster").write_text(address)  # Left by a cluster that crashed.
    assert "not a node" in real_command(*launch, "--address", "auto", code=1)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(write_spec(tmp_path / "here").parent)
    command("launch", "~/here/spec.toml", "--out=~/runs/a")
    assert len(read_rows(tmp_path / "runs/a")) == 20
    assert command("status", "~/runs/a").startswith("Complete")


@pytest.mark.parametrize(("factor", "verdict"), [(1 + 3e-9, "within 1e-06"), (1.001, "differs")])
def test_replay_allows_for_another_processors_rounding(tmp_path, factor, verdict):
    run_inline(write_spec(tmp_path), tmp_path / "run")
    (part,) = (tmp_path / "run/results").glob("2*.parquet")
    rows = pq.read_table(part)
    pq.write_table(rows.set_column(6, "bound", pc.multiply(rows["bound"], factor)), part)
    assert verdict in command("replay", tmp_path / "run", "--method", "ks", "--replicate", 0)
