"""Figures 5 and 10, and their like for any price experiment."""

import numpy as np
import polars as pl

from study.report.axes import size_axis, value_axis
from study.report.run import BOUNDED, PORTFOLIO, RESOLVED, Run, Setting
from study.report.sheet import Measure, Sheet, shifts
from study.report.style import Style

_ESTIMATES = {
    "slope": Style("Slope estimate", "#000000", "x", "--"),
    "closed_form": Style("Closed form (45)", "#555555", "s", "-."),
    "asymptotic": Style("Asymptotic form", "#aaaaaa", "+", ":"),
    "resampling": Style("Resampling (44)", "#777777", "^", ":"),
}


def price(run: Run, setting: Setting, method: str, title: str | None = None) -> Sheet:
    sheet = Sheet(
        run,
        title or f"The price of data for {method}, {setting.title}",
        "What one more observation takes off the bound: the mean true price (43) and the means of "
        "its estimates, set a little apart in N. Bars are two standard errors each way. A ratio is "
        "drawn only where the true price is at least three standard errors from zero.",
    )
    cells = setting.of(method)
    truth = sheet.styles[method]._replace(label=f"True price, {sheet.styles[method].label}")
    estimates = {name: style for name, style in _ESTIMATES.items() if cells[f"{name}_mean"].count()}

    axes = sheet.panel("True and estimated price", ylabel="Price of one observation")
    values = []
    curves = {"true_price": truth} | estimates
    shift = dict(zip(curves, shifts(len(curves), cells), strict=True))
    for name, style in curves.items():
        measure = Measure.with_error(style.label, pl.col(f"{name}_mean"), f"{name}_se")
        values.append(sheet.curve(axes, cells, measure, style, shift[name]))
    size_axis(axes, cells["n"].to_list())
    value_axis(axes, np.concatenate(values))

    if estimates and len(cells.filter(RESOLVED)):
        axes = sheet.panel("Accuracy of the estimates", ylabel="Estimate / true price")
        axes.axhline(1, color=truth.color, linewidth=0.9)
        for name, style in estimates.items():
            ratio = pl.when(RESOLVED).then(pl.col(f"{name}_ratio"))
            measure = Measure.with_error(style.label, ratio, f"{name}_ratio_se")
            sheet.curve(axes, cells, measure, style, shift[name])
        size_axis(axes, cells["n"].to_list())
    return sheet


def newsvendor_price(run: Run) -> Sheet | None:
    setting = run.paper(BOUNDED, "normal", price=True)
    if not setting or "ks" not in setting.methods:
        return None
    return price(run, setting, "ks", "The price of data for the newsvendor")


def portfolio_price(run: Run) -> Sheet | None:
    setting = run.paper(PORTFOLIO, "factor-model", price=True)
    if not setting or "lcx" not in setting.methods:
        return None
    return price(run, setting, "lcx", "The price of data for the portfolio")
