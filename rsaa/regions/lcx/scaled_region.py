"""The region of `ScaledLCX`, for the portfolio's cost alone."""

import math
from dataclasses import dataclass

import numpy as np

from rsaa.arrays import Array
from rsaa.problems.cost import Cost
from rsaa.regions.base import ESCAPING_MASS, Atoms, Claim, Penalty, Region, Worst
from rsaa.solvers.affine import Affine
from rsaa.solvers.program import Program

# With less mass than this outside the tail, the mean of those rows is only rounding.
LEAST_MASS = 1e-12


@dataclass(eq=False)
class ScaledRegion(Region):
    """No allowed portfolio's hinge has a mean over `threshold` risks above the sample's.

    A portfolio's risk is sqrt(x' covariance x). The cost is beta plus one such hinge over `tail`,
    so the worst case adds that much to the sample's cost. Theorem 14 would also use the support,
    but by way of hinges that belong to no allowed portfolio, which this test has not bounded.
    """

    rows: Array
    covariance: Array
    threshold: float
    tail: float
    claim: Claim

    conic = quick = True

    def __post_init__(self) -> None:
        self.penalty = Penalty(self.threshold, 2, covariance=self.covariance, any_support=True)

    def dual(self, program: Program, cost: Cost, x: Affine) -> Affine:
        average = cost.at(program, x, self.rows).sum() * (1 / len(self.rows))
        if not self.covariance.any():
            return average
        d, root = len(self.covariance), np.linalg.cholesky(self.covariance).T
        return average + program.norms(x[:d].mapped(root), 1, 2) * (self.threshold / self.tail)

    def worst(self, cost: Cost, x: Array) -> Worst:
        weights, beta = x[:-1], x[-1]
        charge = -float(weights @ self.shift(weights)) / self.tail
        in_tail = -self.rows @ weights > beta
        bound = float(cost.values(x, self.rows).mean()) + charge
        atoms = self.worst_for_portfolio(cost, weights, in_tail / len(self.rows), self.tail)
        return Worst(bound, atoms)

    def shift(self, weights: Array) -> Array:
        """The change in the mean return that hurts these weights most.

        By the Cauchy-Schwarz inequality it adds to no portfolio's hinge more than the test allows.
        """
        covariances = self.covariance @ weights
        risk = math.sqrt(weights @ covariances)
        return covariances * (-self.threshold / risk if risk else 0.0)

    def worst_for_portfolio(
        self, cost: Cost, weights: Array, tail_masses: Array, tail: float
    ) -> Atoms | None:
        """The mean of the rows in the tail, which takes all the shift, and of the rest.

        None if that leaves the support.
        """
        mean, mass, shift = self.rows.mean(axis=0), float(tail_masses.sum()), self.shift(weights)
        if mass == 0:
            points = np.array([mean + shift / ESCAPING_MASS, mean])
            atoms = Atoms(points, np.array([ESCAPING_MASS, 1 - ESCAPING_MASS]), not shift.any())
        elif mass > 1 - LEAST_MASS:
            atoms = Atoms((mean + shift)[None, :], np.ones(1))
        else:
            moment = tail_masses @ self.rows
            points = np.array([(moment + shift) / mass, (mean - moment) / (1 - mass)])
            atoms = Atoms(points, np.array([mass, 1 - mass]))
        possible = cost.domain.holds(atoms.points).all()
        return atoms if possible else None
