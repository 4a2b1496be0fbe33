"""Recourse that is affine in the observation. It can be carried out, so its cost is a ceiling."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rsaa.arrays import Array
from rsaa.polyhedron import LinearSet
from rsaa.problems.recourse.stage import Stage, with_one
from rsaa.solvers.affine import Affine
from rsaa.solvers.certificate import checked_minimum
from rsaa.solvers.program import Program


def size(stage: Stage) -> int:
    """About how many variables and rows the rule takes."""
    moving = np.count_nonzero(stage.in_constants | stage.in_matrix)
    return int(moving * (len(stage.equal) + len(stage.lower)))


def best(stage: Stage, x: Array, hull: LinearSet) -> float:
    """The ceiling from the best rule that is found and passes its check, or inf."""
    program, n = Program(), len(x)
    form = program.form(worst_cost(stage, program, program.variables(n), hull))
    # x came in as variables only so that its terms in each row can be told apart.
    on_x = form.matrix[:, :n]
    given = replace(
        form,
        objective=form.objective[n:],
        offset=form.offset + float(form.objective[:n] @ x),
        matrix=form.matrix[:, n:],
        constant=form.constant + on_x @ x,
        lower=form.lower[n:],
        upper=form.upper[n:],
        integer=form.integer[n:],
    )
    return checked_minimum(given, decision=abs(on_x) @ abs(x))


def worst_cost(stage: Stage, program: Program, x: Affine, hull: LinearSet) -> Affine:
    """At least the largest cost over the hull of a rule that is feasible all over it.

    A variable with an uncertain coefficient gets one value for the whole hull. With xi in the
    prices alone that loses nothing, by the minimax theorem. A whole-number variable follows only
    the whole-number columns, at whole rates.
    """
    d, r, m = hull.size, len(stage.equal), len(stage.lower)
    moving = np.flatnonzero(stage.in_constants | stage.in_matrix)
    certain = np.count_nonzero(stage.prices[1:], axis=0) == 0
    layer, _, column, _ = stage.entries[1]
    certain[column[layer > 0]] = False
    adjusts = certain & np.where(stage.integer, hull.integer[moving].any(), len(moving) > 0)
    ends = np.where(adjusts, -np.inf, stage.lower), np.where(adjusts, np.inf, stage.upper)
    z = Affine.stack([with_one(x), program.variables(m, *ends, stage.integer)])

    # One table of all that must not be negative: the rows, the bounds, and last the cost, negated.
    own = sparse.eye_array(m, z.size, k=stage.known, format="csr")
    one = sparse.eye_array(1, z.size, k=stage.known - 1, format="csr")
    bounds = []
    for sign, end in ((1, stage.lower), (-1, stage.upper)):
        kept = np.flatnonzero(adjusts & np.isfinite(end))
        bounds.append(sign * (own[kept] - sparse.csr_array(end[kept, None]) @ one))
    limits = sparse.vstack(bounds)
    tables = [
        sparse.vstack([rows, limits * (layer == 0), sparse.csr_array(-cost[None])], format="csr")
        for layer, (rows, cost) in enumerate(zip(stage.rows, stage.objective, strict=True))
    ]
    height = tables[0].shape[0]
    responses = tables[0][:, stage.known + np.flatnonzero(adjusts)]
    slopes = z.mapped(sparse.vstack(tables[1:]))
    most = np.where(
        stage.integer, np.where(hull.integer[:, None], stage.upper - stage.lower, 0), np.inf
    )
    most, whole = most[:, adjusts].ravel(), np.tile(stage.integer[adjusts], d)
    rates = program.variables(len(most), -most, most, whole)
    slopes += rates.mapped(sparse.kron(sparse.eye_array(d), responses))
    slopes.matrix.eliminate_zeros()
    slopes = slopes[np.arange(d * height).reshape(d, height).T.ravel()]  # a run for each row

    equal = np.append(stage.equal, np.zeros(height - r, dtype=bool))
    varies = ((np.diff(slopes.matrix.indptr) > 0) | (slopes.constant != 0)).reshape(-1, d).any(1)
    program.require(slopes[np.flatnonzero((varies & equal).repeat(d))], "zero")
    least = z.mapped(tables[0])
    if (guarded := varies & ~equal).any():
        falls = hull.largest(program, -slopes[np.flatnonzero(guarded.repeat(d))])
        least -= falls.mapped(sparse.eye_array(height, format="csc")[:, guarded])
    program.require(least[np.flatnonzero(equal)], "zero")
    program.require(least[np.flatnonzero(~equal)[:-1]])
    return -least[-1:]
