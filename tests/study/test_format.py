"""Each format-v*/ is an unfinished run that every later release must open: never remake one."""

import json
import shutil
from contextlib import chdir
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from studies import KEYS, InlineCluster, command, read_rows, real_command, run_inline

from study.api import Run
from study.cli.launching import Launching
from study.store.manifest import read_manifest
from study.store.schema import SCHEMAS
from study.summary import own_numbers, summarise


def sample(tmp_path, version):
    return shutil.copytree(Path(__file__).with_name(f"format-v{version}"), tmp_path / "run")


@pytest.mark.slow
def test_status_and_report_open_format_1_as_it_is(tmp_path):
    run = sample(tmp_path, 1)
    before = {path: path.read_bytes() for path in run.rglob("*.*")}
    assert command("status", run).startswith("Stopped: 64 of 80 rows")
    real_command("report", run)
    assert pl.read_parquet(run / "summary.parquet")["replicates"].sum() == 64
    assert "ks-90" in (run / "report.html").read_text("utf-8")
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.slow
@pytest.mark.parametrize(("version", "done", "total"), [(1, 64, 80), (2, 52, 64), (3, 54, 70)])
def test_it_resumes_and_its_seeds_still_give_its_rows(tmp_path, version, done, total):
    run = sample(tmp_path, version)
    assert command("status", run).startswith(f"Stopped: {done} of {total} rows")
    stored = read_rows(run)
    keys = [key for key in (*KEYS, "variant") if key in stored.columns]
    resumed = run_inline(run, run).join(stored, on=keys, how="semi")
    assert resumed.select(stored.columns).equals(stored)
    assert command("status", run).startswith(f"Complete: {total} of {total} rows")
    assert read_manifest(run).format_version == 3 and not (run / "foreign").exists()
    for table, schema in SCHEMAS.items():
        own = ["largest", "small"] if (version, table) == (3, "results") else []
        assert pl.scan_parquet(run / table / "*.parquet").collect().columns == schema.names + own
    afresh = run_inline(run, tmp_path / "afresh").join(stored, on=keys, how="semi")
    for name in {"bound", "gap_bound", "largest"} & set(stored.columns):
        assert afresh[name].to_numpy() == pytest.approx(stored[name].to_numpy(), nan_ok=True)


def test_format_3_opens_with_its_own_numbers_gaps_and_prices(tmp_path):
    run = sample(tmp_path, 3)
    summary = summarise(run)
    assert summary["replicates"].sum() == 54 and own_numbers(summary) == ["largest", "small"]
    gaps = summary.drop_nulls("gap_coverage")
    assert set(gaps["method"]) == {"gap", "multiple-replications"}
    assert gaps.drop_nulls("coverage")["experiment"].to_list() == ["items"]
    assert summary["wide_secant_mean"].count() == 1 and "jackknife" in Run(run).prices.columns


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("year", [1999, 2999])
def test_another_seeds_part_does_not_join_an_old_folder(tmp_path, version, year):
    run = sample(tmp_path, version)
    own = Run(run).results
    run_inline(run, tmp_path / "other", "--seed", 99)
    (part,) = (tmp_path / "other/results").glob("2*")
    shutil.copy(part, run / f"results/{year}0101T000000-aaaa-0001.parquet")
    assert Run(run).results.equals(own)
    command("launch", run)
    assert len(list((run / "foreign").iterdir())) == 1
    assert set(own["seconds"]) <= set(read_rows(run)["seconds"])


def test_format_2_opens_whole_though_it_had_lost_its_launches(tmp_path):
    run = sample(tmp_path, 2)
    own, manifest = Run(run).results, json.loads((run / "manifest.json").read_text())
    (run / "manifest.json").write_text(json.dumps(manifest | {"launches": [], "revisions": {}}))
    assert Run(run).results.equals(own)
    assert set(own["seconds"]) <= set(run_inline(run, run)["seconds"])


@pytest.mark.slow
def test_a_first_sweep_joins_a_run_of_format_1(tmp_path):
    run = sample(tmp_path, 1)
    own, content = Run(run).results, json.loads((run / "manifest.json").read_text())["spec"]
    content["experiment"][0]["sweep"] = {"alpha": [0.01, content["experiment"][0]["alpha"]]}
    shutil.copytree(run / "inputs", tmp_path, dirs_exist_ok=True)
    with chdir(tmp_path), mock.patch("study.runner.local.connect", InlineCluster.connect):
        Launching(content, run, report=False).run()
    assert set(own["seconds"]) <= set(Run(run).results["seconds"])
    assert set(Run(run).results["variant"]) == {"", "alpha=0.01", "alpha=0.2"}
    assert not (run / "foreign").exists()


def test_a_method_of_format_1_can_be_redone(tmp_path):
    run = sample(tmp_path, 1)
    stored = read_rows(run)
    redone = run_inline(run, run, "--redo", "saa")
    assert not set(redone.filter(method="saa")["seconds"]) & set(stored["seconds"])
    assert read_rows(run / "retired").select(stored.columns).equals(stored.filter(method="saa"))
