"""What a table for a paper can show: an estimate of the summary, under a plain name."""

import math
from typing import NamedTuple

from study.report.columns import is_infinite, words
from study.report.run import Row, Setting
from study.store.schema import ESTIMATES

_SHARES = ("coverage", "gap_coverage", "below_optimum")


class Measure(NamedTuple):
    name: str
    label: str
    column: str
    scale: int = 1

    def estimate(self, cell: Row) -> tuple[float | None, float | None]:
        """The value and its standard error."""
        value, error = cell[self.column], cell.get(f"{self.name}_se")
        return (value and value * self.scale), (error and error * self.scale)

    def left_out(self, cell: Row) -> int:
        """The replicates that do not enter the estimate."""
        if self.name == "seconds":
            return 0
        if (given := cell.get(f"{self.name}_count")) is not None:
            return int(cell["replicates"] - given)
        return int(cell["failed"] + (0 if self.name in _SHARES else cell["unbounded"]))

    def infinity(self, cell: Row) -> float | None:
        """Its value, where the method gave only infinite bounds."""
        if not is_infinite(cell, self.name):
            return None
        return -math.inf if cell["maximise"] and self.name.startswith("bound") else math.inf

    def applies_to(self, cell: Row) -> bool:
        """Whether there is a value, or else a loss that the reader should know of."""
        no_decision = (
            self.name in ("true_cost", "suboptimality", "true_price") and cell["unbounded"] > 0
        )
        lost = no_decision or cell["failed"] == cell["replicates"] or is_infinite(cell, self.name)
        return bool(lost or cell[self.column] is not None)


def measures_of(setting: Setting) -> dict[str, Measure]:
    """All that the setting has. Each is named as its column is, but with no `_mean`."""
    labels, columns = _labels(setting), setting.cells.columns
    # These are shown even if every row failed, or is infinite.
    always = [
        "coverage",
        "bound",
        "excess",
        "true_cost",
        *["gap_bound"] * setting.has("gap_coverage"),
    ]
    always = ["true_price"] if setting.experiment.price is not None else always
    every = {}
    for column in columns[columns.index("replicates") :]:
        name = column.removesuffix("_mean")
        if (name != column or f"{name}_se" in columns) and (setting.has(column) or name in always):
            label = labels.get(name, name.replace("_", " "))
            label = label[0].upper() + label[1:]
            every[name] = Measure(name, label, column, 100 if name in _SHARES else 1)
    return every


def usual_measures(setting: Setting) -> list[Measure]:
    if setting.experiment.price is not None:
        names = ["true_price", *ESTIMATES]
    else:
        names = ["coverage", "excess", "true_cost", "gap_bound", "gap_coverage"]
    every = measures_of(setting)
    return [every[name] for name in [*names, *setting.own_numbers] if name in every]


def _labels(setting: Setting) -> dict[str, str]:
    bound, truth = words(setting.cells)
    side = "below" if setting.maximise else "above"
    labels = {
        "coverage": "Coverage (%)",
        "below_optimum": f"{bound}s better than the optimum (%)",
        "bound": bound,
        "excess": f"{bound} {side} the optimum",
        "true_cost": truth,
        "suboptimality": f"{truth} {side} the optimum",
        "true_cvar": "True CVaR",
        "decision_variance": "Variance of the decision",
        "gap_coverage": "Gap coverage (%)",
        "true_price": "True price of data",
    }
    for stem, subject in ("bound", bound), ("true_cost", truth):
        labels[f"{stem}_variance"] = f"Variance of the {subject}"
        labels |= {f"{stem}_p{p}": f"{p}th percentile of the {subject}" for p in (20, 80)}
    for name in ESTIMATES:
        labels[name] = f"Price by {name.replace('_', ' ')}"
        labels[f"{name}_ratio"] = f"Price by {name.replace('_', ' ')} / true price"
    return labels
