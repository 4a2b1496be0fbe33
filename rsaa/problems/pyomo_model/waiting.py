"""Signs that a variable which should wait for the observation was not named as recourse."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core.base.piecewise import PiecewiseData

from rsaa.problems.pyomo_model.reader import Reading


def unnamed_recourse(model: Any, reading: Reading) -> Iterator[str]:
    """For a model with no word of recourse: a constraint that is met in advance, or stages."""
    rows = reading.program.rows
    if len(uncertain := rows.row[rows.layer > 0]):
        yield (
            f"{reading.owners[uncertain[0]].name} is limited by an uncertain Param, but no "
            "recourse is named, so every Var is chosen in advance to meet its worst value. Name "
            "the Vars that can wait for the data as recourse=[...], or pass recourse=[] if none can"
        )
    elif hasattr(model, "_mpisppy_node_list"):
        yield (
            "the model has mpi-sppy's stages, but no recourse is named, so every Var is chosen in "
            "advance. Name the Vars outside its root node as recourse=[...], or pass recourse=[] "
            "if there are none"
        )


def pinned_recourse(reading: Reading) -> Iterator[str]:
    """An equation that ties recourse to Vars of Pyomo's own making that are not recourse."""
    program = reading.program
    rows, one = program.rows, program.one
    makers = [_maker(variable) for variable in reading.x]
    made = np.zeros(len(program.lower), dtype=bool)
    made[:one] = [maker is not None for maker in makers]
    later = rows.column > one
    tied = program.equal & (rows.sums(later) > 0) & (rows.sums(made[rows.column]) > 0)
    if tied.any():
        in_row = rows.row == tied.argmax()
        variable = reading.y[rows.column[in_row & later][0] - one - 1]
        maker = makers[rows.column[in_row & made[rows.column]][0]]
        yield (
            f"the recourse {variable.name} is tied to Vars that Pyomo made in {maker.name}, and "
            f"those are chosen in advance. Add the block {maker.name} to recourse, so that they "
            "wait for the data too"
        )


def _maker(variable: Any) -> Any:
    """The Piecewise, or the block of a transformation, that holds the variable; or None."""
    block = variable
    while (block := block.parent_block()) is not None:
        if isinstance(block, PiecewiseData) or block.local_name.startswith("_pyomo_"):
            return block.parent_component()
    return None
