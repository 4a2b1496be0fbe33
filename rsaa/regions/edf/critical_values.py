"""Thresholds without a usable formula, interpolated from scripts/make_thresholds.py's table."""

import json
import math
from functools import cache, lru_cache
from importlib import resources

import numpy as np
from scipy import interpolate, special

from rsaa.arrays import Array

# How fast N Q^2 can grow with -log(alpha) past the table: at least the slope at any N.
_TAIL_SLOPES = {"kuiper": 0.55, "cvm": 2 / math.pi**2, "watson": 0.5 / math.pi**2, "ad": 1.02}
_VALUE_ROUNDING, _LOGIT_ROUNDING = 1e-7, 1e-6  # in the tables, which are stored rounded


@cache
def _tables() -> dict[str, dict[str, Array]]:
    text = resources.files(__package__).joinpath("thresholds.json").read_text()
    return {
        name: {key: np.array(values) for key, values in table.items()}
        for name, table in json.loads(text).items()
    }


def _at_level(logits: Array, values: Array, alpha: float) -> float:
    """Interpolated within the table, and its nearest end outside."""
    logit = np.clip(special.logit(alpha), logits[0], logits[-1])
    return float(interpolate.PchipInterpolator(logits, values)(logit))


@lru_cache(maxsize=4096)
def tabulated(name: str, n: int, alpha: float) -> float:
    """Q in the paper's scaling. Outside 0.0001 <= alpha <= 0.999 it errs on the safe side."""
    table = _tables()[name]
    own = n <= len(table["own"])
    values = table["own"][n - 1] if own else n ** (-table["powers"] / 2) @ table["coefficients"]
    beyond = max(table["logits"][0] - special.logit(alpha), 0.0)
    scaled = _at_level(table["logits"], values, alpha) + beyond * _TAIL_SLOPES[name]
    return math.sqrt((scaled + _VALUE_ROUNDING) / n)


@lru_cache(maxsize=4096)
def local_level(n: int, alpha: float) -> float:
    """The one-sided level at which all 2N Berk-Jones bounds hold with probability 1 - alpha."""
    table = _tables()["berk-jones"]
    if special.logit(alpha) < table["logits"][0] - _LOGIT_ROUNDING:
        return alpha / (2 * n)  # Bonferroni
    # The chance of a crossing grows with the band's length in log-time, so 1 / level is
    # nearly linear in log N. Past the last size it is continued as a line.
    sizes = np.log(table["sizes"])
    spline = interpolate.CubicSpline(
        sizes, np.exp(-table["log_levels"]), bc_type=("not-a-knot", "natural")
    )
    inside = min(math.log(n), sizes[-1])
    beyond = math.log(n) - inside
    # The margins exceed the errors of the spline and of the line, against the exact recursion.
    inverses = (spline(inside) + spline(inside, 1) * beyond) * (1.001 + 0.004 * beyond**2)
    return math.exp(-_at_level(table["logits"], np.log(inverses), alpha))
