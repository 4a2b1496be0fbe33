"""One row for each cell of a run, with a Monte Carlo standard error beside each estimate."""

from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import polars as pl

from study.atomic import write_atomically
from study.price import ESTIMATES
from study.schema import CELL_KEYS, COVERAGE_TOLERANCE, PRICES, RESULTS, SCHEMAS

SUMMARY = "summary.parquet"

_SLICE_ROWS = 200_000
_MOST_SLICES = 32  # each takes a pass over the files

_STATUSES = pl.Enum(["ok", "unbounded", "failed"])
_STATUS = pl.col("status")
_OK = _STATUS == "ok"
_SECONDS = pl.col("seconds").mean().alias("seconds_mean")


def summarise(folder: Path) -> pl.DataFrame:
    """Summarise the rows written so far, and save the result as summary.parquet."""
    tables = _by_cell(scan(folder, RESULTS), _solves), _by_cell(scan(folder, PRICES), _prices)
    summary = pl.concat(tables, how="diagonal").sort(CELL_KEYS)
    summary.write_parquet(content := BytesIO())
    write_atomically(folder / SUMMARY, content.getvalue())
    return summary


def scan(folder: Path, table: str) -> pl.LazyFrame:
    """The rows of one of the run's tables, which may have no part yet."""
    parts = sorted((folder / table).glob("*.parquet"))
    if not parts:
        return pl.DataFrame(SCHEMAS[table].empty_table()).lazy()
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)


def _by_cell(rows: pl.LazyFrame, summary: Callable[[pl.LazyFrame], pl.DataFrame]) -> pl.DataFrame:
    """Whole cells, a few at a time: percentiles need all of a cell's rows, but no others."""
    cells = rows.group_by(CELL_KEYS).len().collect(engine="streaming").with_row_index("cell")
    size = max(_SLICE_ROWS, int(cells["len"].sum()) // _MOST_SLICES)
    slices = cells.with_columns(pl.col("len").cum_sum() // size).partition_by("len") or [cells]
    # A number stands in for the four keys, which would take more room than the measurements.
    compact = rows.drop("replicate", "node", "error").cast({"status": _STATUSES})
    parts = [
        summary(compact.join(some.lazy().drop("len"), CELL_KEYS).drop(CELL_KEYS)) for some in slices
    ]
    return cells.drop("len").join(pl.concat(parts), "cell").drop("cell")


def _aggregate(rows: pl.LazyFrame, *statistics: pl.Expr) -> pl.DataFrame:
    """One statistic at a time, so that only its own intermediate columns are in memory."""
    held = rows.collect(engine="streaming").lazy().group_by("cell")
    columns = [held.agg(each).sort("cell").collect(engine="in-memory") for each in statistics]
    return columns[0].with_columns(each.to_series(1) for each in columns)


def _solves(rows: pl.LazyFrame) -> pl.DataFrame:
    lengths = rows.select(pl.col("decision").list.len().max())
    width = lengths.collect(engine="streaming").item() or 1
    entries = {f"x{i}": pl.col("decision").list.get(i, null_on_oob=True) for i in range(width)}
    squares = pl.when(_OK).then(pl.sum_horizontal(_squared_deviation(_ok(x)) for x in entries))
    # An infinite bound is valid, so it covers; a failed row says nothing either way.
    covered = pl.when(_OK).then(_reaches("true_cost")).when(_STATUS == "unbounded").then(True)
    below = pl.when(_STATUS != "failed").then(~_reaches("optimum"))
    return _aggregate(
        rows.with_columns(**entries).drop("decision"),
        *_counts(),
        *_share("coverage", covered),
        *_share("below_optimum", below),
        *_spread("bound"),
        *_variance("bound_variance", _squared_deviation(_ok("bound"))),
        *_spread("true_cost"),
        *_mean("true_cvar"),
        *_variance("decision_variance", squares),
        pl.col("optimum").max(),
        _ok("threshold").mean().alias("threshold_mean"),
        _SECONDS,
    ).with_columns(
        suboptimality_mean=pl.col("true_cost_mean") - pl.col("optimum"),
        suboptimality_se=pl.col("true_cost_se"),
    )


def _prices(rows: pl.LazyFrame) -> pl.DataFrame:
    estimates = (column for name in ESTIMATES for column in (*_mean(name), *_ratio(name)))
    return _aggregate(
        rows, *_counts(), *_spread("bound"), *_mean("true_price"), *estimates, _SECONDS
    )


def _reaches(column: str) -> pl.Expr:
    """A bound can equal the true cost, as Scarf's does; then rounding must not decide."""
    return pl.col("bound") >= pl.col(column) - COVERAGE_TOLERANCE * pl.col(column).abs()


def _ok(column: str) -> pl.Expr:
    return pl.when(_OK).then(pl.col(column))


def _counts() -> list[pl.Expr]:
    return [
        pl.len().cast(pl.Int64).alias("replicates"),
        *(
            _STATUS.eq(status).sum().cast(pl.Int64).alias(status)
            for status in ("failed", "unbounded")
        ),
    ]


def _standard_error(values: pl.Expr) -> pl.Expr:
    return values.std() / values.count().sqrt()


def _mean(column: str) -> list[pl.Expr]:
    values = _ok(column)
    return [values.mean().alias(f"{column}_mean"), _standard_error(values).alias(f"{column}_se")]


def _spread(column: str) -> list[pl.Expr]:
    percentiles = (
        _ok(column).quantile(p / 100, "linear").alias(f"{column}_p{p}") for p in (20, 80)
    )
    return [*_mean(column), *percentiles]


def _share(name: str, events: pl.Expr) -> list[pl.Expr]:
    share = events.mean()
    return [share.alias(name), (share * (1 - share) / events.count()).sqrt().alias(f"{name}_se")]


def _squared_deviation(values: pl.Expr) -> pl.Expr:
    return (values - values.mean()) ** 2


def _variance(name: str, squares: pl.Expr) -> list[pl.Expr]:
    """A variance is a mean of squared deviations, so its error is that of a mean."""
    count = squares.count().cast(pl.Float64)
    unbias = pl.when(count > 1).then(count / (count - 1))
    error = _standard_error(squares)
    return [(squares.mean() * unbias).alias(name), (error * unbias).alias(f"{name}_se")]


def _ratio(estimate: str) -> list[pl.Expr]:
    """Mean estimate over mean true price; the delta method keeps the pairing of the two."""
    values, truth = _ok(estimate), _ok("true_price")
    ratio = (values.mean() / truth.mean()).fill_nan(None)
    error = _standard_error(values - ratio * truth) / truth.mean().abs()
    return [ratio.alias(f"{estimate}_ratio"), error.alias(f"{estimate}_ratio_se")]
