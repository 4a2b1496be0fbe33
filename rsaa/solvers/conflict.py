"""Says why a linear program has no optimum: which rows cannot hold, or that its cost runs away."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsaa.arrays import Array, Indices
from rsaa.solvers import highs, limits
from rsaa.solvers.form import Form, NoOptimumError
from rsaa.solvers.program import solve_scaled
from rsaa.solvers.scaling import Scaling


class Conflict(NamedTuple):
    """`rows` cannot all hold. At the point that comes nearest, each row is missed by `misses`."""

    rows: Indices
    misses: Array
    nearest: Array


def conflict(form: Form) -> Conflict:
    """Lets every row be broken at a price. Raises `NoOptimumError` if the bounds alone clash."""
    width, units = len(form.objective), Scaling.fit(limits.near(form)).rows
    slack = sparse.diags_array(units, format="csc")
    slack = sparse.hstack([slack, -slack[:, form.equalities]], format="csr")
    count = slack.shape[1]
    elastic = replace(
        form,
        objective=np.append(np.zeros(width), np.ones(count)),
        offset=0.0,
        matrix=sparse.hstack([form.matrix, slack], format="csr"),
        lower=np.append(form.lower, np.zeros(count)),
        upper=np.append(form.upper, np.full(count, np.inf)),
        integer=np.append(form.integer, np.zeros(count, dtype=bool)),
    )
    outcome = solve_scaled(elastic, lenient=True)
    misses = abs(slack @ outcome.variables[width:])
    involved = misses > highs.TOLERANCE * units
    if involved.any() and not form.integer.any():  # the prices show what stands in their way
        involved |= abs(outcome.duals) * units > highs.LENIENT
    return Conflict(np.flatnonzero(involved), misses, outcome.variables[:width])


def runs_away(form: Form) -> bool:
    """Whether some direction keeps every constraint for ever, and lowers the cost."""
    directions = replace(
        form,
        constant=np.zeros(len(form.constant)),
        lower=np.where(np.isfinite(form.lower), 0.0, -np.inf),
        upper=np.where(np.isfinite(form.upper), 0.0, np.inf),
        integer=np.zeros(len(form.objective), dtype=bool),
    )
    try:
        solve_scaled(directions)
    except NoOptimumError:
        return True
    return False
