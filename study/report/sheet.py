"""A figure being drawn: lettered panels under one legend, over a count of what is left out."""

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rsaa.arrays import Array
from study.report.axes import size_axis, value_axis
from study.report.run import Run, Setting
from study.report.style import Style, method_styles

# In inches.
_PANEL_WIDTH, _PANEL_HEIGHT = 3.4, 2.5
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.95, 0.2, 0.55, 0.3
_LINE = 0.18


class Measure(NamedTuple):
    """What to plot against N, with either a band of percentiles or bars of two standard errors."""

    label: str
    value: pl.Expr
    low: pl.Expr
    high: pl.Expr
    band: bool = False

    @classmethod
    def with_error(cls, label: str, value: pl.Expr, error: str) -> "Measure":
        return cls(label, value, value - 2 * pl.col(error), value + 2 * pl.col(error))


def _positive(value: pl.Expr, rounding: pl.Expr) -> pl.Expr:
    """Zero has no place on a logarithmic axis, and rounding error is zero."""
    return pl.when(value > rounding).then(value)


_BOUND = [pl.col(f"bound_{part}") for part in ("mean", "p20", "p80")]
_GAP = [column - pl.col("optimum") for column in _BOUND]
_TINY = 1e-9 * pl.col("true_cost_mean").abs()

BOUND = Measure("Bound or estimate", _BOUND[0], _BOUND[1], _BOUND[2], band=True)
GAP = Measure("Bound less the optimum", _GAP[0], _GAP[1], _GAP[2], band=True)
COVERAGE = Measure.with_error("Share of bounds that hold", pl.col("coverage"), "coverage_se")
SUBOPTIMALITY = Measure.with_error(
    "True cost less the optimum", _positive(pl.col("suboptimality_mean"), _TINY), "suboptimality_se"
)
DECISION_VARIANCE = Measure.with_error(
    "Total variance", _positive(pl.col("decision_variance"), pl.lit(1e-15)), "decision_variance_se"
)
BOUND_VARIANCE = Measure.with_error(
    "Variance", _positive(pl.col("bound_variance"), _TINY**2), "bound_variance_se"
)


def shifts(count: int, cells: pl.DataFrame) -> list[float]:
    """Factors on N that set error bars a little apart, so that none hides another."""
    sizes = cells["n"].to_numpy()
    span = np.clip(sizes.max() / sizes.min(), 2.0, 1000.0)
    steps = (np.arange(count) - (count - 1) / 2) * min(0.012, 0.05 / max(count, 1))
    return list(span**steps)


class Sheet:
    def __init__(self, run: Run, title: str, caption: str, *, columns: int = 2) -> None:
        self.title = title
        self.caption = caption
        self.styles = method_styles(run.manifest.spec)
        self.shown_in_full: set[tuple[str, str, str]] = set()  # experiment, distribution, method
        self._legend: list[tuple[Artist, str]] = []
        self._columns = columns
        self._figure = Figure()
        self._cells: list[pl.DataFrame] = []

    def panel(self, title: str, xlabel: str = "", ylabel: str = "") -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1), xlabel=xlabel, ylabel=ylabel)
        axes.set_title(title)
        return axes

    def key(self, artist: Artist, label: str) -> None:
        """Add a line to the legend, once."""
        if all(label != listed for _, listed in self._legend):
            self._legend.append((artist, label))

    def compare(
        self, title: str, setting: Setting, measure: Measure, methods: Iterable[str] | None = None
    ) -> None:
        """A panel with one curve for each method."""
        axes = self.panel(title, ylabel=measure.label)
        shown = [method for method in methods or setting.methods if method in setting.methods]
        values = [
            self.curve(axes, setting.of(method), measure, self.styles[method], shift)
            for method, shift in zip(shown, shifts(len(shown), setting.cells), strict=True)
        ]
        if measure is BOUND and setting.optimum is not None:
            values.append(self.level(axes, setting.optimum, "Full-information optimum"))
        size_axis(axes, setting.cells["n"].unique().to_list())
        if measure is COVERAGE:
            self.level(axes, 1 - setting.experiment.alpha, "Nominal coverage", ":")
            axes.set_ylim(-0.03, 1.03)
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            value_axis(axes, np.concatenate([[], *values]), bands=measure.band)

    def curve(
        self, axes: Axes, cells: pl.DataFrame, measure: Measure, style: Style, shift: float = 1.0
    ) -> Array:
        """Draw one series, and return its values."""
        self._cells.append(cells)
        if measure is COVERAGE or cells["true_price_mean"].count():
            self.shown_in_full.update(cells.select("experiment", "distribution", "method").rows())
        series = cells.select(
            n=pl.col("n") * (1.0 if measure.band else shift),
            value=measure.value,
            low=measure.low,
            high=measure.high,
            partial=pl.col("failed") + pl.col("unbounded") * (measure is not COVERAGE),
        )
        n, value, low, high, partial = series.to_numpy().astype(float).T
        if measure.band and np.isfinite(value).sum() > 1:
            axes.fill_between(n, low, high, color=style.color, alpha=0.13, linewidth=0)
        else:
            axes.vlines(n, low, high, color=style.color, alpha=0.7, linewidth=0.9)
        self.key(axes.plot(n, value, **style._asdict())[0], style.label)
        if (hollow := partial > 0).any():
            axes.plot(n[hollow], value[hollow], style.marker, color=style.color, mfc="white", ms=5)
        return np.asarray(value)

    def level(self, axes: Axes, height: float, label: str, linestyle: str = "-") -> Array:
        line = axes.axhline(height, color="black", linewidth=0.9, linestyle=linestyle, zorder=1.8)
        self.key(line, label)
        return np.array([height])

    def finish(self) -> Figure:
        """Lay the sheet out in fixed inches, which is quicker and steadier than a layout engine."""
        figure, panels = self._figure, self._figure.axes
        columns = min(self._columns, len(panels))
        rows, across = math.ceil(len(panels) / columns), 4 if columns > 1 else 3
        cell_width, cell_height = _LEFT + _PANEL_WIDTH, _BELOW + _PANEL_HEIGHT + _ABOVE
        width = columns * cell_width + _RIGHT
        note = textwrap.wrap(self._left_out(), int(15 * width))
        foot = _LINE * len(note)
        height = foot + rows * cell_height + _LINE * math.ceil(len(self._legend) / across) + 0.15
        figure.set_size_inches(width, height)
        for index, axes in enumerate(panels):
            row, column = divmod(index, columns)
            left, bottom = (
                column * cell_width + _LEFT,
                foot + (rows - 1 - row) * cell_height + _BELOW,
            )
            place = left / width, bottom / height, _PANEL_WIDTH / width, _PANEL_HEIGHT / height
            axes.set_position(place)
            if len(panels) > 1:
                axes.set_title(f"({chr(ord('a') + index)}) {axes.get_title('left')}")
        if self._legend:
            figure.legend(*zip(*self._legend, strict=True), loc="upper center", ncols=across)
        figure.text(0.15 / width, 0.08 / height, "\n".join(note), size=7.5, color="#444444")
        return figure

    def _left_out(self) -> str:
        if not self._cells:
            return ""
        cells = pl.concat(self._cells).unique(["experiment", "distribution", "method", "n"])
        totals = cells.group_by("method").agg(pl.col("replicates", "failed", "unbounded").sum())
        parts = [f"{cells['replicates'].sum():,} rows."]
        for column, words in ("failed", "Failed"), ("unbounded", "Infinite bounds"):
            counts = [
                f"{self.styles[row['method']].label} {row[column]:,} of {row['replicates']:,}"
                for row in totals.sort("method").iter_rows(named=True)
                if row[column]
            ]
            parts.append(f"{words}: {'; '.join(counts) or 'none'}.")
        lost = pl.col("failed") + pl.col("unbounded")
        if len(cells.filter(lost.is_between(0, pl.col("replicates"), closed="none"))):
            parts.append("A hollow marker leaves such rows out.")
        return " ".join(parts)
