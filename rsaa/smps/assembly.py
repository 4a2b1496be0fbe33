"""Puts the three files together as one linear program in (x, 1, y) and the observation."""

import math

import numpy as np

from rsaa.problems.linear import LinearProgram, Row, Terms
from rsaa.smps.core import Core, Entry
from rsaa.smps.stages import FirstStage
from rsaa.smps.stoch import Stoch

_SIDES = {"LO": ("LO",), "UP": ("UP",), "FX": ("LO", "UP")}


def linear_program(core: Core, first: FirstStage, stoch: Stoch) -> LinearProgram:
    one = len(first.columns)
    names = sorted(core.columns, key=lambda name: name not in first.columns)
    names.insert(one, "")
    place = {name: column for column, name in enumerate(names)}
    # Each number is `value * (1, xi)[layer]`.
    numbers = {entry: (0, value) for entry, value in core.numbers.items()}
    changes = {entry: (0, value) for entry, value in stoch.constant.items()}
    changes |= {entry: (layer, 1.0) for layer, entry in enumerate(stoch.random, 1)}
    for entry, number in changes.items():
        for kind in _SIDES.get(entry.kind, (entry.kind,)):
            numbers[entry._replace(kind=kind)] = number

    excess: dict[str, Row] = {name: {} for name in core.rows}  # over the right-hand side
    rows: list[tuple[Row, bool, str]] = []  # each with whether it is an equation, and its name
    bounds = {"LO": np.full(len(names), -np.inf), "UP": np.full(len(names), np.inf)}
    for (kind, column, row), (layer, value) in numbers.items():
        if kind in ("", "RHS"):
            excess[row][layer, place[column]] = -value if kind else value
        elif kind in bounds and layer:
            above = {(0, place[column]): 1.0, (layer, one): -1.0}
            rows.append((_times(above, 1.0 if kind == "LO" else -1.0), False, f"{kind} {column}"))
        elif kind in bounds:
            bounds[kind][place[column]] = value

    lows = np.concatenate([[1.0], *(factor.ends[0] for factor in stoch.factors)])
    for name, sense in core.rows.items():
        if sense != "N" and math.isfinite(excess[name].get((0, one), 0.0)):
            layer, value = numbers.get(
                Entry("RANGES", row=name), (0, 0.0 if sense == "E" else math.inf)
            )
            negative = value < 0 or lows[layer] < 0
            width = {(layer, one): -value if negative else value}
            below = sense == "L" or (sense == "E" and negative)
            rows += [(row, equal, name) for row, equal in _sides(excess[name], below, width)]

    # As in every MPS file, the objective's right-hand side is minus its constant.
    cost = _times(excess[core.objective], -1.0 if core.maximise else 1.0)
    return LinearProgram(
        Terms.of([cost]),
        Terms.of([row for row, _, _ in rows]),
        np.array([equal for _, equal, _ in rows], dtype=bool),
        bounds["LO"],
        bounds["UP"],
        np.array([name in core.integers for name in names]),
        one,
        [name for _, _, name in rows],
    )


def _sides(excess: Row, below: bool, width: Row) -> list[tuple[Row, bool]]:
    """The rows that keep a constraint above or `below` its right-hand side, by `width` at most."""
    slack = _times(excess, -1.0 if below else 1.0)
    ((key, value),) = width.items()
    if value in (0, math.inf):
        return [(slack, value == 0)]
    rest = _times(slack, -1.0)
    rest[key] = rest.get(key, 0.0) + value
    return [(slack, False), (rest, False)]


def _times(row: Row, factor: float) -> Row:
    return {key: factor * value for key, value in row.items()}
