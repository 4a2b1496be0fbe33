"""Scales that suit the values, with tick labels that read as plain numbers."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, SymmetricalLogLocator

from rsaa.arrays import Array

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WIDE = 4  # values further apart than this factor get a logarithmic axis


def size_axis(axes: Axes, sizes: Sequence[int]) -> None:
    axes.set_xscale("log")
    axes.set_xlabel("Sample size N")
    margin = max(max(sizes) / min(sizes), 2) ** 0.06
    axes.set_xlim(min(sizes) / margin, max(sizes) * margin)
    log_ticks(axes.xaxis, max(sizes) / min(sizes))
    if max(sizes) < 100 * min(sizes) and len(sizes) < 6:
        axes.set_xticks(sizes)


def value_axis(axes: Axes, values: Array, *, bands: bool = False) -> None:
    """Linear, logarithmic, or for a wide range of both signs, linear near zero only."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) == 0:
        return
    # A wide band, or an error bar that comes close to zero, must not flatten the curves.
    if sizes.max() < _WIDE * sizes.min():
        low, high = axes.get_ylim()
        room = 0.1 * (sizes.max() + np.nanmax(values) - np.nanmin(values)) if bands else np.inf
        axes.set_ylim(max(low, np.nanmin(values) - room), min(high, np.nanmax(values) + room))
    elif np.nanmin(values) > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, sizes.min() / 3), min(high, sizes.max() * 3))
        log_ticks(axes.yaxis, sizes.max() / sizes.min())
    elif sizes.max() > _WIDE * (typical := float(np.median(sizes))):
        linear = 10.0 ** math.floor(math.log10(typical))
        axes.set_yscale("symlog", linthresh=linear)
        axes.autoscale_view()
        axes.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=linear, base=10))
        axes.yaxis.set_major_formatter(FuncFormatter(_tick_label))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylabel(f"{axes.get_ylabel()} (linear within ±{_tick_label(linear)})")


def log_ticks(axis: Axis, ratio: float) -> None:
    steps = (1.0,) if ratio >= 100 else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(FuncFormatter(_tick_label))
    axis.set_minor_locator(NullLocator())


def _tick_label(value: float, _position: int | None = None) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        label = f"{value:,g}"
    else:
        mantissa, exponent = f"{value:.1e}".split("e")
        factor = {"1.0": "", "-1.0": "-"}.get(mantissa, f"{float(mantissa):g}·")
        label = f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return label.replace("-", "\N{MINUS SIGN}")
