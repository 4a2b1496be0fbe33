"""Whether a row that is computed again agrees with the stored one.

The same software on the same kind of processor gives the same bits. Other BLAS kernels round
differently, and the local search of a split bootstrap amplifies that.
"""

import math
from typing import Literal

from rsaa import SplitBootstrap
from study.design.cells import Cell
from study.simulation.builder import Builder
from study.simulation.replicate import Row

TOLERANCE = 1e-6
BOOTSTRAP_TOLERANCE = 1e-2

_COMPARED = "bound", "gap_bound", "true_cost"
_CIRCUMSTANCES = "seconds", "node", "warning", "confidence", "true_cost_error"


def tolerance(builder: Builder, cell: Cell) -> float:
    return BOOTSTRAP_TOLERANCE if isinstance(builder.method(cell, 0), SplitBootstrap) else TOLERANCE


def agreement(fresh: Row, stored: Row, share: float) -> Literal["identical", "close", "different"]:
    """Close rows have the same status, and their bounds and true costs lie within `share`."""
    if all(value == stored.get(key) for key, value in fresh.items() if key not in _CIRCUMSTANCES):
        return "identical"
    if not fresh["status"] == stored["status"] == "ok":
        return "different"
    keys = [key for key in _COMPARED if fresh.get(key) is not None]
    if keys != [key for key in _COMPARED if stored.get(key) is not None]:
        return "different"
    slack = share * max(abs(stored[key]) for key in keys if math.isfinite(stored[key]))
    close = all(math.isclose(fresh[key], stored[key], abs_tol=slack) for key in keys)
    return "close" if close else "different"
