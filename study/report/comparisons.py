"""Figures 4, 6, 7 and 9, and the overview that suits any setting: methods against sample size."""

import numpy as np
import polars as pl
from matplotlib.patches import Patch

from study.report.axes import size_axis, value_axis
from study.report.illustrations import LINESTYLES
from study.report.run import (
    BOUNDED,
    DEMANDS,
    MULTI_ITEM,
    PORTFOLIO,
    THREE_ITEMS,
    UNBOUNDED,
    UNIVARIATE_TESTS,
    Run,
    Setting,
)
from study.report.sheet import (
    BOUND,
    BOUND_VARIANCE,
    COVERAGE,
    DECISION_VARIANCE,
    GAP,
    SUBOPTIMALITY,
    Sheet,
)
from study.report.style import Style
from study.schema import RESULTS
from study.summary import scan

_BANDS = "Lines are means, and bands run from the 20th to the 80th percentile."
_BARS = "Bars, set a little apart in N, are two standard errors each way. Log scales omit zeros."
_HISTOGRAM_SIZE = 300


def overview(run: Run, setting: Setting, title: str | None = None) -> Sheet:
    sheet = Sheet(run, title or setting.title, f"{_BANDS} {_BARS}")
    sheet.compare("Bounds and estimates", setting, BOUND)
    sheet.compare("Coverage of the true cost", setting, COVERAGE)
    sheet.compare("Suboptimality", setting, SUBOPTIMALITY)
    sheet.compare("Variance of the decision", setting, DECISION_VARIANCE)
    return sheet


def newsvendor(run: Run) -> Sheet | None:
    if not (setting := run.paper(BOUNDED, "normal")):
        return None
    sheet = Sheet(
        run,
        "Robust SAA and its rivals on the newsvendor",
        "Normal demand on [0, 250], backorder cost 19, holding cost 1, significance 20%. "
        f"{_BANDS} {_BARS}",
    )
    methods = [each for each in setting.methods if each not in UNIVARIATE_TESTS[1:]]
    sheet.compare("Bounds and estimates", setting, BOUND, methods)
    sheet.compare("Variance of the order", setting, DECISION_VARIANCE, methods)
    sheet.compare("Variance of the bound or estimate", setting, BOUND_VARIANCE, methods)
    sheet.compare("Coverage of the true cost", setting, COVERAGE, methods)
    return sheet


def tests_and_demands(run: Run) -> Sheet | None:
    setting = run.paper(BOUNDED, "normal")
    if not setting or "ks" not in setting.methods:
        return None
    sheet = Sheet(
        run,
        "Other tests and other demands",
        f"The newsvendor of Figure 4. {_BANDS} Black lines are full-information optima. On "
        "unbounded support the moment test takes a quarter of the significance.",
    )
    sheet.compare("Each test, normal demand", setting, BOUND, UNIVARIATE_TESTS)
    _each_demand(sheet, run, BOUNDED, "KS, each demand on [0, 250]")
    _histograms(sheet, run, setting)
    _each_demand(sheet, run, UNBOUNDED, "KS, each demand on [0, ∞)")
    return sheet


def multi_item(run: Run) -> Sheet | None:
    if not (setting := run.paper(MULTI_ITEM, THREE_ITEMS)):
        return None
    sheet = Sheet(
        run,
        "The multi-item newsvendor",
        f"Three items share a capacity of 250, and each marginal is tested at 6.67%. {_BANDS}",
    )
    sheet.compare("Bounds and estimates", setting, BOUND)
    sheet.compare("Convergence of the tests", setting, GAP, UNIVARIATE_TESTS)
    return sheet


def portfolio(run: Run) -> Sheet | None:
    setting = run.paper(PORTFOLIO, "factor-model")
    return overview(run, setting, "The minimum-CVaR portfolio") if setting else None


def _each_demand(sheet: Sheet, run: Run, problem: object, title: str) -> None:
    found = {name: run.paper(problem, name) for name in DEMANDS}
    settings = {name: each for name, each in found.items() if each and "ks" in each.methods}
    if not settings:
        return
    axes = sheet.panel(title, ylabel="Bound")
    values = []
    for name, setting in settings.items():
        index = DEMANDS.index(name)
        ks = sheet.styles["ks"]
        style = Style(f"KS, {name.capitalize()} demand", ks.color, "o^s"[index], LINESTYLES[index])
        values.append(sheet.curve(axes, setting.of("ks"), BOUND, style if index else ks))
        if setting.optimum is not None:
            label = f"Optimum, {name.capitalize()} demand" if index else "Full-information optimum"
            values.append(sheet.level(axes, setting.optimum, label, style.linestyle))
    size_axis(axes, sorted({n for setting in settings.values() for n in setting.cells["n"]}))
    value_axis(axes, np.concatenate(values), bands=True)


def _histograms(sheet: Sheet, run: Run, setting: Setting) -> None:
    nearest = setting.of("ks").sort((pl.col("n") / _HISTOGRAM_SIZE).log().abs()).row(0, named=True)
    cell = {key: nearest[key] for key in ("experiment", "distribution", "method", "n")}
    rows = scan(run.folder, RESULTS).filter(status="ok", **cell).select("true_cost", "bound")
    costs, bounds = rows.collect().to_numpy().T
    axes = sheet.panel(f"KS, normal demand, N = {cell['n']:,}", "Cost", "Replicates")
    bins = np.histogram_bin_edges(np.r_[costs, bounds], 50).tolist()
    colors = {"True costs": "#999999", "Bounds": sheet.styles["ks"].color}
    for values, color in zip((costs, bounds), colors.values(), strict=True):
        axes.hist(values, bins, histtype="stepfilled", color=color, alpha=0.75)
    axes.locator_params(nbins=6, integer=True)
    axes.legend([Patch(color=color, alpha=0.75) for color in colors.values()], colors)
