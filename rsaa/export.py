"""Writes a linear robust counterpart for another solver."""

import os
import re
from pathlib import Path

from numpy.typing import ArrayLike

from rsaa.errors import InputError, UnsupportedError
from rsaa.problems.base import Problem
from rsaa.regions.base import Method
from rsaa.routes import one_program
from rsaa.solvers import highs
from rsaa.solving import checked, formulated


def write_counterpart(
    problem: Problem, data: ArrayLike, method: Method, path: str | os.PathLike[str]
) -> None:
    """Write the LP or MILP whose optimum is the bound, as `path`'s suffix says: .lp or .mps.

    Entry i of the decision's part `name` is the column `name(i)`.
    """
    rows, path = checked(problem, data, method), Path(path)
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"the file's name must end in .lp or .mps, not {path.name!r}")
    regions = method.regions(rows, problem.domains(rows))
    if any(region.conic for region in regions):
        raise UnsupportedError(
            "this method's counterpart has cones, which LP and MPS files cannot hold; "
            "those of KS, Kuiper, BerkJones, LCX and SAA are linear"
        )
    model = formulated(problem, rows, regions)
    program, objective = one_program.build(model, regions)
    names = [
        f"{re.sub(r'[^A-Za-z0-9_]', '_', name)}({entry})"
        for name, part in model.names.items()
        for entry in range(part.stop - (part.start or 0))
    ]
    try:
        path.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    highs.write(program.form(objective), names, path)
