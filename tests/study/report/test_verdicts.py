"""Verdicts follow the data, and noise does not pass for one."""

import math

import numpy as np
import polars as pl
import pytest
from run_folders import NEWSVENDOR, start_run, write_rows

from study.manifest import read_manifest
from study.report.claims import check_claims
from study.report.run import Run
from study.report.verdicts import Claim, Estimate, judge
from study.summary import summarise

BETWEEN = Claim("", "", "", lambda run: [], low=1, high=2)


def findings(folder):
    run = Run(folder, read_manifest(folder), summarise(folder))
    return {each.claim.measure.__name__: each for each in check_claims(run)}


@pytest.mark.parametrize(
    ("cases", "verdict"),
    [
        ([], "no data"),
        ([(1.5, 0.1, 99), (1.3, 0.1, 99)], "holds"),
        ([(1.5, 0.1, 99), (1.1, 0.1, 99)], "inconclusive"),
        ([(1.1, 0.1, 99), (2.5, 0.1, 99)], "does not hold"),
        ([(0.9, 0.1, 99)], "inconclusive"),
        ([(9.0, 0.1, 5)], "inconclusive"),
        ([(math.nan, math.inf, 99)], "inconclusive"),
    ],
)
def test_verdicts(cases, verdict):
    assert judge(BETWEEN, [Estimate(*case, "") for case in cases]).verdict == verdict


def test_many_cases_on_the_limit_rarely_refute_a_true_claim():
    trials = np.random.default_rng(0).normal(1, 0.1, (300, 50))
    verdicts = [judge(BETWEEN, [Estimate(x, 0.1, 99, "") for x in xs]).verdict for xs in trials]
    assert verdicts.count("does not hold") < 18


@pytest.mark.parametrize(("below", "verdict"), [(2600, "holds"), (2360, "does not hold")])
def test_the_experiment_with_most_replicates_decides(tmp_path, below, verdict):
    saa = NEWSVENDOR | {"methods": ["saa"]}
    start_run(tmp_path, saa, saa | {"name": "more"})
    row = {"method": "saa", "true_cost": 1.0, "optimum": 1.0}
    write_rows(tmp_path, [row | {"bound": 0.0}] * 50)
    write_rows(
        tmp_path, [row | {"experiment": "more", "bound": 2.0 * (i >= below)} for i in range(4000)]
    )
    finding = findings(tmp_path)["saa_is_optimistic"]
    assert (finding.worst.value, finding.verdict) == (below / 4000, verdict)


def test_another_problem_says_nothing_on_the_papers_newsvendor(tmp_path):
    problem = NEWSVENDOR["problem"] | {"backorder": 9}
    start_run(tmp_path, NEWSVENDOR | {"problem": problem, "methods": ["saa", "ks"]})
    row = {"bound": 0.0, "true_cost": 1.0, "optimum": 1.0}
    write_rows(tmp_path, [row | {"method": method} for method in ("saa", "ks")] * 50)
    tested = {name: each.verdict for name, each in findings(tmp_path).items() if each.tested}
    assert tested == {"bounds_hold": "does not hold"}


@pytest.mark.parametrize(("last_gap", "verdict"), [(3.0, "holds"), (9.0, "does not hold")])
def test_convergence_is_a_gap_that_shrinks(tmp_path, last_gap, verdict):
    start_run(tmp_path, NEWSVENDOR)
    noise = np.random.default_rng(0).normal(0, 1, 50)
    for n, gap in (1000, 10.0), (3000, 99.0), (10_000, last_gap):
        write_rows(tmp_path, [{"n": n, "bound": 100 + gap + e, "optimum": 100.0} for e in noise])
    assert findings(tmp_path)["tests_converge"].verdict == verdict


def test_a_ratio_to_a_price_lost_in_noise_is_inconclusive(tmp_path):
    start_run(tmp_path, NEWSVENDOR | {"price": {}})
    rows = [{"true_price": price, "closed_form": 1e-6} for price in np.linspace(-1, 1.1, 100)]
    write_rows(tmp_path, rows, "prices")
    assert summarise(tmp_path).select(pl.col("closed_form_ratio_se")).item() < 1e-3
    assert findings(tmp_path)["closed_form_price"].verdict == "inconclusive"
