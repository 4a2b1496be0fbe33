"""Ceilings of second stages whose numbers span many orders of magnitude, in exact arithmetic.

To count the refusals in a larger batch: `python tests/rsaa/problems/test_wide_ceilings.py 100`.
"""

import itertools
import math
import sys
from collections import Counter
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

import rsaa
from rsaa.problems.recourse import ceiling as proofs
from rsaa.problems.recourse import rules

SPANS = (0, 3, 6, 9, 12)
WIDE = ("costs", "everything")
KINDS = ("rhs", "near a corner", "prices", "yields", "whole", "one program", "greedy")
exact = np.vectorize(Fraction, otypes=[object])


def simplex(costs, matrix, rhs, basis):
    """The least `costs @ v` with `matrix @ v == rhs` and v >= 0, from a feasible diagonal basis."""
    table = np.column_stack([matrix, rhs])
    table /= table[np.arange(len(rhs)), basis][:, None]
    while len(entering := np.flatnonzero(costs < costs[basis] @ table[:, :-1])):
        column = table[:, entering[0]].copy()  # by Bland's rule
        row = min(np.flatnonzero(column > 0), key=lambda r: (table[r, -1] / column[r], basis[r]))
        pivot = table[row] / column[row]
        table -= np.outer(column, pivot)
        table[row], basis[row] = pivot, entering[0]
    return costs[basis] @ table[:, -1]


def random_stage(seed, span, wide, kind):
    """Three equations in three columns. Each has a slack of either sign, so it is always feasible.

    The first two variables are whole, and at most 1, in the kind "whole". No cost is negative.
    """
    rng = np.random.default_rng([seed, span, WIDE.index(wide), KINDS.index(kind)])

    def sizes(shape, orders):
        shares = np.where(rng.random(shape) < 0.5, rng.random(shape), rng.integers(0, 2, shape))
        return rng.uniform(1, 2, shape) * 10.0 ** (orders * shares)

    def coefficients(shape, density):
        orders = span * (wide == "everything")
        signs = rng.choice([-1, 1, 1], shape) * (rng.random(shape) < density)
        return signs * sizes(shape, orders) / 10.0 ** (orders / 2)

    slacks = np.hstack([np.diag(sign * abs(coefficients(3, 1))) for sign in (1, -1)])
    whole = (np.arange(9) < 2) & (kind == "whole")
    keywords = {
        "feasible": rsaa.Polyhedron(),
        "support": (np.zeros(3), np.full(3, 2.0)),
        "first_cost": np.zeros(3),
        "recourse_cost": sizes(9, span) * (rng.random(9) < 0.8),
        "technology": np.diag(coefficients(3, 1)),
        "recourse": np.hstack([coefficients((3, 3), 0.6), slacks]),
        "rhs_xi": coefficients((3, 3), 0.5),
        "recourse_cost_xi": sizes((9, 3), span) * (rng.random((9, 3)) < 0.1 * (kind == "prices")),
        "recourse_xi": np.zeros((3, 9, 3)),
        "recourse_integer": whole,
        "recourse_upper": np.where(whole, 1, np.inf),
    }
    keywords["recourse_xi"][:, :3] = coefficients((3, 3, 3), 0.1 * (kind == "yields"))
    x = 2 * rng.random(3)
    if kind == "near a corner":  # it leaves a shortfall that a solver's tolerance would hide
        needs = keywords["rhs_xi"] @ rng.choice([0, 2, 2], 3) / keywords["technology"].diagonal()
        x = needs * (1 + rng.choice([-1, 1], 3) * 10.0 ** rng.uniform(-11, -6, 3))
    return keywords, x


def exact_cost(keywords, x, point):
    q, w = (
        exact(keywords[name]) + exact(keywords[f"{name}_xi"]) @ exact(point)
        for name in ("recourse_cost", "recourse")
    )
    needed = exact(keywords["rhs_xi"]) @ exact(point) - exact(keywords["technology"]) @ exact(x)
    k, values = keywords["recourse_integer"].sum(), []
    for whole in itertools.product([0, 1], repeat=k):
        rhs = needed - w[:, :k] @ np.array(whole, dtype=object)
        basis = np.arange(3) + np.where(rhs >= 0, 3, 6) - k
        values.append(sum(q[:k] * whole) + simplex(q[k:], w[:, k:], rhs, basis))
    return float(min(values))


def verdict(seed, span, wide, kind):
    keywords, x = random_stage(seed, span, wide, kind)
    ruled = kind in ("one program", "greedy")
    with (
        mock.patch.object(proofs, "MAX_CORNERS", 1 if ruled else proofs.MAX_CORNERS),
        mock.patch.object(rules, "_QUICK_SIZE", 0 if kind == "greedy" else rules._QUICK_SIZE),
    ):
        try:
            found = rsaa.TwoStage(**keywords).formulate().ceiling(x)
        except rsaa.UnsupportedError:
            found = math.inf
    if found == math.inf:
        return "refused"
    points = list(itertools.product([0.0, 2.0], repeat=3))
    if kind in ("prices", "yields", "whole"):  # the cost is not convex, so it may peak inside
        points += list(np.random.default_rng(seed).integers(0, 9, (6, 3)) / 4)
    truth = max(exact_cost(keywords, x, point) for point in points)
    # Near a corner the shortfall is a difference, of which floating point keeps few digits.
    rounding = 2e-3 if kind == "near a corner" else 1e-9
    return "too low" if found < truth * (1 - rounding) else "held"


@pytest.mark.slow
@pytest.mark.parametrize("wide", WIDE)
@pytest.mark.parametrize("span", SPANS[2:])
def test_no_ceiling_is_too_low_and_ordinary_penalties_are_not_refused(span, wide):
    verdicts = {
        (seed, kind): verdict(seed, span, wide, kind) for seed in range(3) for kind in KINDS
    }
    allowed = {"held"} if span <= 6 and wide == "costs" else {"held", "refused"}
    assert {case: said for case, said in verdicts.items() if said not in allowed} == {}
    assert Counter(verdicts.values())["held"] > len(verdicts) / 2


def test_a_rule_pays_for_its_rounding_where_large_terms_cancel_in_a_dear_row():
    assert verdict(54, 9, "everything", "greedy") == "held"


if __name__ == "__main__":
    for wide, span in itertools.product(WIDE, SPANS):
        cases = itertools.product(range(int(sys.argv[1])), [span], [wide], KINDS)
        print(wide, span, dict(Counter(itertools.starmap(verdict, cases))), flush=True)
