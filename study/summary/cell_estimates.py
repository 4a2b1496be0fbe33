"""One row for each cell of a run, with a Monte Carlo standard error beside each estimate."""

from statistics import NormalDist

import polars as pl

from study.design.cells import CELL_KEYS
from study.store.schema import ESTIMATES
from study.summary.scores import (
    COVERS,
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
    tables = (
        in_slices(_compact(rows), CELL_KEYS, reduce)
        for rows, reduce in ((results, _solves), (prices, _prices))
    )
    return pl.concat(tables, how="diagonal").sort(CELL_KEYS)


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
    ).with_columns(
        **_coverage_interval(),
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
    percentiles = (ok(column).quantile(p / 100, "linear").alias(f"{column}_p{p}") for p in (20, 80))
    return [*_mean(column), *percentiles]


def _share(name: str, events: pl.Expr) -> list[pl.Expr]:
    share = events.mean()
    return [share.alias(name), (share * (1 - share) / events.count()).sqrt().alias(f"{name}_se")]


def _coverage_interval() -> dict[str, pl.Expr]:
    """Wilson's 95% interval, which keeps a width where every bound covers."""
    share, count = pl.col("coverage"), pl.col("replicates") - pl.col("failed")
    centre = (share * count + _Z**2 / 2) / (count + _Z**2)
    half = _Z * (share * (1 - share) * count + _Z**2 / 4).sqrt() / (count + _Z**2)
    return {"coverage_low": (centre - half).clip(0, 1), "coverage_high": (centre + half).clip(0, 1)}


def _variance(name: str, squares: pl.Expr) -> list[pl.Expr]:
    stem = f"{name}_variance"
    return [squares.mean().alias(stem), standard_error(squares).alias(f"{stem}_se")]


def _ratio(estimate: str) -> list[pl.Expr]:
    """Mean estimate over mean true price; the delta method keeps the pairing of the two."""
    values, truth = ok(estimate), ok("true_price")
    ratio = (values.mean() / truth.mean()).fill_nan(None)
    error = standard_error(values - ratio * truth) / truth.mean().abs()
    return [ratio.alias(f"{estimate}_ratio"), error.alias(f"{estimate}_ratio_se")]
