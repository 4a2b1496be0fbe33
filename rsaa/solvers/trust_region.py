"""Cutting planes for a weighted sum of many convex terms, kept near the best point by a box.

With a term for each scenario this is the multicut L-shaped method, stabilised as by Linderoth and
Wright. The box only picks the next point: the floor comes from the master without it.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import SolverError
from rsaa.solvers.affine import Affine
from rsaa.solvers.form import Form, NoOptimumError
from rsaa.solvers.limits import Check, without_far_limits
from rsaa.solvers.master import FEASIBILITY, NOT_CLOSED, Master, Planes, Proposal, Visit
from rsaa.solvers.program import Program
from rsaa.solvers.progress import Progress

T = TypeVar("T")
R = TypeVar("R")

MAX_ROUNDS = 1000
# Rounds that a plane may stay slack. It may matter again under other weights.
_PATIENCE, _REWEIGHED_PATIENCE = 10, 30
_FIRST_RADIUS = 0.05  # of a typical entry of the first point
_SLACK, _CUTTING = -1e-7, 1e-12  # of a plane's excess: where it is idle, and where it is news
_MAX_STALLS = 2
_SLOPE_SHARE = 1e-3  # how much `slope * x` counts towards a term's size
_RUNAWAY = 1e6  # times the first point's size
_NEGLIGIBLE = 1e-6  # an entry of x, in its own unit


def around(
    program: Program,
    x: Affine,
    units: Array,
    weights: Array,
    first: Visit[T],
    known: Sequence[Planes],
    search: Callable[["TrustRegion"], R],
) -> R:
    """What `search` finds in a trust region around the first point. It may be run again.

    x is the program's first variables, and `units` are the sizes of its entries. `first` must have
    a plane for every term. Its value is inf unless its point is in the program.
    """
    levels = program.variables(len(weights))
    terms, intercepts, slopes = first.planes
    shares = weights[terms]  # the planes' mean adds nothing, but shows the scaling the size of x
    program.require(levels.dot(weights) - x.dot(shares @ slopes) - shares @ intercepts)
    # One unit serves all the levels, since a term's own first plane may be mere noise.
    sizes = abs(first.planes.heights(first.x)) + _SLOPE_SHARE * abs(slopes) @ (abs(first.x) + units)

    def attempt(form: Form, check: Check) -> R:
        given = np.full(len(form.objective), np.nan)
        given[: x.size], given[levels.matrix.indices] = units, sizes.mean()
        master = Master(form, check, x.size, levels.matrix.indices, given)
        master.add(Planes.join([*known, first.planes]))
        return search(TrustRegion(master, units, first.x))

    return without_far_limits(program.form(levels.dot(weights)), attempt)


class TrustRegion:
    """A master, the radius of its box in `units`, and how long each plane has been slack."""

    def __init__(self, master: Master, units: Array, start: Array) -> None:
        self.master, self._units, self._ages = master, units, np.zeros(0)
        self._patience, sizes = _PATIENCE, abs(start / units)
        real = sizes[sizes > _NEGLIGIBLE]
        self._radius = _FIRST_RADIUS * (real.mean() if len(real) else 1.0)
        self._runaway = _RUNAWAY * max(sizes.max(), 1)

    def descend(self, visit: Callable[[Array], Visit[T]], best: Visit[T]) -> tuple[Visit[T], float]:
        """The best point found, and a proven floor within that point's tolerance of it."""
        master, stalls, share = self.master, 0, 1.0
        with Progress() as progress:
            for round_ in range(1, MAX_ROUNDS):
                if best.must_do:
                    return best, master.proven_floor(best)
                # A box would not make a mixed-integer master any easier, nor its floor a proof.
                x, levels, model = self._propose(best.x, boxed=not master.integer)
                if (hoped := best.value - model) <= max(share * best.allowance, best.tolerance):
                    floor = model if master.integer else self._floor(best.x)
                    if best.value - floor <= best.allowance:
                        return best, master.proven_floor(best)
                    # Cuts near the best point raise the floor most, so widen the box only when
                    # nothing is left to find in it.
                    share /= 2
                    if hoped <= best.tolerance:
                        self._radius *= 4
                        continue
                progress.show(f"round {round_}, best {best.value:.7g}, {hoped:.2g} more in sight")
                found = visit(x)
                gain = best.value - found.value
                self._resize(x - best.x, gain, hoped)
                if gain > 0:
                    best = found
                    self._prune()
                new = found.planes.only(found.planes.excess(x, levels) > _CUTTING)
                master.add(new)
                stalls = 0 if gain > 0 or len(new.terms) else stalls + 1
                if stalls > _MAX_STALLS:
                    break
                if abs(best.x / self._units).max() > self._runaway and self._floor(x) == -np.inf:
                    raise NoOptimumError("the sum falls without limit")
        raise SolverError(NOT_CLOSED)

    def reweigh(self, weights: Array, visit: Callable[[Array], Visit[T]], best: Visit[T]) -> float:
        """A proven floor under new weights. The planes so far often give a close one."""
        self.master.reweigh(weights)
        self._patience = _REWEIGHED_PATIENCE
        self._prune()
        if len(self._ages) > len(weights) and best.value - self._floor(best.x) <= best.allowance:
            return self.master.proven_floor(best)
        return self.descend(visit, best)[1]

    def _propose(self, centre: Array, *, boxed: bool) -> Proposal:
        proposal = self.master.solve(centre, self._radius * self._units if boxed else None)
        slack = self.master.planes.excess(proposal.x, proposal.levels) < _SLACK
        ages = np.pad(self._ages, (0, len(slack) - len(self._ages)))
        self._ages = np.where(slack, ages + 1, 0)
        return proposal

    def _floor(self, centre: Array) -> float:
        try:
            return self._propose(centre, boxed=False).floor
        except NoOptimumError:  # too few planes so far to close an unbounded feasible set
            return -np.inf

    def _resize(self, step: Array, gain: float, hoped: float) -> None:
        """Widen the box after a good step to its edge, and narrow it after a bad one."""
        if gain > hoped / 2 and abs(step / self._units).max() > 0.99 * self._radius:
            self._radius *= 2
        elif -np.inf < gain < -hoped:
            self._radius /= 2

    def _prune(self) -> None:
        self._ages = np.pad(self._ages, (0, len(self.master.planes.terms) - len(self._ages)))
        stale = (self._ages > self._patience) & (self.master.planes.terms != FEASIBILITY)
        if stale.any() and not self.master.integer:
            self.master.drop(stale)
            self._ages = self._ages[~stale]
