"""Sets aside limits so far away that they stand for none, until a solution reaches one.

Left in, a limit of 1e20 spoils the scaling, and a vertex out there loses every digit of a cut.
Setting a limit aside is never wrong: an optimum without it that keeps it is an optimum with it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from rsaa.arrays import Array, Mask
from rsaa.errors import SolverError
from rsaa.solvers.checking import misses
from rsaa.solvers.form import Form, NoOptimumError

T = TypeVar("T")
Check = Callable[[Array], None]

_FAR = 1e6  # times the program's other limits

# A big M leaks where whole numbers dominate a row, and rounding them breaks it.
_BIG = 1e4  # their coefficients, beside those of the row's other variables
_LEAK = 1e-6  # the share of the row's terms by which it may then be missed
_NOISE = 1e-7  # in any continuous variable, as a share of the largest
_CANCELLED = 1e-8  # in a constant such as demand less capacity, as a share of its own terms
_DUST = 1e-14  # what a solver leaves in a decision that should be 0


class _ReachedError(Exception):
    """A point broke the limits that `args[0]` marks."""


class LeakError(SolverError):
    """A point keeps a row only because the whole number in `column` is not quite `value`."""

    def __init__(self, column: int, value: float) -> None:
        super().__init__(
            "a whole-number variable has so large a coefficient that rounding it breaks its "
            "constraint; make that big M as small as the model allows"
        )
        self.column, self.value = column, value

    def __reduce__(self) -> tuple[object, ...]:
        return LeakError, (self.column, self.value)


def without_far_limits(form: Form, solve: Callable[[Form, Check], T]) -> T:
    """What `solve` gives for `form`, from a form with the same rows and columns.

    `solve` must pass the variables of each solution to its second argument before it uses them.
    """
    distances, far = far_limits(form)

    def check(point: Array) -> None:
        if far.any() and (broken := far & (slacks(form, point) < 0)).any():
            raise _ReachedError(broken)
        if rounding_breaks(form, point):
            leaks = (_leaking_rows(form, point) @ abs(form.matrix)) * abs(point - point.round())
            column = int(np.where(form.integer, leaks, -1.0).argmax())
            raise LeakError(column, float(point[column].round()))

    while far.any():
        try:
            return solve(relaxed(form, far), check)
        except _ReachedError as error:
            needed = error.args[0]
        except NoOptimumError:
            needed = far
        far &= distances > _FAR * distances[needed].min()
    return solve(form, check)


def rounding_breaks(form: Form, point: Array) -> bool:
    """Whether a point keeps `x <= M b` only because a solver takes b = 1e-9 for zero."""
    return bool(form.integer.any() and _leaking_rows(form, point).any())


def _leaking_rows(form: Form, point: Array) -> Mask:
    whole, sizes = np.where(form.integer, point.round(), point), abs(form.matrix)
    continuous = ~form.integer
    noise = _NOISE * abs(point[continuous]).max(initial=0.0) * continuous
    allowed = sizes @ (_LEAK * abs(whole) + noise) + _LEAK * abs(form.constant)
    allowed += _CANCELLED * form.constant_sizes + _DUST
    broken: Mask = misses(form.matrix @ whole + form.constant, form.equalities) > allowed
    dominated: Mask = sizes @ form.integer > _BIG * (sizes @ continuous)
    return broken & dominated


def slacks(form: Form, point: Array) -> Array:
    """The room in every row, lower bound and upper bound."""
    rows = form.matrix @ point + form.constant
    return np.concatenate([rows, point - form.lower, form.upper - point])


def far_limits(form: Form) -> tuple[Array, Mask]:
    """Each limit's distance from the origin, and which are slack there and far past the others."""
    room, matrix = slacks(form, np.zeros(len(form.objective))), form.matrix.tocsr()
    filled = np.flatnonzero(np.diff(matrix.indptr))
    slopes = np.concatenate([np.zeros(len(form.constant)), np.ones(2 * len(form.objective))])
    slopes[filled] = np.maximum.reduceat(abs(matrix.data), matrix.indptr[filled])
    distances = abs(room) / np.where(slopes > 0, slopes, 1.0)
    real = (slopes > 0) & (distances > 0) & np.isfinite(distances)
    loose = real & (room > 0)
    loose[: len(form.constant)] &= form.rows_in("nonnegative")
    # The limits that push a solution away from the origin show its size. Else take the nearest.
    size = distances[real & ~loose].max(initial=0.0) or distances[loose].min(initial=np.inf)
    whole = np.concatenate([np.zeros(len(form.constant), dtype=bool), form.integer, form.integer])
    return distances, loose & (distances > _FAR * np.where(whole, min(size, 1.0), size))


def near(form: Form) -> Form:
    """The program without any of its far limits."""
    return relaxed(form, far_limits(form)[1])


def relaxed(form: Form, far: Mask) -> Form:
    if not far.any():
        return form
    rows, lower, upper = np.split(far, [len(form.constant), len(far) - len(form.objective)])
    matrix = (sparse.diags_array(1.0 * ~rows) @ form.matrix).tocsr()
    matrix.eliminate_zeros()
    return replace(
        form,
        matrix=matrix,
        constant=np.where(rows, 1.0, form.constant),
        lower=np.where(lower, -np.inf, form.lower),
        upper=np.where(upper, np.inf, form.upper),
    )
