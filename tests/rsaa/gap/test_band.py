"""The band behind one newsvendor's gap, against simulation, closed forms and enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from rsaa.gap.band import order_gaps, rows_needed, service_band
from rsaa.gap.crossing import chance_within


@pytest.mark.parametrize(("n", "distance"), [(1, 0.7), (12, 0.3), (150, 0.09)])
def test_the_crossing_chance_is_kolmogorovs(n, distance):
    ranks = np.arange(1, n + 1)
    lower, upper = (ranks / n - distance).clip(0, 1), ((ranks - 1) / n + distance).clip(0, 1)
    assert chance_within(n, ranks, lower, ranks, upper) == pytest.approx(
        stats.kstwo.cdf(distance, n), abs=1e-6
    )


@pytest.mark.parametrize("alpha", [0.2, 0.05])
@pytest.mark.parametrize(
    ("n", "service"), [(1, 0.8), (11, 0.8), (40, 0.03), (91, 0.5), (300, 0.95)]
)
def test_the_band_holds_as_often_as_asked_and_hardly_more(n, service, alpha):
    band = service_band(n, service, alpha)
    draws = np.sort(np.random.default_rng(n).random((6000, n)))
    above = (draws[:, band.lower_ranks - 1] >= band.lower).all(axis=1)
    below = (draws[:, band.upper_ranks - 1] <= band.upper).all(axis=1)
    chance = chance_within(n, *band)
    assert 1 - alpha <= chance <= 1 - 0.95 * alpha
    assert (above & below).mean() == pytest.approx(chance, abs=4 * math.sqrt(alpha / 6000))


def test_every_band_keeps_its_level():
    rng = np.random.default_rng(0)
    for _ in range(40):
        n, service = int(10 ** rng.uniform(0, 3)), stats.logistic.cdf(rng.uniform(-7, 7))
        alpha = min(10 ** rng.uniform(-4, 0), 0.99)
        band = service_band(n, service, alpha)
        assert chance_within(n, *band) >= 1 - alpha
        assert band.lower[-1] == service or n < rows_needed(service, alpha)


@pytest.mark.parametrize("alpha", [0.2, 0.05])
@pytest.mark.parametrize(
    "chances", [(0.75, 0.15, 0.1), (0.3, 0.55, 0.15), (0.6, 0.05, 0.35), (0.97, 0.0, 0.03)]
)
def test_the_bound_covers_every_order_at_once_by_enumeration(chances, alpha):
    n, values, orders = 25, np.array([0.0, 1, 10]), np.array([0, 0.5, 1, 4, 10, 12])
    costs = np.maximum(0.8 * (values - orders[:, None]), 0.2 * (orders[:, None] - values)) @ chances
    counts = [c for c in itertools.product(range(n + 1), repeat=3) if sum(c) == n]
    samples = np.transpose([values.repeat(c) for c in counts])
    ends = np.zeros(len(counts)), np.full(len(counts), np.inf)
    held = [
        order_gaps(samples, np.full(len(counts), order), 0.8, alpha, *ends) >= gap - 1e-12
        for order, gap in zip(orders, costs - costs.min(), strict=True)
    ]
    assert stats.multinomial.pmf(counts, n, chances) @ np.all(held, axis=0) >= 1 - alpha


def test_a_ceiling_matters_only_with_too_few_rows():
    assert [rows_needed(service, 0.2) for service in (0.8, 0.9, 0.95)] == [11, 22, 45]
    demand, highs = np.arange(11.0)[:, None].repeat(2, axis=1), np.array([20, np.inf])
    enough = order_gaps(demand, np.full(2, 8.0), 0.8, 0.2, np.zeros(2), highs)
    too_few = order_gaps(demand[:6], np.full(2, 4.0), 0.8, 0.2, np.zeros(2), highs)
    assert enough[0] == enough[1] and too_few[0] < too_few[1] == np.inf
