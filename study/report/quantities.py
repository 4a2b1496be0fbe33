"""What can be plotted: a column of the summary, with its band or its error bars."""

from typing import NamedTuple, Self

import polars as pl

# A ratio to a true price that noise could cancel means nothing, whatever its standard error.
RESOLVED = pl.col("true_price_mean").abs() > 3 * pl.col("true_price_se")


class Quantity(NamedTuple):
    """`low` and `high` are the ends of a bar or, with `band`, of a band of percentiles."""

    label: str
    value: pl.Expr
    low: pl.Expr
    high: pl.Expr
    band: bool = False
    left_out: pl.Expr = pl.col("failed") + pl.col("unbounded")  # the rows that do not enter it
    coverage: bool = False  # drawn in percent, beside the levels claimed
    given_by: pl.Expr | None = None  # A method with no such cell has no curve.

    @classmethod
    def with_error(cls, label: str, value: pl.Expr, error: str) -> Self:
        return cls(label, value, value - 2 * pl.col(error), value + 2 * pl.col(error))


def mean_of(label: str, stem: str) -> Quantity:
    mean = pl.col(f"{stem}_mean")
    return Quantity.with_error(label, mean, f"{stem}_se")._replace(given_by=mean.is_not_null())


def _coverage(label: str, column: str) -> Quantity:
    share, low, high = (pl.col(column + end) for end in ("", "_low", "_high"))
    return Quantity(
        label,
        share,
        low,
        high,
        left_out=pl.col("failed"),
        coverage=True,
        given_by=share.is_not_null(),
    )


def _variance(label: str, column: str, rounding: pl.Expr) -> Quantity:
    """Zero has no place on a logarithmic axis, and rounding error is zero."""
    value = pl.when(pl.col(column) > rounding).then(column)
    return Quantity.with_error(label, value, f"{column}_se")


_MEAN, _LOW, _HIGH = (pl.col(f"bound_{part}") for part in ("mean", "p20", "p80"))
_TINY = 1e-9 * pl.col("true_cost_mean").abs()
_SUBOPTIMALITY = pl.col("suboptimality_mean")
_MILLISECONDS = 1000 * pl.col("seconds_mean")

# A method may bound the gap alone. One whose rows all failed keeps its place in the legend.
_BOUNDS_THE_COST = pl.col("coverage").is_not_null() | pl.col("gap_coverage").is_null()

BOUND = Quantity("Bound or estimate", _MEAN, _LOW, _HIGH, band=True, given_by=_BOUNDS_THE_COST)
EXCESS = mean_of("Bound above the optimum", "excess")._replace(given_by=_BOUNDS_THE_COST)
COVERAGE = _coverage("Share of bounds that hold", "coverage")._replace(given_by=_BOUNDS_THE_COST)
GAP_BOUND = mean_of("Distance from the optimum", "gap_bound")._replace(
    given_by=pl.col("gap_coverage").is_not_null()
)
GAP_COVERAGE = _coverage("Share of gap bounds that hold", "gap_coverage")
# A true cost can beat an optimum that was estimated from a sample, so negative values are kept.
SUBOPTIMALITY = Quantity.with_error(
    "True cost above the optimum",
    pl.when(_SUBOPTIMALITY.abs() > _TINY).then(_SUBOPTIMALITY),
    "suboptimality_se",
)
DECISION_VARIANCE = _variance("Total variance", "decision_variance", pl.lit(1e-15))
BOUND_VARIANCE = _variance("Variance", "bound_variance", _TINY**2)._replace(
    given_by=_BOUNDS_THE_COST
)
TIME = Quantity(
    "Milliseconds for one sample", _MILLISECONDS, _MILLISECONDS, _MILLISECONDS, left_out=pl.lit(0)
)
TRUE_PRICE = Quantity.with_error(
    "Price of one observation", pl.col("true_price_mean"), "true_price_se"
)
