"""The summary against NumPy, and its standard errors against the spread over many cells."""

import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from run_folders import write_rows

from study.summary import summarise


def solved(bound, cost=1.0, decision=(0.0,), **more):
    return {"bound": bound, "true_cost": cost, "optimum": 0.5, "decision": decision, **more}


def test_estimates_match_numpy_across_parts(tmp_path):
    rng = np.random.default_rng(0)
    bound, cost, weights = rng.normal(2, 1, 200), rng.normal(1, 0.3, 200), rng.random((200, 3))
    rows = list(map(solved, bound, cost, weights))
    write_rows(tmp_path, rows[:70])
    write_rows(tmp_path, [*rows[70:], solved(9, decision=[1], n=5), solved(9, decision=[3], n=5)])
    summary = summarise(tmp_path)
    assert summary.equals(pl.read_parquet(tmp_path / "summary.parquet"))
    small, cell = summary.to_dicts()
    coverage = np.mean(bound >= cost)
    expected = {
        "replicates": 200,
        "coverage": coverage,
        "coverage_se": math.sqrt(coverage * (1 - coverage) / 200),
        "below_optimum": np.mean(bound < 0.5),
        "bound_mean": bound.mean(),
        "bound_se": bound.std(ddof=1) / math.sqrt(200),
        "bound_p20": np.quantile(bound, 0.2),
        "bound_p80": np.quantile(bound, 0.8),
        "bound_variance": bound.var(ddof=1),
        "true_cost_mean": cost.mean(),
        "suboptimality_mean": cost.mean() - 0.5,
        "decision_variance": weights.var(axis=0, ddof=1).sum(),
    }
    assert {key: cell[key] for key in expected} == pytest.approx(expected)
    assert small["decision_variance"] == 2


def test_failed_and_infinite_rows_are_counted(tmp_path):
    infinite, failed = {"status": "unbounded", "bound": math.inf}, {"status": "failed"}
    rows = [solved(0.0), solved(4.0), infinite, infinite, failed]
    write_rows(tmp_path, [*rows, failed | {"n": 200}, infinite | {"n": 300}])
    columns = "replicates", "failed", "unbounded", "coverage", "bound_mean", "decision_variance"
    assert summarise(tmp_path).select(columns).rows() == [
        (5, 1, 2, 0.75, 2.0, 0.0),
        (1, 1, 0, None, None, None),
        (1, 0, 1, 1.0, None, None),
    ]


def test_standard_errors_match_the_spread_over_cells(tmp_path):
    rng = np.random.default_rng(1)
    sizes = np.repeat(np.arange(200), 150)
    x, y = rng.normal(1, 1, (2, len(sizes)))
    draws = list(zip(sizes, x, y, strict=True))
    write_rows(tmp_path, [solved(a, b, [a, 2 * b], n=n) for n, a, b in draws])
    prices = [{"experiment": "p", "n": n, "true_price": a, "slope": 3 * a + b} for n, a, b in draws]
    write_rows(tmp_path, prices, "prices")
    summary = summarise(tmp_path)
    for column in "coverage", "bound_variance", "decision_variance", "slope_ratio":
        assert summary[f"{column}_se"].mean() == pytest.approx(summary[column].std(), rel=0.15)
    assert summary["slope_ratio"].mean() == pytest.approx(4, rel=0.01)


def test_slices_change_nothing(tmp_path, monkeypatch):
    rng = np.random.default_rng(2)
    write_rows(tmp_path, [solved(x, decision=[x], n=i % 7) for i, x in enumerate(rng.random(100))])
    whole = summarise(tmp_path)
    monkeypatch.setattr("study.summary._SLICE_ROWS", 20)
    assert_frame_equal(summarise(tmp_path), whole)


def test_rounding_does_not_decide_coverage(tmp_path):
    write_rows(tmp_path, [solved(-1 - 1e-15, -1.0), solved(1 - 1e-15), solved(1 - 1e-5)])
    assert summarise(tmp_path)["coverage"].item() == pytest.approx(2 / 3)


def test_an_empty_run_has_every_column(tmp_path):
    write_rows(full := tmp_path / "full [1]*", [solved(1.0)])
    empty = summarise(tmp_path / "empty")
    assert len(empty) == 0
    assert empty.schema == summarise(full).schema
