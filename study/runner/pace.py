"""How long a replicate takes in each cell, measured or extrapolated, and so how long a run will."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from study.arrays import Array
from study.design.cells import Cell
from study.store.ledger import Ledger

_ENOUGH_REPLICATES = 3
_ENOUGH_SECONDS = 3.0


@dataclass
class _Timing:
    count: int = 0
    total: float = 0.0
    longest: float = 0.0

    @property
    def pace(self) -> float:
        """Without the longest, which has usually paid for imports and caches."""
        return (self.total - self.longest) / (self.count - 1) if self.count > 1 else self.total


class Paces:
    def __init__(self) -> None:
        self._timings: dict[Cell, _Timing] = {}
        self.spent = 0.0

    def add(self, cell: Cell, seconds: Array) -> None:
        timing = self._timings.setdefault(cell, _Timing())
        timing.count += len(seconds)
        timing.total += float(seconds.sum())
        timing.longest = max(timing.longest, float(seconds.max()))
        self.spent += float(seconds.sum())

    def measured(self, cell: Cell) -> float | None:
        return self._timings[cell].pace if cell in self._timings else None

    def settled(self, cell: Cell) -> bool:
        """Whether timing the cell again would add little to an estimate."""
        timing = self._timings.get(cell, _Timing())
        return timing.count >= _ENOUGH_REPLICATES or timing.total >= _ENOUGH_SECONDS

    def seconds_for(self, counts: Mapping[Cell, int]) -> float:
        """Core seconds for so many replicates of each cell.

        A cell that has not been timed goes by its method's other sizes, distributions and variants.
        """
        curves: dict[tuple[str, ...], dict[int, list[float]]] = defaultdict(dict)
        for cell, timing in self._timings.items():
            for kin in _kin(cell):
                curves[kin].setdefault(cell.n, []).append(timing.pace)
        total = 0.0
        for cell, count in counts.items():
            if count and (pace := self.measured(cell)) is None:
                curve = next((curves[kin] for kin in _kin(cell) if kin in curves), None)
                total += count * _at_size(curve, cell.n) if curve else 0.0
            elif count:
                total += count * (pace or 0.0)
        return total


def remaining(ledger: Ledger) -> dict[Cell, int]:
    """The rows still to be computed. Those that a twin has need only be copied."""
    tallies = ledger.tallies
    return {c: min(tallies[t].remaining for t in ledger.twins[c]) for c in ledger.computed()}


def further(ledger: Ledger) -> dict[Cell, int]:
    """The most rows beyond those that the targets of precision may come to ask for."""
    return {c: ledger.tallies[c].most - ledger.tallies[c].target for c in ledger.computed()}


def cells_to_time(ledger: Ledger) -> list[Cell]:
    """One distribution's cell for each method and size with rows to go, small sizes first."""
    chosen: dict[Cell, Cell] = {}
    for cell, count in remaining(ledger).items():
        if count:
            chosen.setdefault(cell._replace(distribution=""), cell)
    return sorted(chosen.values(), key=lambda cell: cell.n)


def core_hours(seconds: float) -> str:
    hours = seconds / 3600
    digits = max(0, 1 - math.floor(math.log10(max(hours, 1e-3))))
    return f"{hours:,.{digits}f} core-hours" if hours >= 1e-3 else "under 0.001 core-hours"


def wall_time(seconds: float, cores: int) -> str:
    amount, unit = seconds / cores, "second"
    for larger, size in (("minute", 60), ("hour", 60), ("day", 24)):
        if amount < 2 * size:
            break
        amount, unit = amount / size, larger
    count = max(round(amount), 1)
    return f"{count:,} {unit}{'s' * (count > 1)} on {count_cores(cores)}"


def count_cores(cores: int) -> str:
    return "1 core" if cores == 1 else f"{cores:,} cores"


def _kin(cell: Cell) -> list[tuple[str, ...]]:
    """The groups of cells whose pace is a guide to this one's, closest first."""
    method = cell.experiment, cell.method
    return [(*method, cell.variant), method, (cell.experiment,), ()]


def _at_size(curve: Mapping[int, list[float]], n: int) -> float:
    """A power law through the nearest two sizes; beyond the largest, at least linear."""
    sizes = sorted(curve)
    below = [size for size in sizes if size <= n] or sizes[:1]
    near, pace = below[-1], statistics.median(curve[below[-1]])
    if n <= near:
        return pace
    other = next((size for size in sizes if size > n), below[-2] if below[1:] else None)
    power = 1.0
    if other is not None and pace > 0:
        power = math.log(max(statistics.median(curve[other]) / pace, 1e-9)) / math.log(other / near)
    return float(pace * (n / near) ** min(max(power, 1.0 if n > sizes[-1] else 0.0), 2.0))
