"""The best y at given points, read back and checked, so that its cost is never too low."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsaa.arrays import Array
from rsaa.errors import SolverError
from rsaa.problems.cost import as_rays
from rsaa.problems.recourse.evaluation import Evaluator
from rsaa.problems.recourse.stage import Entries, Stage
from rsaa.solvers.certificate import PROOF_ROUNDING, checked
from rsaa.solvers.checking import misses, snapped

_BATCH = 256  # points at a time, which caps the memory


class Choices(NamedTuple):
    """A row for each point. A cost is inf where there is no optimum, and NaN where y failed."""

    costs: Array
    y: Array


def checked_choices(stage: Stage, x: Array, points: Array) -> Choices:
    try:
        evaluator, parts = Evaluator(stage, x, points), []
        for start in range(0, len(points), _BATCH):
            batch = points[start : start + _BATCH]
            values, _, _, y = evaluator(x, batch, choices=True)
            parts.append(_checked(stage, x, batch, Choices(values, y)))
    except SolverError:
        return Choices(np.full(len(points), np.nan), np.zeros((len(points), len(stage.lower))))
    return Choices(*map(np.concatenate, zip(*parts, strict=True)))


def term_sizes(stage: Stage, x: Array, rays: Array) -> tuple[Array, Array]:
    """For each ray and constraint, the size of its terms in neither x nor y, and of those in x."""
    data, decision = (
        _summed(stage, stage.entries[0], rays, z[None])[1]
        for z in (np.append(0.0 * x, 1.0), np.append(x, 0.0))
    )
    return data, decision


def _checked(stage: Stage, x: Array, points: Array, found: Choices) -> Choices:
    rays, solved = as_rays(points), np.isfinite(found.costs)
    y = snapped(found.y, stage.lower, stage.upper, stage.integer)
    constants, (data, decision) = rays @ stage.constants(x), term_sizes(stage, x, rays)
    rows, sizes = _summed(stage, stage.entries[1], rays, y)
    broken = misses(rows + constants, stage.equal) > PROOF_ROUNDING * (sizes + data + decision)
    for at in np.flatnonzero(solved & broken.any(axis=1)):
        here = stage.given(points[at])
        form = here.form(here.prices[0], here.rows[0][:, here.known :], constants[at])
        mended = checked(form, y[at], data[at], decision[at])
        y[at] = np.nan if mended is None else mended
    z = np.column_stack([np.tile(np.append(x, 1.0), (len(y), 1)), y])
    return Choices(np.where(solved, (rays @ stage.objective * z).sum(axis=1), np.inf), y)


def _summed(stage: Stage, entries: Entries, rays: Array, z: Array) -> tuple[Array, Array]:
    """For each ray and constraint, the sum of these terms, and the sum of their sizes."""
    layer, row, column, value = entries
    to_rows = sparse.csr_array((value, (np.arange(len(row)), row)), (len(row), len(stage.equal)))
    factors = rays[:, layer] * z[:, column]
    return factors @ to_rows, abs(factors) @ abs(to_rows)
