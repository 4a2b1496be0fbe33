"""Minimises a convex function of one variable from its values and slopes, with a certificate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from rsaa.errors import SolverError

T = TypeVar("T")


@dataclass(slots=True)
class Probe(Generic[T]):
    """The function at one point, and whatever `witness` its evaluation turned up."""

    at: float
    value: float
    slope: float
    witness: T


@dataclass(slots=True)
class Bracket(Generic[T]):
    """Probes on either side of the minimum. Mixed by `share`, their slopes cancel.

    When the variable is a multiplier, that mixture of the witnesses meets its constraint.
    """

    left: Probe[T]
    right: Probe[T]

    @property
    def share(self) -> float:
        """The weight of the left probe."""
        spread = self.right.slope - self.left.slope
        return self.right.slope / spread if spread else 1.0

    @property
    def best(self) -> Probe[T]:
        return self.left if self.left.value <= self.right.value else self.right

    @property
    def floor(self) -> float:
        """Where the two tangents meet: a lower bound on the minimum."""
        left, right, share = self.left, self.right, self.share
        return share * (left.value + left.slope * (right.at - left.at)) + (1 - share) * right.value


def descend(
    probe: Callable[[float], Probe[T]], left: Probe[T], right: Probe[T], tolerance: float
) -> Bracket[T]:
    """Narrow [left, right] until the best value is within `tolerance` of the floor.

    Secant steps on the slope are fast where the function is smooth. When they stall, a step to
    the tangents' meeting point finds a kink exactly.
    """
    if left.slope >= 0:
        return Bracket(left, left)
    if right.slope <= 0:
        return Bracket(right, right)
    bracket, before, last = Bracket(left, right), left, right
    for _ in range(500):
        if bracket.best.value - bracket.floor <= tolerance:
            return bracket
        left, right = bracket.left, bracket.right
        at = left.at + (bracket.floor - left.value) / left.slope
        if abs(last.slope) < 0.7 * abs(before.slope):
            secant = last.at - last.slope * (last.at - before.at) / (last.slope - before.slope)
            at = secant if left.at < secant < right.at else at
        if not left.at < at < right.at:
            return bracket  # rounding is all that is left
        before, last = last, probe(at)
        bracket = Bracket(last, right) if last.slope < 0 else Bracket(left, last)
    raise SolverError("a scalar search did not converge")


def explore(
    probe: Callable[[float], Probe[T]], start: Probe[T], step: float, limit: float, tolerance: float
) -> Bracket[T]:
    """Walk downhill from `start` in growing steps, no further than `limit`, and then descend."""
    direction = 1.0 if start.slope < 0 else -1.0
    near = far = start
    for _ in range(200):
        if far.slope * direction >= 0 or far.at == limit:
            left, right = (near, far) if direction > 0 else (far, near)
            return descend(probe, left, right, tolerance)
        at = far.at + direction * step
        near, far, step = far, probe(min(at, limit) if direction > 0 else max(at, limit)), 4 * step
    raise SolverError("a scalar search found no minimum")
