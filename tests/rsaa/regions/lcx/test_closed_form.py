import math

import pytest
from scipy.optimize import minimize_scalar

from rsaa.errors import InputError
from rsaa.regions.lcx.closed_form import closed_form_threshold


@pytest.mark.parametrize(("n", "d"), [(2, 1), (11, 10), (100, 10), (10**7, 3)])
def test_it_is_the_printed_bound_at_the_best_p(n, d):
    def printed(p):
        entropy = d + 1 + (d + 1) * math.log(n / (d + 1)) + math.log(4 / 0.15)
        return (1 + 2.5) * (1 + p / (2 - p)) * 2 ** (0.5 + 1 / p) / n ** (1 - 1 / p) * entropy**0.5

    best = minimize_scalar(printed, bounds=(1, 2), method="bounded", options={"xatol": 1e-9})
    assert 1.01 < best.x < 1.99
    assert closed_form_threshold(n, d, 2.5, 0.15) == pytest.approx(best.fun, rel=1e-9)


@pytest.mark.parametrize("n", [2, 5, 100])
def test_more_columns_never_lower_it(n):
    """The printed formula falls with d once d + 1 > N, and then has no real value."""
    thresholds = [closed_form_threshold(n, d, 1.0, 0.2) for d in range(1, 400)]
    assert thresholds == sorted(thresholds)


@pytest.mark.parametrize("n", [2, 100, 10**9])
@pytest.mark.parametrize("alpha", [1e-9, 0.2, 0.99])
def test_it_exceeds_a_bound_proved_another_way(n, alpha):
    """For norms up to R: symmetrisation bounds the mean of (51), and McDiarmid its tail."""
    for radius in (0.01, 1, 50):
        proved = math.sqrt((1 + radius**2) / n) * (2 + math.sqrt(math.log(1 / alpha) / 2))
        assert closed_form_threshold(n, 1, radius**2, alpha) > proved


def test_one_observation_is_refused():
    with pytest.raises(InputError, match="at least 2 observations"):
        closed_form_threshold(1, 3, 1.0, 0.2)
