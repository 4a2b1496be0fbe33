"""The one test of whether a decision keeps the first stage's constraints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsaa.arrays import Array, Mask
from rsaa.polyhedron import LinearSet

_TOLERANCE = 1e-6  # Other people's solvers leave about this much, of an entry or of its unit,
_NOISE = 1e-9  # and may pass a bound by this share of the largest entry.
_TERMS_SHOWN = 4


@dataclass(frozen=True, eq=False)
class GivenDecision:
    """A decision as it was given, with NaN for the entries that are left open.

    `rows` is the sample, which only shows how small the problem's units are. Without it the
    test is no looser.
    """

    given: Array
    feasible: LinearSet
    names: Mapping[str, slice]
    rows: Array | None

    @cached_property
    def x(self) -> Array:
        """The decision, with what a solver's rounding left in bounds and whole numbers removed."""
        given, clean = self.given, self.feasible.snapped(self.given)
        if not (moved := abs(clean - given) > 0).any():
            return clean
        largest = np.nanmax(abs(given))
        allowed = np.maximum(self._slack(given), _NOISE * largest)
        allowed[self.feasible.integer] = _TOLERANCE
        return np.where(moved & (abs(clean - given) > allowed), given, clean)

    def breach(self) -> str | None:
        """The first constraint that the decision breaks, in words."""
        return next(self._breaches(), None)

    def _breaches(self) -> Iterator[str]:
        x, feasible = self.x, self.feasible
        for entry in np.flatnonzero((x < feasible.lower) | (x > feasible.upper)).tolist():
            where = _outside(x[entry], feasible.lower[entry], feasible.upper[entry])
            yield f"a bound: {self._name(entry)} {where}"
        for entry in np.flatnonzero(feasible.integer & (abs(x - x.round()) > _TOLERANCE)).tolist():
            yield f"the need for whole numbers: {self._name(entry)} is {x[entry]:.12g}"
        sums = feasible.matrix @ x  # NaN in the rows that an open entry may yet mend
        for row in np.flatnonzero(self._broken(sums)).tolist():
            where = _outside(sums[row], feasible.at_least[row], feasible.at_most[row])
            yield f"{feasible.name(row)}: {self._sum(row)} {where}"

    def _broken(self, sums: Array) -> Mask:
        x, feasible = np.nan_to_num(self.x), self.feasible
        missed = np.maximum(feasible.at_least - sums, sums - feasible.at_most)
        room: Array | float = 0.0
        if (missed > 0).any():  # a whole number that is 0 is exactly so, or a big M would leak
            slack = np.where(feasible.integer, _TOLERANCE * abs(x), self._slack(x))
            room = abs(feasible.matrix) @ slack
        broken: Mask = missed > room
        return broken

    def _slack(self, x: Array) -> Array:
        """An entry's unit is 1, unless every number in the problem is smaller than that."""
        feasible = self.feasible
        limits = (feasible.lower, feasible.upper, feasible.at_least, feasible.at_most)
        data = 0.0 if self.rows is None else abs(self.rows).max()
        sizes = abs(np.concatenate([x, *limits, [data]]))
        unit = min(sizes[np.isfinite(sizes)].max(), 1.0)
        slack: Array = _TOLERANCE * np.maximum(abs(x), unit)
        return slack

    def _name(self, entry: int) -> str:
        for name, part in self.names.items():
            if entry in (entries := range(self.feasible.size)[part]):
                return name if len(entries) == 1 else f"{name}[{entries.index(entry)}]"
        return f"variable {entry}"

    def _sum(self, row: int) -> str:
        weights = self.feasible.matrix[[row]].toarray()[0]
        entries = np.flatnonzero(weights).tolist()
        terms = []
        for entry in entries[:_TERMS_SHOWN]:
            factor = "" if weights[entry] == 1 else f"{weights[entry]:.4g} "
            terms.append(factor + self._name(entry))
        if len(entries) > _TERMS_SHOWN:
            terms.append("...")
        return " + ".join(terms).replace("+ -", "- ")


def _outside(value: float, low: float, high: float) -> str:
    return f"is {value:.9g}, " + (f"below {low:.9g}" if value < low else f"above {high:.9g}")
