"""The cells of a study, and the seeds of their replicates."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from study.design.spec import Experiment, Spec
from study.design.sweep import variant_name

# The two tables of a run, each named for its folder.
RESULTS = "results"
PRICES = "prices"


class Cell(NamedTuple):
    experiment: str
    distribution: str
    method: str
    n: int
    variant: str = ""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Cell":
        return cls(*(row[key] for key in cls._fields))

    def __str__(self) -> str:
        return ", ".join(f"{key} {value!r}" for key, value in self._asdict().items() if value != "")


CELL_KEYS = Cell._fields


class Batch(NamedTuple):
    """Replicates of one cell that run in one task, and how often they have lost their worker."""

    cell: Cell
    replicates: range
    deaths: int = 0


def cells(spec: Spec) -> Iterator[tuple[Cell, Experiment]]:
    """Each cell, and its experiment with the swept values put in."""
    for each in spec.experiments:
        for name, variant in each.variants.items():
            for keys in product(each.distributions_by_name, each.methods_by_label, each.sizes):
                yield Cell(each.name, *keys, name), variant


def method_variants(spec: Spec) -> Iterator[tuple[Cell, str]]:
    """Each cell, and the part of its variant on which its rows depend."""
    for each in spec.experiments:
        combinations = each.swept_values
        for distribution, method in product(each.distributions_by_name, each.methods_by_label):
            keys = each.keys_that_reach(distribution, method)
            for name, values in combinations.items():
                part = variant_name({key: values[key] for key in values if key in keys})
                yield from (
                    (Cell(each.name, distribution, method, n, name), part) for n in each.sizes
                )


def twins(spec: Spec) -> list[list[Cell]]:
    """The cells, in groups that have the same rows since they differ only in others' options."""
    groups: dict[Cell, list[Cell]] = {}
    for cell, part in method_variants(spec):
        groups.setdefault(cell._replace(variant=part), []).append(cell)
    return list(groups.values())


def table_of(experiment: Experiment) -> str:
    return RESULTS if experiment.price is None else PRICES


def generator(seed: int, cell: Cell, replicate: int, purpose: str) -> np.random.Generator:
    """An independent stream for each purpose. All methods and variants get the same streams."""
    key = json.dumps([seed, cell.experiment, cell.distribution, cell.n, replicate, purpose])
    entropy = np.frombuffer(hashlib.sha256(key.encode()).digest(), "<u4", count=4)
    return np.random.Generator(np.random.PCG64(entropy))
