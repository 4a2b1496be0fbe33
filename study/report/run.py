"""A run as the report sees it: its settings, and which of them are the paper's."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from study.distributions import DistributionSpec
from study.manifest import Manifest
from study.spec import Experiment, ItemSpec, MultiNewsvendorSpec, NewsvendorSpec, PortfolioSpec

ALPHA = 0.2
DEMANDS = ("normal", "gumbel", "mixture")
PAPER_TESTS = ("ks", "kuiper", "cvm", "watson", "ad")
UNIVARIATE_TESTS = (*PAPER_TESTS, "berk-jones")

# The problems of Sections 7.1, 7.3, 7.4 and 7.5.
BOUNDED = NewsvendorSpec(kind="newsvendor", backorder=19, holding=1, support=(0, 250))
UNBOUNDED = NewsvendorSpec(kind="newsvendor", backorder=19, holding=1, support=(0, math.inf))
MULTI_ITEM = MultiNewsvendorSpec(
    kind="multi-newsvendor",
    items=[ItemSpec(backorder=3 * h, holding=h, support=(0, 250)) for h in (3, 2, 1)],
    capacity=250,
)
PORTFOLIO = PortfolioSpec(kind="portfolio")
THREE_ITEMS = {"marginals": DEMANDS}

# A ratio to a true price that noise could cancel means nothing, whatever its standard error.
RESOLVED = pl.col("true_price_mean").abs() > 3 * pl.col("true_price_se")


@dataclass(frozen=True, eq=False)
class Setting:
    """One experiment with one distribution, and the summary of its cells."""

    experiment: Experiment
    distribution: str
    cells: pl.DataFrame

    @property
    def title(self) -> str:
        return f"{self.experiment.name}: {self.distribution}"

    @property
    def methods(self) -> list[str]:
        """Those with any rows, in the spec's order."""
        present = self.cells["method"].unique(maintain_order=True).to_list()
        listed = [label for label in self.experiment.methods_by_label if label in present]
        return list(dict.fromkeys(listed + present))

    @property
    def optimum(self) -> float | None:
        return next(iter(self.cells["optimum"].drop_nulls()), None)

    def of(self, method: str) -> pl.DataFrame:
        return self.cells.filter(pl.col("method") == method).sort("n")


@dataclass(frozen=True, eq=False)
class Run:
    folder: Path
    manifest: Manifest
    summary: pl.DataFrame

    @cached_property
    def settings(self) -> list[Setting]:
        """Those with any rows, in the spec's order."""
        cells = self.summary.partition_by("experiment", "distribution", as_dict=True)
        return [
            Setting(experiment, name, cells[experiment.name, name])
            for experiment in self.manifest.spec.experiments
            for name in experiment.distributions_by_name
            if (experiment.name, name) in cells
        ]

    def uses(self, method: str) -> bool:
        return method in self.summary["method"]

    def paper(
        self, problem: object, distribution: object, *, price: bool = False
    ) -> Setting | None:
        """One of the paper's settings, known by its parameters whatever the spec calls it.

        Where several experiments share it, each cell comes from the one with the most replicates.
        """
        wanted = _unnamed(DistributionSpec.model_validate(distribution))
        found = [
            setting
            for setting in self.settings
            if (each := setting.experiment).problem == problem
            and (each.alpha, each.price is not None) == (ALPHA, price)
            and _unnamed(each.distributions_by_name[setting.distribution]) == wanted
        ]
        if not found:
            return None
        cells = pl.concat(setting.cells for setting in found)
        cells = cells.sort("replicates", descending=True, maintain_order=True)
        cells = cells.unique(["method", "n"], keep="first", maintain_order=True)
        main = max(found, key=lambda setting: len(setting.cells))
        return Setting(main.experiment, main.distribution, cells)


def _unnamed(entry: object) -> object:
    return entry.model_copy(update={"name": None}) if isinstance(entry, DistributionSpec) else entry
