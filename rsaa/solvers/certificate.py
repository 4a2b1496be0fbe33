"""Turns a solver's point into one that a proof can rest on.

A solver keeps each row to a tolerance that is relative to the program's largest numbers, so it can
miss a small term, or a small shortfall that has a vast penalty. Here each row must hold to the
rounding of the terms that the point really puts in it. A point that fails is mended if it can be.
`checking` has the looser test that every solve must pass.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from rsaa.arrays import Array
from rsaa.errors import SolverError
from rsaa.solvers import highs
from rsaa.solvers.affine import Sparse
from rsaa.solvers.checking import misses, snapped
from rsaa.solvers.form import Block, Form, NoOptimumError
from rsaa.solvers.program import solve_scaled
from rsaa.solvers.scaling import Scaling

PROOF_ROUNDING = 1e-14  # how far a row may be missed, as a share of its terms
# A decision on the edge of feasibility is itself only as exact as the solver that found it. Where
# no point keeps the rows, they may be missed by the least of these shares of the decision's terms.
_LEEWAYS = (0.0, 1e-12, 1e-10, 1e-8, highs.LENIENT)
_NOISE = 1e-12  # an entry this far below the largest is tried as zero
_ROUNDS = 6  # each mends the misses within nine digits or so of the largest
_DEAREST = 1e6  # the most that one variable's price may count against moving it
_MAX_NODES = 200  # any feasible point is a proof, so a search for the best one may stop early


def checked(
    form: Form, point: Array, data: Array | float = 0.0, decision: Array | float = 0.0
) -> Array | None:
    """This point, or one near it, once it is seen to keep a linear program's rows. Else None.

    `data` and `decision` are the sizes of the terms that were summed into each row's constant:
    those that the user gave, and those of a decision that a solver found.
    """
    point = snapped(point, form.lower, form.upper, form.integer)
    leeways = _LEEWAYS if np.any(decision) else (0.0,)
    for leeway in leeways:
        spare = PROOF_ROUNDING * (abs(form.constant) + data + decision) + leeway * decision
        try:
            return _mended(form, point, spare)
        except NoOptimumError:
            continue
        except SolverError:
            break
    return None


def checked_minimum(form: Form, decision: Array | float = 0.0) -> float:
    """The cost of a checked point, so at least the program's minimum; inf if none is found."""
    try:
        if form.integer.any():
            found, duals = _searched(form), np.zeros(len(form.constant))
        else:
            _, _, found, duals = solve_scaled(form, lenient=True)
    except SolverError:
        return np.inf
    if (point := checked(form, found, decision=decision)) is None:
        return np.inf
    terms = abs(form.matrix) @ abs(point) + abs(form.constant) + decision
    return float(form.objective @ point + form.offset) + rounding_cost(form, point, duals, terms)


def rounding_cost(form: Form, point: Array, duals: Array, terms: Array) -> float:
    """About what missing rows by their rounding could save. It counts where large terms cancel.

    Mending may bring in a variable that the duals know nothing of. So a row's price is at least
    that of making it up with the dearest variable that the point uses.
    """
    entries, prices = form.matrix.tocoo(), abs(duals)
    used = ((point != 0) & ~form.integer)[entries.col] & (entries.data != 0)
    rates = abs(form.objective[entries.col[used]] / entries.data[used])
    np.maximum.at(prices, entries.row[used], rates)
    return PROOF_ROUNDING * float(prices @ terms)


def _searched(form: Form) -> Array:
    """The best point that a short search of the whole numbers finds."""
    scaling = Scaling.fit(form)
    solver = highs.Solver(scaling.apply(form), mip_max_nodes=_MAX_NODES)
    with suppress(SolverError):
        solver.optimum()
    found: Array = np.nan_to_num(solver.variables, posinf=0.0, neginf=0.0) * scaling.columns
    return found


def _mended(form: Form, point: Array, spare: Array) -> Array:
    """Iterative refinement. Raises `NoOptimumError` if these whole numbers allow no point."""
    sizes, equal = abs(form.matrix), form.equalities
    for _ in range(_ROUNDS):
        quiet = np.where(abs(point) > _NOISE * abs(point).max(initial=0.0), point, 0.0)
        for each in (point, quiet.clip(form.lower, form.upper)):
            allowed = spare + PROOF_ROUNDING * (sizes @ abs(each))
            if (misses(form.matrix @ each + form.constant, equal) <= allowed).all():
                return each
        # An equation is two inequalities. A broken one aims at zero; the rest may give a little.
        rows = form.matrix @ point + form.constant
        allowed = spare + PROOF_ROUNDING * (sizes @ abs(point))
        rows, allowed = np.append(rows, -rows[equal]), np.append(allowed, allowed[equal])
        room = np.where(rows < -allowed, rows, (rows + allowed / 2).clip(min=0))
        matrix = sparse.vstack([form.matrix, -form.matrix[equal]], format="csr")
        moved = point + _least_step(form, point, matrix, room)
        moved[abs(moved) < _NOISE * abs(point)] = 0.0
        point = moved.clip(form.lower, form.upper)
    raise SolverError("the point could not be mended")


def _least_step(form: Form, point: Array, matrix: Sparse, room: Array) -> Array:
    """A short, cheap step with `matrix @ step + room >= 0`, solved where the misses are large."""
    free = np.flatnonzero(~form.integer & (form.lower < form.upper))
    both = sparse.hstack([matrix[:, free], -matrix[:, free]], format="csr")
    both.eliminate_zeros()
    zeros, blocks = np.zeros(2 * len(free)), (Block("nonnegative", len(room), 1),)
    prices = np.tile(abs(form.objective[free]), 2)
    shape = Form(prices, 0.0, both, 0.0 * room, blocks, zeros, zeros + np.inf, zeros != 0)
    scaling = Scaling.fit(shape)
    unit = (-room / scaling.rows).max()
    limits = np.append((form.upper - point)[free], (point - form.lower)[free])
    with np.errstate(over="ignore"):
        scaled = scaling.apply(replace(shape, constant=room / unit, upper=limits / unit))
    costs = 1 + scaled.objective.clip(max=_DEAREST)
    found = highs.Solver(replace(scaled, objective=costs), presolve=False).solve().variables
    up, down = np.split(np.where(found > _NOISE, found, 0.0) * scaling.columns * unit, 2)
    step = np.zeros(len(point))
    step[free] = up - down
    return step
