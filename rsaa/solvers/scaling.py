"""Brings a program to order 1, whatever units its variables and rows came in."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from rsaa.arrays import Array, Indices, Mask
from rsaa.solvers.form import Form, Outcome

_BOUND_WEIGHT = 0.01  # beside a coefficient's 1, since a bound is often a mere big M
_WIDE = 2.0**14  # a whole number that would have a larger unit than this is too fine for a search
_RIDGE = 1e-9  # keeps the fit regular where a column or a row has no entries
_FIT_TOLERANCE, _FIT_STEPS = 1e-7, 300  # any units will do, so the fit need not converge


@dataclass(frozen=True, eq=False)
class Scaling:
    """The unit of each variable, of each row and of the objective: powers of two, so exact."""

    columns: Array
    rows: Array
    objective: float

    @staticmethod
    def fit(form: Form, given: Array | None = None) -> "Scaling":
        """Where `given` is not NaN, it is about a continuous variable's unit."""
        entries, (cone_of_row, n_cones) = form.matrix.tocoo(), _cones(form)
        natural = _natural_units(form)
        if (wide := form.integer & (natural > _WIDE)).any():
            natural = _natural_units(form, wide)  # so that its rows do not dwarf one step of it
        if given is not None:
            natural = np.where(np.isnan(given), natural, _power_of_two(given))
        columns = np.where(form.integer, 1.0, natural)
        largest = np.zeros(n_cones)
        np.maximum.at(largest, cone_of_row[entries.row], abs(entries.data) * columns[entries.col])
        costs = abs(form.objective * columns)[form.objective != 0]
        typical = 2.0 ** round(np.log2(costs).mean()) if len(costs) else 1.0
        return Scaling(columns, _power_of_two(largest)[cone_of_row], typical)

    def apply(self, form: Form) -> Form:
        matrix = sparse.csr_array(form.matrix, copy=True)
        matrix.data *= self.columns[matrix.indices] / self.rows.repeat(np.diff(matrix.indptr))
        return replace(
            form,
            objective=form.objective * self.columns / self.objective,
            offset=form.offset / self.objective,
            matrix=matrix,
            constant=form.constant / self.rows,
            gross=None if form.gross is None else form.gross / self.rows,
            lower=form.lower / self.columns,
            upper=form.upper / self.columns,
        )

    def undo(self, outcome: Outcome) -> Outcome:
        return Outcome(
            outcome.value * self.objective,
            outcome.floor * self.objective,
            outcome.variables * self.columns,
            outcome.duals * self.objective / self.rows,
        )


def wide_columns(form: Form) -> Mask:
    """The whole numbers of which one step is tiny beside the other terms of their rows."""
    if not (form.integer & (_reach(form) > _WIDE)).any():
        return np.zeros_like(form.integer)
    return form.integer & (_natural_units(form) > _WIDE)


def _reach(form: Form) -> Array:
    return np.maximum(abs(form.lower), abs(form.upper))


def _cones(form: Form) -> tuple[Indices, int]:
    """The cone of each row, since a cone's rows must share a unit, and how many there are."""
    sizes = np.array([block.size for block in form.blocks], dtype=np.intp)
    sizes = sizes.repeat([block.repeats for block in form.blocks])
    return np.arange(len(sizes)).repeat(sizes), len(sizes)


def _natural_units(form: Form, held: Mask | None = None) -> Array:
    """Curtis and Reid's scaling: least squares on the logarithms of the entries' sizes.

    The constants are one more column, whose unit is 1; it anchors all the others. The `held`
    columns have that unit too.
    """
    n, entries, (cone_of_row, n_cones) = len(form.objective), form.matrix.tocoo(), _cones(form)
    rows = np.append(entries.row, np.arange(len(form.constant)))
    columns = np.append(entries.col, np.full(len(form.constant), n))
    if held is not None:
        columns[np.append(held, False)[columns]] = n
    values = np.append(entries.data, form.constant)
    nonzero = values != 0
    ends = abs(np.concatenate([form.lower, form.upper]))
    bounded = np.flatnonzero(np.isfinite(ends) & (ends > 0))
    # Edges of a graph whose nodes are the columns, then the cones. Each wants head - tail = size.
    tails = np.concatenate([columns[nonzero], np.full(len(bounded), n)])
    heads = np.concatenate([n + 1 + cone_of_row[rows[nonzero]], bounded % n])
    sizes = np.log2(np.concatenate([abs(values[nonzero]), ends[bounded]]))
    weights = np.ones(len(sizes))
    weights[nonzero.sum() :] = _BOUND_WEIGHT
    nodes = n + 1 + n_cones
    edges = np.append(tails, heads), np.append(heads, tails)
    links = sparse.csr_array((np.tile(weights, 2), edges), (nodes, nodes))
    degrees = np.bincount(edges[0], np.tile(weights, 2), nodes) + _RIDGE
    pulls = np.bincount(heads, weights * sizes, nodes) - np.bincount(tails, weights * sizes, nodes)
    laplacian = LinearOperator(links.shape, lambda v: degrees * v - links @ v, dtype=float)
    jacobi = LinearOperator(links.shape, lambda v: v / degrees, dtype=float)
    logs, _ = cg(laplacian, pulls, rtol=_FIT_TOLERANCE, maxiter=_FIT_STEPS, M=jacobi)
    units, reach = np.exp2(np.round(logs[:n] - logs[n])), _reach(form)
    # A column of rounding noise suggests a vast unit, which the variable's bounds refute.
    return np.where((reach > 0) & (reach < units), _power_of_two(reach), units)


def _power_of_two(sizes: Array) -> Array:
    return np.exp2(np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))
