"""One row for each cell of a run, with a Monte Carlo standard error beside each estimate."""

from io import BytesIO
from pathlib import Path

import polars as pl

from study.atomic import write_atomically
from study.price import ESTIMATES
from study.schema import CELL_KEYS, PRICES, RESULTS, SCHEMAS

SUMMARY = "summary.parquet"

_STATUS = pl.col("status")
_OK = _STATUS == "ok"


def summarise(folder: Path) -> pl.DataFrame:
    """Summarise the rows written so far, and save the result as summary.parquet."""
    results, prices = scan(folder, RESULTS), scan(folder, PRICES)
    solves = _solves(results).join(_decisions(results), on=CELL_KEYS, how="left")
    summary = pl.concat([solves, _prices(prices)], how="diagonal").sort(CELL_KEYS)
    summary.write_parquet(content := BytesIO())
    write_atomically(folder / SUMMARY, content.getvalue())
    return summary


def scan(folder: Path, table: str) -> pl.LazyFrame:
    """The rows of one of the run's tables, which may have no part yet."""
    parts = sorted((folder / table).glob("*.parquet"))
    if not parts:
        return pl.DataFrame(SCHEMAS[table].empty_table()).lazy()
    return pl.scan_parquet(parts, glob=False, hive_partitioning=False)


def _solves(rows: pl.LazyFrame) -> pl.DataFrame:
    # An infinite bound is valid, so it covers; a failed row says nothing either way.
    covered = pl.when(_OK).then(pl.col("bound") >= pl.col("true_cost"))
    covered = covered.when(_STATUS == "unbounded").then(True)
    below = pl.when(_STATUS != "failed").then(pl.col("bound") < pl.col("optimum"))
    return (
        rows.group_by(CELL_KEYS)
        .agg(
            *_counts(),
            *_share("coverage", covered),
            *_share("below_optimum", below),
            *_spread("bound"),
            *_variance("bound_variance", _squared_deviation(_ok("bound"))),
            *_spread("true_cost"),
            *_mean("true_cvar"),
            optimum=pl.col("optimum").max(),
            threshold_mean=_ok("threshold").mean(),
            seconds_mean=pl.col("seconds").mean(),
        )
        .with_columns(
            suboptimality_mean=pl.col("true_cost_mean") - pl.col("optimum"),
            suboptimality_se=pl.col("true_cost_se"),
        )
        .collect()
    )


def _decisions(rows: pl.LazyFrame) -> pl.DataFrame:
    """The total variance of the decision, in two streaming passes: means, then deviations."""
    rows = rows.filter(_OK).select(*CELL_KEYS, "decision")
    width = rows.select(pl.col("decision").list.len().max()).collect(engine="streaming").item()
    parts = {
        f"x{i}": pl.col("decision").list.get(i, null_on_oob=True).fill_null(0.0)
        for i in range(width or 1)
    }
    means = rows.group_by(CELL_KEYS).agg(part.mean().alias(name) for name, part in parts.items())
    squares = pl.sum_horizontal((part - pl.col(name)) ** 2 for name, part in parts.items())
    return (
        rows.join(means.collect(engine="streaming").lazy(), on=CELL_KEYS)
        .select(*CELL_KEYS, squares=squares)
        .group_by(CELL_KEYS)
        .agg(_variance("decision_variance", pl.col("squares")))
        .collect(engine="streaming")
    )


def _prices(rows: pl.LazyFrame) -> pl.DataFrame:
    estimates = (column for name in ESTIMATES for column in (*_mean(name), *_ratio(name)))
    return (
        rows.group_by(CELL_KEYS)
        .agg(
            *_counts(),
            *_spread("bound"),
            *_mean("true_price"),
            *estimates,
            seconds_mean=pl.col("seconds").mean(),
        )
        .collect()
    )


def _ok(column: str) -> pl.Expr:
    return pl.when(_OK).then(pl.col(column))


def _counts() -> list[pl.Expr]:
    return [
        pl.len().cast(pl.Int64).alias("replicates"),
        *(
            (status == _STATUS).sum().cast(pl.Int64).alias(status)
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
