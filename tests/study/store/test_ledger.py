import math

import polars as pl
import pytest
from studies import assert_same_rows, experiment, run_inline, write_spec


def run(tmp_path, out, *flags, **targets):
    precise = experiment(replicates={"least": 20, "most": 2000} | targets)
    return run_inline(write_spec(tmp_path, precise), tmp_path / out, *flags)


@pytest.mark.parametrize("column", ["bound", "true_cost"])
def test_a_cell_stops_at_the_first_step_that_is_precise_enough(tmp_path, column):
    rows = run(tmp_path, "run", **{f"{column}_se": 2})
    for cell in rows.partition_by("method"):
        count = 20
        while cell[column][:count].std() / math.sqrt(count) > 2:
            count = math.ceil(count * 1.25)
        assert cell["replicate"].to_list() == list(range(count))
    assert len(rows) > 40


def test_full_coverage_in_a_few_replicates_does_not_count_as_precise(tmp_path):
    cells = (
        run(tmp_path, "run", coverage_se=0.025)
        .group_by("method", maintain_order=True)
        .agg(pl.len(), share=(pl.col("bound") >= pl.col("true_cost")).mean())
    )
    ks, saa = cells.iter_rows(named=True)
    assert 20 < ks["len"] < saa["len"] < 2000
    assert math.sqrt(saa["share"] * (1 - saa["share"]) / saa["len"]) <= 0.025


@pytest.mark.slow
def test_the_outcome_is_the_same_on_any_number_of_workers_and_after_a_resume(tmp_path):
    one = run(tmp_path, "one", "--cpus", 1, bound_se=1.5)
    assert_same_rows(one, run(tmp_path, "many", "--cpus", 50, bound_se=1.5))
    capped = run(tmp_path, "resumed", bound_se=1.5, most=33)
    assert capped["replicate"].max() == 32
    assert_same_rows(one, run(tmp_path, "resumed", bound_se=1.5))
