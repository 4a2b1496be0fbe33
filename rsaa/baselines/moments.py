"""Scarf's, Delage and Ye's, and Calafiore and El Ghaoui's sets of moments: Section 4.3.2."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, as_finite, check_range
from rsaa.baselines.moment_set import MomentSet
from rsaa.errors import InputError, UnboundedError
from rsaa.messages import phrase
from rsaa.regions.base import Claim, Moments, Region
from rsaa.regions.method import RegionMethod
from rsaa.regions.resampling import bootstrap, check_resampling, upper_quantile
from rsaa.support import Domain

_COVARIANCE_ROUNDING = 1e-9  # as a share of the largest entry of a covariance that is given
_FLAT = 1e-12  # an axis with this share of the largest variance has none
_SINGULAR = 1e-10  # a resample with this share of the sample's variance on an axis has none


def _moments(rows: Array) -> tuple[Array, Array]:
    """The mean and the covariance (23), over the last two axes."""
    mean = rows.mean(axis=-2, keepdims=True)
    centred = rows - mean
    return mean[..., 0, :], centred.swapaxes(-1, -2) @ centred / rows.shape[-2]


def _check_switch(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")


@dataclass(frozen=True)
class Scarf(RegionMethod):
    """The worst case over all distributions with a given mean and covariance.

    It takes the moments as known, so it has no guarantee when they are the sample's.

    Args:
        mean: One number for each column. By default, the sample's.
        covariance: A variance, or a matrix for several columns. By default, the sample's.
        ignore_support: Let the worst case put mass outside the problem's support. For a newsvendor
            that gives Scarf's formula, whatever the support. A portfolio's support is always
            ignored.

    Example:
        >>> import rsaa
        >>> problem = rsaa.Newsvendor(backorder=19, holding=1, support=(0, 250))
        >>> round(rsaa.solve(problem, [90], rsaa.Scarf(100, 50**2)).bound)
        150
        >>> round(rsaa.solve(problem, [90], rsaa.Scarf(100, 50**2, ignore_support=True)).bound)
        218
    """

    mean: ArrayLike | None = None
    covariance: ArrayLike | None = None
    _: KW_ONLY
    ignore_support: bool = False

    def __post_init__(self) -> None:
        _check_switch("ignore_support", self.ignore_support)

    def regions(self, rows: Array, domains: tuple[Domain, ...]) -> tuple[Region, ...]:
        whole = self.region(rows, Domain.product(domains))
        if len(domains) == 1:
            return (whole,)
        marginals = zip(whole.moments.mean, whole.moments.covariance.diagonal(), strict=True)
        return tuple(
            replace(whole, moments=Moments(np.array([mean]), np.array([[variance]])))
            for mean, variance in marginals
        )

    def region(self, rows: Array, domain: Domain) -> MomentSet:
        (mean, covariance), d = _moments(rows), rows.shape[1]
        if self.mean is not None:
            mean = as_finite("mean", self.mean, (d,))
            if not domain.hull.holds(mean[None, :]).all():
                raise InputError("mean must lie within the support")
        if self.covariance is not None:
            covariance = as_finite("covariance", self.covariance, (d, d))
            noise = _COVARIANCE_ROUNDING * abs(covariance).max()
            if (
                abs(covariance - covariance.T).max() > noise
                or np.linalg.eigvalsh(covariance)[0] < -noise
            ):
                raise InputError("covariance must be symmetric and positive semidefinite")
        return MomentSet(Moments(mean, covariance), Claim(), self.ignore_support)


@dataclass(frozen=True)
class _EstimatedMoments(RegionMethod):
    """The published thresholds need a bounded support. By default, others are bootstrapped."""

    alpha: float = 0.2
    _: KW_ONLY
    bootstrap: bool | None = None
    resamples: int = 1000
    seed: int = 0
    ignore_support: bool = False

    def __post_init__(self) -> None:
        check_range("alpha", self.alpha, 0, 1)
        check_resampling(self.resamples, self.seed)
        _check_switch("ignore_support", self.ignore_support)

    @abstractmethod
    def _published(self, rows: Array, low: Array, high: Array) -> tuple[float, float]:
        """gamma_1 and gamma_2; infinite where N is too small for them."""

    @abstractmethod
    def _resampled(self, rows: Array) -> Array:
        """The two statistics of each resample, with the sample in the role of the truth."""

    @abstractmethod
    def _allowed(self, mean: Array, covariance: Array, first: float, second: float) -> Moments: ...

    def region(self, rows: Array, domain: Domain) -> Region:
        low, high, name = domain.hull.lower, domain.hull.upper, type(self).__name__
        bounded = domain.hull.boxed
        if not np.ptp(rows, axis=0).any():
            raise UnboundedError(f"{name} gives no bound from data that never vary")
        if self.bootstrap or (self.bootstrap is None and not bounded):
            first, second = (upper_quantile(s, self.alpha / 2) for s in self._resampled(rows).T)
            claim = Claim((first, second), self.alpha, "approximate")
            remedy = "too many resamples have a singular covariance; gather more data"
        else:
            gammas = self._published(rows, low, high) if bounded else (math.inf, math.inf)
            claim = Claim(gammas, self.alpha, "finite-sample")
            remedy = (
                "its published thresholds need a bounded support and many more observations; "
                "bootstrap them instead ("
                + phrase("bootstrap=True", "--method delage-ye-bootstrap", "bootstrap = true")
                + ")"
            )
        if math.inf in claim.thresholds:
            raise UnboundedError(f"{name} gives no finite bound at N = {len(rows):,}: " + remedy)
        allowed = self._allowed(*_moments(rows), *claim.thresholds)
        return MomentSet(allowed, claim, self.ignore_support)

    @property
    def coupled(self) -> bool:
        return self.bootstrap is False


class DelageYe(_EstimatedMoments):
    """The worst case over Delage and Ye's confidence set for the mean and covariance.

    This is the paper's set (22) with gamma_3 = 0. That drops the lower limit on the covariance,
    which changes nothing, since the worst case of a convex cost never lowers the variance. As N
    grows, the bound falls to Scarf's, and not to the optimum.

    Args:
        alpha: The chance that the set misses the true moments.
        bootstrap: Whether to bootstrap the two thresholds, each at half of alpha. By default that
            is done only on an unbounded support, where the published thresholds do not exist. The
            published ones are exact, but give no finite bound without thousands of rows.
        resamples: How many resamples the bootstrap draws.
        seed: Fixes the resamples.
        ignore_support: Let the worst case put mass outside the problem's support, which gives a
            higher bound. The published thresholds still use the support's size.

    Example:
        >>> import rsaa
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 250))
        >>> solution = rsaa.solve(problem, range(50, 150), rsaa.DelageYe(bootstrap=True))
        >>> round(solution.bound, -1), solution.guarantee
        (60.0, 'approximate')
    """

    def _published(self, rows: Array, low: Array, high: Array) -> tuple[float, float]:
        (mean, covariance), (n, d) = _moments(rows), rows.shape
        if np.linalg.matrix_rank(covariance) < d:
            return math.inf, math.inf
        far = np.maximum(high - mean, mean - low)
        squared = far @ abs(np.linalg.inv(covariance)) @ far  # R^2; an upper bound if d > 1
        a = 1 - math.sqrt(1 - self.alpha)
        room = 1 - (squared + 2) * (2 + math.sqrt(2 * math.log(4 / a))) / math.sqrt(n)
        if room <= 0:
            return math.inf, math.inf
        squared /= room
        second = squared * (math.sqrt(1 - d / squared**2) + math.sqrt(math.log(4 / a))) / n**0.5
        first = squared * (2 + math.sqrt(2 * math.log(2 / a))) ** 2 / n
        left = 1 - first - second
        return (float(first / left), float((1 + first) / left)) if left > 0 else (math.inf,) * 2

    def _resampled(self, rows: Array) -> Array:
        mean, covariance = _moments(rows)
        sizes, axes = np.linalg.eigh(covariance)
        kept = sizes > _FLAT * sizes[-1]
        whiten = axes[:, kept] / np.sqrt(sizes[kept])

        def statistics(draws: Array) -> Array:
            means, covariances = _moments(draws)
            shifts = (means - mean) @ whiten
            sizes, axes = np.linalg.eigh(whiten.T @ covariances @ whiten)
            singular, sizes = sizes[:, 0] < _SINGULAR, sizes.clip(min=_SINGULAR)
            shifts = (shifts[:, None, :] @ axes)[:, 0] / np.sqrt(sizes)
            seconds = shifts[:, :, None] * shifts[:, None, :] + np.eye(kept.sum()) / sizes[:, None]
            both = np.column_stack([(shifts**2).sum(axis=1), np.linalg.eigvalsh(seconds)[:, -1]])
            return np.where(singular[:, None], np.inf, both)

        return bootstrap(rows, statistics, self.resamples, self.seed)

    def _allowed(self, mean: Array, covariance: Array, first: float, second: float) -> Moments:
        return Moments(mean, second * covariance, reach=math.sqrt(min(first / second, 1)))


class CalafioreElGhaoui(_EstimatedMoments):
    """The worst case over Calafiore and El Ghaoui's confidence set for the mean and covariance.

    The set has two thresholds. One limits the mean's distance from the sample's, and the other
    limits the covariance's distance from the sample's, in the Frobenius norm.

    Args:
        alpha: The chance that the set misses the true moments.
        bootstrap: Whether to bootstrap the two thresholds, each at half of alpha. By default that
            is done only on an unbounded support, where the published thresholds do not exist.
        resamples: How many resamples the bootstrap draws.
        seed: Fixes the resamples.
        ignore_support: Let the worst case put mass outside the problem's support, which gives a
            higher bound. The published thresholds still use the support's size.

    Example:
        >>> import rsaa
        >>> problem = rsaa.Newsvendor(backorder=4, holding=1, support=(0, 250))
        >>> solution = rsaa.solve(problem, range(50, 150), rsaa.CalafioreElGhaoui(bootstrap=True))
        >>> round(solution.bound, -1), solution.guarantee
        (60.0, 'approximate')
    """

    def _published(self, rows: Array, low: Array, high: Array) -> tuple[float, float]:
        """Shawe-Taylor and Cristianini's, for the ball around the support's centre."""
        radius, root_n = float(np.linalg.norm(high - low)) / 2, math.sqrt(len(rows))
        first, second = (2 + math.sqrt(2 * math.log(k / self.alpha)) for k in (2, 4))
        if root_n < second:
            return math.inf, math.inf
        return radius * first / root_n, 2 * radius**2 * second / root_n

    def _resampled(self, rows: Array) -> Array:
        mean, covariance = _moments(rows)

        def statistics(draws: Array) -> Array:
            means, covariances = _moments(draws)
            shifts = np.linalg.norm(means - mean, axis=1)
            return np.column_stack([shifts, np.linalg.norm(covariances - covariance, axis=(1, 2))])

        return bootstrap(rows, statistics, self.resamples, self.seed)

    def _allowed(self, mean: Array, covariance: Array, first: float, second: float) -> Moments:
        return Moments(mean, covariance + second * np.eye(len(mean)), ball=first)
