"""Theorem 16: a threshold for the LCX test that needs no supremum."""

import math

from rsaa.errors import InputError


def closed_form_threshold(
    n_observations: int, dimension: int, second_moment: float, alpha: float
) -> float:
    """The right-hand side of (49), given that E norm2(xi)^2 <= `second_moment`."""
    if n_observations < 2:
        raise InputError("the closed-form LCX threshold needs at least 2 observations")
    log_2n = math.log(2 * n_observations)
    p = (math.sqrt(log_2n**2 + 8 * log_2n) - log_2n) / 2  # (50)
    # Sauer's bound needs N >= d + 1. Below that the printed term shrinks and turns negative, but
    # N points cannot be split in more than 2^N ways, so N serves as the dimension.
    shattered = min(dimension + 1, n_observations)
    entropy = shattered * (1 + math.log(n_observations / shattered))
    rate: float = 2 ** (1 / 2 + 1 / p) / n_observations ** (1 - 1 / p)
    return (1 + second_moment) * 2 / (2 - p) * rate * math.sqrt(entropy + math.log(4 / alpha))
