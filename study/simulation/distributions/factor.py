"""The factor model (46), and a portfolio's loss under it.

The loss has barely finite variance, so sampling would be slow and noisy. Its characteristic
function phi is a product over the factors, and E|Y| = 2/pi * integral of (1 - Re phi(t)) / t^2.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, optimize, special

from study.arrays import Array
from study.design.distribution_spec import FactorSpec
from study.simulation.distributions.multivariate import Sampled
from study.simulation.distributions.univariate import Univariate

Complex = NDArray[np.complex128]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_PANEL_ENDS = 4.0 ** np.arange(-12, -1), 2.0 ** np.arange(-2, 20)  # t, in units of 1 / spread
_MOST_PERIODS = 2000
_NEGLIGIBLE = 1e-12  # |phi(t)| / t, in those units, beyond which the integral ends
_VALUE_AT_RISK_TOLERANCE = 1e-6  # of the spread; the cost is flat there, so it errs by the square


class FactorModel:
    """Security i returns `i/(d+1)` of a normal market factor and the rest from its own factor."""

    def __init__(self, spec: FactorSpec) -> None:
        self.spec = spec
        self.exposure = np.arange(1, spec.assets + 1) / (spec.assets + 1)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        spec = self.spec
        market = rng.normal(spec.market_mean, spec.market_sd, (n, 1))
        own = spec.ceiling - spec.scale * (1 + rng.pareto(spec.shape, (n, spec.assets)))
        returns: Array = self.exposure * market + (1 - self.exposure) * own
        return returns

    @property
    def marginals(self) -> Sequence[Univariate]:
        return Sampled(self.sample).marginals

    def moments(self) -> tuple[Array, Array]:
        spec, exposure = self.spec, self.exposure
        own_mean = spec.ceiling - spec.scale * spec.shape / (spec.shape - 1)
        own_variance = (spec.scale / (spec.shape - 1)) ** 2 * spec.shape / (spec.shape - 2)
        common = np.outer(exposure, exposure) * spec.market_sd**2
        return (
            exposure * spec.market_mean + (1 - exposure) * own_mean,
            common + np.diag((1 - exposure) ** 2 * own_variance),
        )


class Loss:
    """The law of minus a portfolio's return: location + sd Normal + sum of scales (Pareto - 1)."""

    def __init__(self, model: FactorModel, weights: Array) -> None:
        spec = model.spec
        market, own = float(weights @ model.exposure), weights * (1 - model.exposure)
        self._shape = spec.shape
        self._sd = abs(market) * spec.market_sd
        self._scales = own[own != 0] * spec.scale
        self._location = float((spec.scale - spec.ceiling) * own.sum() - market * spec.market_mean)
        self._spread = self._sd + float(np.abs(self._scales).sum()) / (spec.shape - 1)
        self.mean = self._location + float(self._scales.sum()) / (spec.shape - 1)

    def cost(self, value_at_risk: float, tail: float) -> float:
        """The expectation of (42)."""
        return self._cost(value_at_risk, tail, *self._quadrature(value_at_risk))

    def cvar(self, tail: float) -> float:
        """The least cost over all values at risk."""
        # Markov's inequality brackets the value at risk.
        upside = self.cost(self.mean, 1) - self.mean
        bracket = self.mean - upside / (1 - tail), self.mean + upside / tail
        quadrature = self._quadrature(*bracket)
        least = optimize.minimize_scalar(
            self._cost,
            bounds=bracket,
            args=(tail, *quadrature),
            options={"xatol": _VALUE_AT_RISK_TOLERANCE * self._spread},
        )
        return float(least.fun)

    def density(self, losses: Array) -> Array:
        t, weights, log_phi, _ = self._quadrature(losses.min(), losses.max())
        phi = np.exp(log_phi + 1j * np.outer(self._location - losses, t))
        density: Array = phi.real @ weights / math.pi
        return density

    def _cost(
        self, level: float, tail: float, t: Array, weights: Array, log_phi: Complex, end: float
    ) -> float:
        deficit = -special.expm1(log_phi + 1j * (self._location - level) * t).real
        distance = 2 / math.pi * (float(weights @ (deficit / t**2)) + 1 / end)
        return level + (distance + self.mean - level) / (2 * tail)

    def _quadrature(self, *levels: float) -> tuple[Array, Array, Complex, float]:
        """Nodes t, weights, log phi(t), and the t past which phi is negligible.

        Panels grow geometrically from the singularity at 0, and none is longer than a period of
        the oscillation at any of `levels`.
        """
        ends = np.concatenate([[0.0], *_PANEL_ENDS]) / self._spread
        matters = np.exp(self._log_phi(ends[1:]).real) > _NEGLIGIBLE * ends[1:] * self._spread
        ends = ends[: np.count_nonzero(matters) + 2]
        frequency = max(abs(level - self._location) for level in levels) + self._spread
        periods = min(math.ceil(ends[-1] * frequency / (2 * math.pi)), _MOST_PERIODS)
        ends = np.union1d(ends, np.linspace(0, ends[-1], periods + 1))
        half = np.diff(ends)[:, None] / 2
        t = (ends[:-1, None] + half * (_NODES + 1)).ravel()
        return t, (half * _WEIGHTS).ravel(), self._log_phi(t), float(ends[-1])

    def _log_phi(self, t: Array) -> Complex:
        """The log characteristic function of the loss less its location."""
        logs = np.log(np.outer(t, np.abs(self._scales)))
        parts = np.exp(_pareto_table(self._shape)(logs))
        modulus = -parts[..., 0].sum(axis=1) - (self._sd * t) ** 2 / 2
        log_phi: Complex = modulus + 1j * (parts[..., 1] @ np.sign(self._scales))
        return log_phi


@cache
def _pareto_table(shape: float) -> interpolate.PPoly:
    """log(-Re k) and log(Im k) against log u, where k = log E exp(iu (Pareto - 1)).

    On the imaginary axis the integral does not oscillate: exp(k) - 1 = -u * integral of
    exp(-uy) (1 + iy)^-shape dy, and the trapezoid rule in log y converges exponentially.
    """
    log_u, step = np.arange(-18, 12, 0.04), 0.1
    u, y = np.exp(log_u), np.exp(np.arange(-48, 45, step))
    # The part that is linear in u is known, and taking it out avoids cancellation at small u.
    rest = np.expm1(-np.outer(u, y)) @ (y * (1 + 1j * y) ** -shape) * step
    k = special.log1p(1j * u / (shape - 1) - u * rest)
    large = u > 1
    direct = np.exp(-np.outer(u[large], y)) @ (y * (1 + 1j * y) ** (-shape - 1)) * step
    k[large] = np.log(1j * shape * direct)
    table = interpolate.CubicSpline(log_u, np.log(np.c_[-k.real, k.imag]), bc_type="natural")
    # Both ends follow power laws, so they continue as straight lines.
    for end, outward in (log_u[0], -1.0), (log_u[-1], 1.0):
        slope = table(end, 1)
        start = table(end) + min(outward, 0.0) * slope
        table.extend(np.array([[0 * slope], [0 * slope], [slope], [start]]), [end + outward])
    return table
