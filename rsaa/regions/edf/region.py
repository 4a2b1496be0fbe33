"""The confidence region of a test on one column, alone (Theorem 11) or with (10) (Theorem 12)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import UnboundedError
from rsaa.messages import THE_SUPPORT, named_method, say
from rsaa.problems.cost import Cost, as_rays
from rsaa.regions.base import ESCAPING_MASS, Atoms, Claim, Order, Region, Worst
from rsaa.regions.edf.acceptance import Shape, Split
from rsaa.regions.edf.profile import Profile, check_shapes, cut_at_zero
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program
from rsaa.solvers.scalar import Probe, explore

PROPOSITION_2 = say(
    "the worst case is infinite (Proposition 2): this test allows some probability anywhere on the "
    "unbounded support, where the cost grows without limit. Give {} finite ends, or also test "
    "the mean, as in {}",
    THE_SUPPORT,
    named_method("WithMoment(KS(alpha=0.15), alpha=0.05)", "ks"),
)

# As shares of a limit on the mean: a miss that is only rounding, and room that is worth spending.
_MEAN_ROUNDING, _SPARE_MEAN = 1e-13, 1e-12
# As shares of the cost: where the search for a tilt stops, what breaks a tie between cells, and
# how far short of the bound a distribution may fall and still attain it.
_TILT_GAP, _TIE_BREAK, _ATTAINED = 1e-10, 1e-10, 1e-8


@dataclass(eq=False)
class EdfRegion(Region):
    """`edges` are the support's ends around the sorted data. `moment` bounds the mean of |xi|."""

    edges: Array
    shape: Shape
    claim: Claim
    moment: tuple[float, float] | None = None

    quick = True

    def __post_init__(self) -> None:
        self.conic = self.shape.conic

    def best_order(self, backorder: float, holding: float, price: float) -> Order | None:
        edges, total = self.edges, backorder + holding
        low, bounded = edges.item(0), edges.item(-1) < math.inf
        if low < 0 or bounded == bool(self.moment):
            return None
        theta = max(backorder - price, 0.0) / total
        if self.moment:
            # The mean's multiplier is b: all of its room goes to far demand, at b for each unit.
            split = Split(np.append(edges[:-1], edges[-2]), total, 0.0, theta)
            extra = backorder * self.moment[1]
        else:
            split, extra = Split(edges, holding, backorder, theta), 0.0
        level, value, slack = self.shape.saddle(split)
        return Order(max(level / total, low) if theta else 0.0, value + extra, slack)

    def worst(self, cost: Cost, x: Array) -> Worst:
        profile = Profile(cost, x, self.edges)
        if self.moment is None and profile.growth > 0:
            raise UnboundedError(PROPOSITION_2)
        tilt = max(profile.growth, 0.0)
        peaks, points = profile.peaks(tilt)
        bound, atoms = self._place(peaks, points)
        if self.moment is None:
            return Worst(bound, atoms)
        least, most = self.moment
        mean = _mean_size(atoms)
        if tilt == 0 and least <= mean <= most:
            return Worst(bound, atoms)
        target = most if tilt > 0 or mean > most else least

        def probed(at: float, value: float, placed: Atoms) -> Probe[Atoms]:
            # A mean at the very end of what can be reached is met only to rounding.
            slope = target - _mean_size(placed)
            if abs(slope) <= _MEAN_ROUNDING * target:
                slope = 0.0
            return Probe(at, value + at * target, slope, placed)

        def probe(at: float) -> Probe[Atoms]:
            value, placed = self._place(*profile.peaks(at))
            return probed(at, value, placed)

        start = probed(tilt, bound, atoms)
        size = max(abs(start.value), float(atoms.probabilities @ abs(cost.values(x, atoms.points))))
        step = (size or float(np.ptp(peaks)) or 1.0) / (max(target, mean) or 1.0)
        limit = math.inf if start.slope < 0 else profile.growth
        bracket = explore(probe, start, step, limit, _TILT_GAP * size)
        best = bracket.best
        if best.at == profile.growth and best.slope > _SPARE_MEAN * target:
            return Worst(best.value, self._escape(cost, x, profile, best, size))
        return Worst(best.value, bracket.left.witness.mixed(bracket.right.witness, bracket.share))

    def _place(self, peaks: Array, points: Array) -> tuple[float, Atoms]:
        masses, bound = self.shape.worst(peaks)
        return bound, Atoms(points[masses > 0, None], masses[masses > 0])

    def _escape(
        self, cost: Cost, x: Array, profile: Profile, best: Probe[Atoms], size: float
    ) -> Atoms:
        """Spend the mean's remaining room, `best.slope`, far out where the cost is steepest."""
        peaks, points = profile.peaks(best.at)
        outer, direction = -1 if profile.steepest > 0 else 0, profile.steepest
        peaks[outer] += _TIE_BREAK * size  # of equally bad distributions, one with mass out there
        masses, _ = self.shape.worst(peaks)
        room = best.slope + _mean_size(best.witness) - float(masses @ abs(points))
        if masses[outer] > 0:
            share = 1.0 if room >= 0 else best.slope / (best.slope - room)
            points[outer] = direction * (abs(points[outer]) + max(room, 0.0) / masses[outer])
            atoms = Atoms(points[masses > 0, None], masses[masses > 0]).mixed(best.witness, share)
            if atoms.probabilities @ cost.values(x, atoms.points) >= best.value - _ATTAINED * size:
                return atoms
        reach = max(best.slope / ESCAPING_MASS, 2 * abs(self.edges[1:-1]).max())
        far = Atoms(np.array([[direction * reach]]), np.ones(1))
        share = best.slope / (reach - _mean_size(best.witness))
        return far.mixed(best.witness, share)._replace(attained=False)

    def dual(self, program: Program, cost: Cost, x: Affine) -> Affine:
        levels, charge = self._cover(program, cost, x, self.edges)
        return levels[-1:] + self.shape.largest(program, levels[:-1] - levels[1:]) + charge

    def keep_finite(self, program: Program, cost: Cost, x: Affine) -> None:
        self._cover(program, cost, x, self.edges[[0, 1, -1]])

    def keep_feasible(self, program: Program, cost: Cost, x: Affine) -> None:
        replace(self, moment=self.moment or (0.0, 0.0)).keep_finite(program, cost, x)

    def _cover(
        self, program: Program, cost: Cost, x: Affine, edges: Array
    ) -> tuple[Affine, Affine]:
        """Constraints (30) or (31): a level for each cell, and the moment's charge."""
        check_shapes(cost)
        knots, cut = cut_at_zero(edges)
        segments = np.arange(len(knots) - 1).repeat(2)
        rays = as_rays(np.column_stack([knots[:-1], knots[1:]]).reshape(-1, 1))
        levels = program.variables(len(edges) - 1)
        majorant = levels[segments if cut is None else segments - (segments > cut)] * rays[:, 0]
        charge = Affine.of(0.0)
        if self.moment:
            tilt = program.variables(1)
            majorant += tilt * abs(rays[:, 1])
            charge = program.maximum(tilt * self.moment[0], tilt * self.moment[1])
        cost.cover(program, x, majorant, rays, segments)
        return levels, charge


def _mean_size(atoms: Atoms) -> float:
    return float(atoms.probabilities @ abs(atoms.points[:, 0]))
