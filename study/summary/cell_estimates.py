"""One row for each cell of a run, with a Monte Carlo standard error beside each estimate."""

from statistics import NormalDist

import polars as pl

from study.design.cells import CELL_KEYS, RESULTS
from study.store.schema import ESTIMATES, SCHEMAS, own_names
from study.summary.scores import (
    COVERS,
    GAP_COVERS,
    GAP_UNCLEAR,
    SIGN,
    STATUS,
    STATUSES,
    in_slices,
    ok,
    reaches,
    split_decisions,
    squared_deviation,
    standard_error,
)

_Z = NormalDist().inv_cdf(0.975)
_SECONDS = pl.col("seconds").mean().alias("seconds_mean")


def summarise_cells(results: pl.LazyFrame, prices: pl.LazyFrame) -> pl.DataFrame:
    ours = results.select(SCHEMAS[RESULTS].names)
    tables = (
        in_slices(_compact(rows), CELL_KEYS, reduce)
        for rows, reduce in ((ours, _solves), (prices, _prices))
    )
    return pl.concat(tables, how="diagonal").sort(CELL_KEYS)


def with_own_numbers(cells: pl.DataFrame, results: pl.LazyFrame) -> pl.DataFrame:
    for name in sorted(own_names(results.collect_schema(), RESULTS)):
        # Under a name of ours, since theirs may be that of a working column.
        given = results.select(*CELL_KEYS, value=ok(name)).drop_nulls("value")
        estimates = in_slices(given, CELL_KEYS, _own_number).rename(
            {statistic: f"{name}_{statistic}" for statistic in ("mean", "se", "count")}
        )
        cells = cells.join(estimates, CELL_KEYS, how="left", maintain_order="left")
    return cells


def own_numbers(summary: pl.DataFrame) -> list[str]:
    """The names of the methods' own numbers, each of which has a `_mean`, `_se` and `_count`."""
    counted = (name.removesuffix("_count") for name in summary.columns if name.endswith("_count"))
    return [name for name in counted if name.isidentifier()]  # A swept key has a dot.


def _own_number(rows: pl.LazyFrame) -> pl.DataFrame:
    values = pl.col("value")
    return _aggregate(
        rows,
        values.mean().fill_nan(None).alias("mean"),
        standard_error(values).fill_nan(None).alias("se"),
        values.count().cast(pl.Int64).alias("count"),
    )


def _compact(rows: pl.LazyFrame) -> pl.LazyFrame:
    flags = rows.with_columns(STATUS.cast(STATUSES), pl.col("warning").is_not_null())
    return flags.drop("replicate", "node", "error")


def _aggregate(rows: pl.LazyFrame, *statistics: pl.Expr) -> pl.DataFrame:
    """One statistic at a time, so that only its own intermediate columns are in memory."""
    held = rows.collect(engine="streaming").lazy().group_by("group")
    columns = [held.agg(each).sort("group").collect(engine="in-memory") for each in statistics]
    return columns[0].with_columns(each.to_series(1) for each in columns)


def _solves(rows: pl.LazyFrame) -> pl.DataFrame:
    rows, decision_squares = split_decisions(rows)
    return _aggregate(
        rows,
        *_counts(),
        *_share("coverage", COVERS),
        *_share("below_optimum", pl.when(STATUS != "failed").then(~reaches("optimum"))),
        *_spread("bound"),
        *_variance("bound", squared_deviation(ok("bound"))),
        *_spread("true_cost"),
        *_variance("true_cost", squared_deviation(ok("true_cost"))),
        *_mean("true_cvar"),
        *_variance("decision", decision_squares),
        pl.col("optimum").max(),
        ok("threshold").mean().alias("threshold_mean"),
        _SECONDS,
        pl.col("confidence").max(),
        pl.col("maximise").any(),
        ok("true_cost_error").mean().alias("true_cost_error_mean"),
        *_interval("coverage", COVERS),
        *_mean("gap_bound"),
        *_share("gap_coverage", GAP_COVERS),
        *_interval("gap_coverage", GAP_COVERS),
        GAP_UNCLEAR.mean().alias("gap_unclear"),
    ).with_columns(
        pl.col("gap_bound_se").fill_nan(None),  # of an infinite mean
        excess_mean=SIGN * (pl.col("bound_mean") - pl.col("optimum")),
        excess_se=pl.col("bound_se"),
        suboptimality_mean=SIGN * (pl.col("true_cost_mean") - pl.col("optimum")),
        suboptimality_se=pl.col("true_cost_se"),
    )


def _prices(rows: pl.LazyFrame) -> pl.DataFrame:
    estimates = (column for name in ESTIMATES for column in (*_mean(name), *_ratio(name)))
    return _aggregate(
        rows, *_counts(), *_spread("bound"), *_mean("true_price"), *estimates, _SECONDS
    )


def _counts() -> list[pl.Expr]:
    counts = {
        "replicates": pl.len(),
        "failed": STATUS.eq("failed").sum(),
        "unbounded": STATUS.eq("unbounded").sum(),
        "warned": pl.col("warning").sum(),
    }
    return [count.cast(pl.Int64).alias(name) for name, count in counts.items()]


def _mean(column: str) -> list[pl.Expr]:
    values = ok(column)
    return [values.mean().alias(f"{column}_mean"), standard_error(values).alias(f"{column}_se")]


def _spread(column: str) -> list[pl.Expr]:
    return [*_mean(column), *_percentile(column, 20), *_percentile(column, 80)]


def _percentile(column: str, percent: int) -> list[pl.Expr]:
    """Its error is that of its rank, times the values' rise for each rank.

    The rise is taken across the ranks of its 95% interval, so it assumes no law.
    """
    values, level, name = ok(column), percent / 100, f"{column}_p{percent}"
    count = values.count().cast(pl.Float64)
    place, place_error = level * (count - 1), (count * level * (1 - level)).sqrt()
    low = (place - _Z * place_error).floor().clip(lower_bound=0)
    high = (place + _Z * place_error).ceil().clip(upper_bound=count - 1).clip(lower_bound=0)
    ordered = values.sort(nulls_last=True)
    rise = ordered.get(high.cast(pl.Int64)) - ordered.get(low.cast(pl.Int64))
    error = pl.when(count > 1).then(place_error * rise / (high - low))
    return [values.quantile(level, "linear").alias(name), error.alias(f"{name}_se")]


def _share(name: str, events: pl.Expr) -> list[pl.Expr]:
    share = events.mean()
    return [share.alias(name), (share * (1 - share) / events.count()).sqrt().alias(f"{name}_se")]


def _interval(name: str, events: pl.Expr) -> list[pl.Expr]:
    """Wilson's 95% interval, which keeps a width where every bound covers."""
    share, count = events.mean(), events.count()
    centre = (share * count + _Z**2 / 2) / (count + _Z**2)
    half = _Z * (share * (1 - share) * count + _Z**2 / 4).sqrt() / (count + _Z**2)
    ends = {"low": centre - half, "high": centre + half}
    return [end.clip(0, 1).alias(f"{name}_{side}") for side, end in ends.items()]


def _variance(name: str, squares: pl.Expr) -> list[pl.Expr]:
    stem = f"{name}_variance"
    return [squares.mean().alias(stem), standard_error(squares).alias(f"{stem}_se")]


def _ratio(estimate: str) -> list[pl.Expr]:
    """Mean estimate over mean true price; the delta method keeps the pairing of the two."""
    values, truth = ok(estimate), ok("true_price")
    ratio = (values.mean() / truth.mean()).fill_nan(None)
    error = standard_error(values - ratio * truth) / truth.mean().abs()
    return [ratio.alias(f"{estimate}_ratio"), error.alias(f"{estimate}_ratio_se")]
