"""Linear and mixed-integer programs on HiGHS."""

from pathlib import Path
from typing import Any

import highspy
import numpy as np

from rsaa.errors import SolverError
from rsaa.solvers.form import Form, NoOptimumError, Outcome

_STATUS = highspy.HighsModelStatus
_NO_OPTIMUM = (_STATUS.kInfeasible, _STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible)


def load(form: Form, *, presolve: bool = True, tolerance: float = 1e-9) -> Any:
    """A HiGHS instance that holds the program."""
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "presolve": "on" if presolve else "off",
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": 1e-9,
        "mip_feasibility_tolerance": 1e-8,
        "mip_rel_gap": 1e-8,
        "mip_abs_gap": 0.0,
        "small_matrix_value": 1e-12,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    matrix = form.matrix.tocsc()
    highs.passModel(
        *(len(form.objective), len(form.constant), matrix.nnz),
        *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, form.offset),
        *(form.objective, form.lower, form.upper),
        *(-form.constant, np.where(form.equalities, -form.constant, np.inf)),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        form.integer.astype(np.int32),
    )
    return highs


def run(highs: Any) -> Outcome:
    """Solve, from the last basis if there is one."""
    highs.run()
    if highs.getModelStatus() not in (_STATUS.kOptimal, *_NO_OPTIMUM):
        # A stale basis can stall; and a process has one thread pool, which others may have sized.
        highs.clearSolver()
        highs.setOptionValue("threads", 0)
        highs.run()
    status = highs.getModelStatus()
    if status in _NO_OPTIMUM:
        raise NoOptimumError("the linear program has no optimum")
    if status != _STATUS.kOptimal:
        raise SolverError("the linear program did not converge; look for extreme coefficients")
    info, solution = highs.getInfo(), highs.getSolution()
    value = info.objective_function_value
    floor = info.mip_dual_bound if info.mip_node_count >= 0 else value
    return Outcome(value, floor, np.array(solution.col_value), np.array(solution.row_dual))


def write(form: Form, names: list[str], path: Path) -> None:
    """Write an LP or MPS file whose first columns have these names."""
    highs = load(form)
    for column in range(len(form.objective)):
        highs.passColName(column, names[column] if column < len(names) else f"dual_{column}")
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise SolverError(f"could not write {path}")
