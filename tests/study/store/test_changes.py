"""Fixing, adding and dropping methods in a folder that has rows."""

import shutil
from unittest import mock

import polars as pl
import pytest
from studies import (
    assert_same_rows,
    command,
    experiment,
    own,
    read_rows,
    real_command,
    run_inline,
    write_spec,
)

from study.store.manifest import read_manifest
from study.summary import summarise

CODE = """
import numpy as np

MARGIN = 1.0

def padded(problem, data):
    return {"order": MARGIN * np.mean(data)}, 0

def largest(problem, data):
    return {"order": np.max(data)}, 0
"""
FIXED = CODE.replace("1.0", "1.5")
METHODS = ["ks", own("padded"), own("largest")]
REDO = "--redo", "padded", "--keep-rows"


def spec(folder, code=CODE, methods=METHODS):
    return write_spec(folder, experiment(methods=methods, replicates=5), code=code)


@pytest.fixture
def run(tmp_path):
    run_inline(spec(tmp_path), tmp_path / "run")
    return tmp_path / "run"


def without(rows, method):
    return rows.filter(pl.col("method") != method)


@pytest.mark.slow
@pytest.mark.parametrize("by_folder", [False, True])
def test_redo_runs_the_present_code_and_keeps_all_other_rows(tmp_path, run, by_folder):
    before, fixed = read_rows(run), spec(tmp_path, FIXED)
    refusal = command("launch", fixed, "--out", run, code=2)
    assert "add --redo largest --redo padded." in refusal and "add --keep-rows" in refusal
    assert "add --redo largest." in command("launch", fixed, "--out", run, *REDO[:2], code=2)
    after = run_inline(run if by_folder else fixed, run, *REDO)
    assert_same_rows(after, run_inline(fixed, tmp_path / "fresh"))
    assert without(after, "padded").equals(without(before, "padded"))
    assert read_rows(run / "retired").equals(before.filter(method="padded"))
    assert "already" in command("launch", run)


def test_the_manifest_leads_from_each_row_to_its_code(tmp_path, run):
    run_inline(spec(tmp_path, FIXED), run, *REDO)
    manifest, code = read_manifest(run), {}
    for part in (run / "results").glob("2*.parquet"):
        digest = manifest.launch_of(part).files["mine.py"]
        copy = "inputs" if digest == manifest.files["mine.py"] else f"retired/inputs/{digest[:12]}"
        code |= dict.fromkeys(pl.read_parquet(part)["method"], (run / copy / "mine.py").read_text())
    assert code == {"ks": CODE, "largest": CODE, "padded": FIXED}
    assert "the earlier mine.py" in command("status", run)
    replay = command("replay", run, "--method", "largest", "--replicate", 0)
    assert "another version of mine.py" in replay and "identical" in replay


def test_old_code_never_runs_unannounced(tmp_path, run):
    assert "edited" not in command("launch", run)
    spec(tmp_path, FIXED)
    assert "you have edited mine.py" in command("launch", run)
    replay = "replay", run, "--method", "padded", "--replicate", 0
    assert all(word in command(*replay) for word in ("edited mine.py", "--edited", "identical"))
    assert "differs" in command(*replay, "--edited")
    (tmp_path / "spec.toml").unlink()
    (tmp_path / "mine.py").unlink()
    assert "running the Python in" in command("launch", run, "--redo", "padded")


def test_a_method_joins_the_same_file_and_another_leaves(tmp_path, run):
    before = read_rows(run)
    code = CODE + "\nimport math\ndef least(problem, data):\n    return {'order': math.pi}, 0\n"
    changed = spec(tmp_path, code, ["ks", own("padded"), own("least")])
    assert "'largest' has left the spec" in command("launch", changed, "--out", run, "--keep-rows")
    assert_same_rows(read_rows(run), run_inline(changed, tmp_path / "fresh"))
    assert without(read_rows(run), "least").equals(without(before, "largest"))
    assert read_rows(run / "retired").equals(before.filter(method="largest"))


def test_retired_rows_stay_retired_when_a_cluster_hands_them_back(tmp_path, run):
    shutil.copytree(run / "results", tmp_path / "head")
    redone = run_inline(spec(tmp_path, FIXED), run, *REDO)
    shutil.copytree(tmp_path / "head", run / "results", dirs_exist_ok=True)
    assert run_inline(run, run).equals(redone)
    assert len(read_rows(run / "retired")) == 5


def test_other_options_need_a_redo_and_a_dry_run_changes_nothing(tmp_path, run):
    before = read_rows(run)
    stricter = spec(tmp_path, methods=[{"name": "ks", "alpha": 0.05}, *METHODS[1:]])
    assert "--redo ks" in command("launch", stricter, "--out", run, "--keep-rows", code=2)
    assert "choose from ks" in command("launch", stricter, "--out", run, "--redo", "x", code=2)
    assert "5 to go" in command("launch", stricter, "--out", run, "--redo", "ks", "--dry-run")
    assert read_rows(run).equals(before)
    assert set(run_inline(stricter, run, "--redo", "ks").filter(method="ks")["confidence"]) == {
        0.95
    }


def test_rows_outlast_their_code_only_on_request(tmp_path, run):
    before = read_rows(run)
    assert "are kept" in command("launch", spec(tmp_path, FIXED), "--out", run, "--keep-rows")
    assert read_rows(run).equals(before)


@pytest.mark.parametrize("damage", ["deleted", "truncated"])
def test_a_lost_manifest_is_rebuilt_only_for_the_spec_that_fits(tmp_path, run, damage):
    before, manifest = read_rows(run), run / "manifest.json"
    manifest.unlink() if damage == "deleted" else manifest.write_text(manifest.read_text()[:99])
    assert f"launch their spec with --out {run}" in command("status", run, code=2)
    launch = "launch", tmp_path / "spec.toml", "--out", run
    assert "comes out differently" in command(*launch, "--seed", 2, code=2)
    spec(tmp_path, methods=["ks"])
    assert "rows that this spec lacks" in command(*launch, code=2)
    spec(tmp_path)
    assert "fits 3 replayed rows" in command(*launch)
    assert read_rows(run).equals(before) and command("status", run).startswith("Complete: 15")


@pytest.mark.slow
def test_a_killed_redo_leaves_no_old_result_in_sight(tmp_path, run):
    real_command("report", run)
    (run / "figures/mine.png").touch()
    with mock.patch("study.runner.local.recover", side_effect=KeyboardInterrupt):
        command("launch", spec(tmp_path, FIXED), "--out", run, *REDO, code=130)
    left = {path.name for path in run.rglob("*.*") if path.parent.name != "results"}
    assert left - {".lock"} == {"manifest.json", "mine.py", "mine.png"}
    assert set(summarise(run)["method"]) == {"ks", "largest"}
    assert_same_rows(run_inline(run, run), run_inline(tmp_path / "spec.toml", tmp_path / "fresh"))


@pytest.mark.slow
@pytest.mark.parametrize("first_attempt_began", [True, False])
def test_a_requeued_job_redoes_a_method_once(run, monkeypatch, first_attempt_began):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    if first_attempt_began:
        command("launch", run, "--redo", "ks")
    for restarts in "12":
        monkeypatch.setenv("SLURM_RESTART_COUNT", restarts)
        command("launch", run, "--redo", "ks")
        assert len(read_rows(run / "retired")) == 5
    monkeypatch.setenv("SLURM_JOB_ID", "8")
    command("launch", run, "--redo", "ks")
    assert len(read_rows(run / "retired")) == 10


def test_a_lost_manifest_does_not_let_another_seeds_part_in(tmp_path, run):
    before, launch = read_rows(run), ("launch", tmp_path / "spec.toml", "--out", run)
    run_inline(tmp_path / "spec.toml", tmp_path / "other", "--seed", 2)
    (part,) = (tmp_path / "other/results").glob("2*")
    shutil.copy(part, run / "results")
    (run / "manifest.json").unlink()
    refusal = command(*launch, code=2)
    assert part.name in refusal and "move it out" in refusal
    (run / "results" / part.name).unlink()
    command(*launch)
    assert read_rows(run).equals(before)
