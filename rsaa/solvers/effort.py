"""How long a search for a decision may go on, and how near the best it must come.

A search that stops early gives a feasible point and a floor, so whatever is proven from either
still holds. Only the solves that ask for it stop early: no proof of a ceiling rests on a limit.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from rsaa.arrays import check_range

_LEAST_PRICING = 0.2  # seconds, in which an ordinary second stage is solved to the end


@dataclass(frozen=True)
class Effort:
    """`seconds` count from `start`. `pricing` is the time for each whole-number second stage."""

    seconds: float = math.inf
    tolerance: float = 0.0
    pricing: float = math.inf
    start: float = 0.0

    @staticmethod
    def asked(time_limit: float | None, tolerance: float | None, n_rows: int) -> "Effort":
        """Pricing the decision on every row gets as much time again as finding it."""
        if time_limit is not None:
            check_range("time_limit", time_limit)
        if tolerance is not None:
            check_range("tolerance", tolerance, 0, 1, closed=True)
        seconds = math.inf if time_limit is None else float(time_limit)
        return Effort(seconds, float(tolerance or 0), max(seconds / n_rows, _LEAST_PRICING))

    @property
    def limited(self) -> bool:
        return self.seconds < math.inf or self.tolerance > 0

    @property
    def left(self) -> float:
        return max(self.start + self.seconds - time.monotonic(), 0.0)

    def share(self, fraction: float) -> "Effort":
        """Of the time that is left."""
        return replace(self, seconds=fraction * self.left)


_CURRENT = ContextVar("effort", default=Effort())  # noqa: B039  (it is frozen)
current = _CURRENT.get


@contextmanager
def spending(effort: Effort) -> Iterator[None]:
    """Starts the clock, for the searches within."""
    token = _CURRENT.set(replace(effort, start=time.monotonic()))
    try:
        yield
    finally:
        _CURRENT.reset(token)
