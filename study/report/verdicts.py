"""From noisy measurements to a verdict on a claim."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

from study.report.run import Run

HOLDS, FAILS, INCONCLUSIVE, NO_DATA = "holds", "does not hold", "inconclusive", "no data"

_RISK = 0.025  # of a wrong verdict in either direction
_LEAST_REPLICATES = 20  # fewer give no trustworthy standard error


@dataclass(frozen=True)
class Estimate:
    """Arithmetic takes estimates as independent; for methods that share samples it is cautious."""

    value: float
    error: float
    replicates: int
    where: str

    def __truediv__(self, other: "Estimate") -> "Estimate":
        if other.value == 0:
            return replace(self, value=math.nan, error=math.inf)
        ratio = self.value / other.value
        error = math.hypot(self.error, ratio * other.error) / abs(other.value)
        return Estimate(ratio, error, min(self.replicates, other.replicates), self.where)

    def __sub__(self, other: float) -> "Estimate":
        return replace(self, value=self.value - other)


def average(estimates: Sequence[Estimate]) -> list[Estimate]:
    """The mean of independent estimates, if there are any."""
    if not (count := len(estimates)):
        return []
    value = sum(each.value for each in estimates) / count
    error = math.hypot(*(each.error for each in estimates)) / count
    replicates = min(each.replicates for each in estimates)
    return [Estimate(value, error, replicates, f"mean over {count} sizes")]


@dataclass(frozen=True)
class Claim:
    """Every estimate that `measure` gives lies within [low, high]."""

    source: str
    statement: str
    quantity: str
    measure: Callable[[Run], Iterable[Estimate]]
    low: float = -math.inf
    high: float = math.inf

    @property
    def criterion(self) -> str:
        if self.low == -math.inf:
            return f"at most {self.high:g}"
        return (
            f"at least {self.low:g}" if self.high == math.inf else f"{self.low:g} to {self.high:g}"
        )


@dataclass(frozen=True)
class Finding:
    """The verdict, the estimate least in the claim's favour, and how many of all support it."""

    claim: Claim
    verdict: str
    worst: Estimate | None = None
    holding: int = 0
    tested: int = 0


def judge(claim: Claim, estimates: Sequence[Estimate]) -> Finding:
    """Holding takes every estimate. Failing takes only one, so its test allows for their number."""
    if not estimates:
        return Finding(claim, NO_DATA)
    to_hold, to_fail = (NormalDist().inv_cdf(1 - _RISK / k) for k in (1, len(estimates)))

    def margin(estimate: Estimate) -> float:
        room = min(estimate.value - claim.low, claim.high - estimate.value)
        return math.inf if math.isnan(room) else room

    def verdict(estimate: Estimate) -> str:
        if estimate.replicates < _LEAST_REPLICATES or not math.isfinite(estimate.error):
            return INCONCLUSIVE
        if margin(estimate) >= to_hold * estimate.error:
            return HOLDS
        return FAILS if margin(estimate) < -to_fail * estimate.error else INCONCLUSIVE

    ranks = [FAILS, INCONCLUSIVE, HOLDS]
    worst = min(estimates, key=lambda each: (ranks.index(verdict(each)), margin(each)))
    holding = sum(verdict(each) == HOLDS for each in estimates)
    return Finding(claim, verdict(worst), worst, holding, len(estimates))
