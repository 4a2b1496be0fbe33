"""The report from real rows, from none, and with names that mean something to other programs."""

import csv
import io
import math
import re
import tomllib

import numpy as np
import pytest
from rich.console import Console
from run_folders import NEWSVENDOR, start_run, write_rows

from study.inputs import built_in_specs, load_study
from study.laboratory import Laboratory
from study.manifest import read_manifest
from study.plan import Cell, table_of
from study.replicate import compute
from study.report import summary_table, write_report
from study.report.figures import PAPER_FIGURES
from study.report.run import Run
from study.summary import summarise

AWKWARD = "=1+1 <script>alert(1)</script> $\\frac{$ [/red] \x1b[2J ../../売上"


def printed(summary):
    console = Console(file=io.StringIO(), width=80)
    console.print(summary_table(summary))
    return console.file.getvalue()


def solved(bound, **more):
    return {"bound": bound, "true_cost": 1.0, "optimum": 0.5, "decision": [bound], **more}


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.filterwarnings("ignore::rsaa.errors.RsaaWarning")
def test_quick_touches_every_figure_and_all_claims_that_need_no_large_sample(tmp_path):
    start_run(tmp_path, *tomllib.loads(built_in_specs()["quick"].read_text())["experiment"])
    lab = Laboratory(load_study("quick"))
    for name, each in lab.experiments.items():
        rows = [
            cell._asdict() | compute(lab, cell, replicate) | {"optimum": 0.0}
            for distribution in each.distributions_by_name
            for method in each.methods_by_label
            for cell in (Cell(name, distribution, method, n) for n in each.sizes)
            for replicate in range(2)
        ]
        write_rows(tmp_path, rows, table_of(each))
    page = write_report(tmp_path).read_text()
    for number in range(1, 11):
        assert f"Figure {number}." in page
        stem = tmp_path / "figures" / f"figure-{number:02}"
        assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert "unfinished" in page
    assert not re.search(r"<(script|link)|src(set)?=\"(?!data:)", page)
    for claim in read_csv(tmp_path / "claims.csv"):
        assert claim["verdict"] == ("no data" if "converges" in claim["claim"] else "inconclusive")


def test_paper_builds_and_has_every_setting_of_the_figures(tmp_path):
    start_run(tmp_path, *tomllib.loads(built_in_specs()["paper"].read_text())["experiment"])
    lab = Laboratory(load_study("paper"))
    lab.check()
    for name, each in lab.experiments.items():
        rows = [
            solved(2.0, experiment=name, distribution=distribution, method=method, true_price=1.0)
            for distribution in each.distributions_by_name
            for method in each.methods_by_label
        ]
        write_rows(tmp_path, rows, table_of(each))
    run = Run(tmp_path, read_manifest(tmp_path), summarise(tmp_path))
    assert [number for number, draw in PAPER_FIGURES.items() if draw(run) is None] == []


def test_a_run_with_no_rows(tmp_path):
    start_run(tmp_path, NEWSVENDOR | {"replicates": 1200})
    assert "at least 1,200 more rows" in write_report(tmp_path).read_text()
    assert {claim["verdict"] for claim in read_csv(tmp_path / "claims.csv")} == {"no data"}
    assert "0 rows" in printed(summarise(tmp_path))


def test_a_run_with_no_finite_bound_shows_why(tmp_path):
    start_run(tmp_path, NEWSVENDOR | {"methods": ["ks", "scarf"]})
    infinite = {"method": "scarf", "status": "unbounded", "bound": math.inf}
    write_rows(tmp_path, [{"status": "failed", "error": "out of toner"}, infinite])
    page = write_report(tmp_path).read_text()
    assert "out of toner" in page and "1 failed" in page and "unfinished" not in page
    assert re.search(r"scarf +100 +1 +infinite", printed(summarise(tmp_path)))


@pytest.mark.filterwarnings("error")
def test_names_stay_text(tmp_path):
    folder = tmp_path / "a" / "b" / "run"
    own = {
        "name": AWKWARD,
        "distributions": [{"name": AWKWARD, "values": [1, 2]}],
        "methods": [{"name": "saa", "label": f"_$x^^${AWKWARD}"}],
    }
    start_run(folder, NEWSVENDOR | own, name=AWKWARD)
    keys = {"experiment": AWKWARD, "distribution": AWKWARD, "method": f"_$x^^${AWKWARD}"}
    write_rows(
        folder,
        [solved(1.0) | keys, solved(2.0) | keys, keys | {"status": "failed", "error": AWKWARD}],
    )
    page = write_report(folder).read_text()
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert read_csv(folder / "summary.csv")[0]["experiment"] == f"'{AWKWARD}"
    assert [path.parent for path in tmp_path.rglob("*.png")] == [folder / "figures"]
    text = printed(summarise(folder))
    assert "\x1b" not in text and "[/red]" in text


def test_hundreds_of_cells_fit_the_terminal_and_keep_their_failures(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        solved(1234.5 * rng.random(), distribution=f"d{d}", method=f"a-method-number-{m}", n=10**k)
        for d in range(12)
        for m in range(8)
        for k in range(1, 7)
    ]
    write_rows(tmp_path, [*rows, *rows, rows[-1] | {"status": "failed"}])
    text = printed(summarise(tmp_path))
    lines = text.splitlines()
    assert len(lines) < 150 and max(map(len, lines)) <= 80 and "\N{HORIZONTAL ELLIPSIS}" not in text
    assert re.search(r"number-7 +1,000,000 +3 .* 1\s*$", text, re.MULTILINE)
    assert "1,153 rows: 1 failed" in text and "90 of 576 cells" in text
