"""Solves a batch of weighted SAAs, in the quickest way that the model offers."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rsaa.arrays import Array
from rsaa.baselines.saa import Empirical
from rsaa.errors import SolverError
from rsaa.gap import shared_cuts
from rsaa.gap.draws import Trial
from rsaa.problems.base import split_columns
from rsaa.problems.floor import NOWHERE
from rsaa.routes import choice
from rsaa.solvers import effort
from rsaa.solvers.affine import Affine
from rsaa.solvers.form import NoOptimumError
from rsaa.solvers.program import Program, solve_scaled

_BATCH, _LONG_BATCH = 25, 250  # draws that share their cuts
_LARGE = 100_000  # rows times the nonzeros of a second stage


def batch_size(trial: Trial, *, alone: bool) -> int:
    """Each batch makes its cuts anew, which is too dear for a large second stage on one core."""
    nonzeros = sum(stage.pieces[0].rows[0].nnz for stage in trial.model.stages)
    return _LONG_BATCH if alone and len(trial.rows) * nonzeros > _LARGE else _BATCH


def run_batch(trial: Trial, batch: range) -> Array:
    """For each draw, the decision's own weighted cost and a floor under that of any decision.

    The result depends on nothing but the trial and the batch.
    """
    draws = [trial.weights(draw) for draw in batch]
    own = np.array([trial.own_cost(draw) for draw in draws])
    with effort.spending(effort.Effort(len(batch) * trial.seconds)):
        return np.column_stack([own, np.minimum(_least_costs(trial, draws), own)])


def _least_costs(trial: Trial, draws: list[Array]) -> Array:
    model = trial.model
    if model.items:
        return np.array([_by_formula(trial, draw) for draw in draws])
    if not all(cost.linear for cost in model.costs):
        return shared_cuts.least_costs(trial, draws)
    if model.convex_in_x:
        with suppress(SolverError):
            return shared_cuts.least_costs(trial, draws)
    return np.array([_by_program(trial, draw) for draw in draws])


def _regions(trial: Trial, draw: Array) -> list[Empirical]:
    parts = split_columns(trial.rows, len(trial.model.costs))
    return [Empirical(part, draw[1:] / draw[1:].sum()) for part in parts]


def _by_formula(trial: Trial, draw: Array) -> float:
    """A newsvendor's floor is a constant, so it moves no order."""
    with effort.spending(effort.Effort(trial.seconds)):
        least = choice.best(trial.rows, trial.model, _regions(trial, draw), None).floor
    return float(draw[0] * trial.floor_of_x + (1 - draw[0]) * least)


def _by_program(trial: Trial, draw: Array) -> float:
    """The extensive form. A search of whole numbers may stop early, since its floor will do."""
    program = Program()
    x = trial.model.variables(program)
    pairs = zip(trial.model.costs, _regions(trial, draw), strict=True)
    rows = [region.dual(program, cost, x) * (1 - draw[0]) for cost, region in pairs]
    atom = [floor.at(program, x, NOWHERE) * draw[0] for floor in trial.floors]
    form, own = program.form(Affine.stack(rows + atom).sum()), trial.own_cost(draw)
    # The gap is at least this, whatever the best decision is.
    sure = draw[0] * (trial.ceiling - trial.floor_of_x)
    tolerance = trial.tolerance * sure / max(abs(own), sure, 1e-300)
    try:
        with effort.spending(effort.Effort(trial.seconds, tolerance)):
            floor = solve_scaled(form, early=True).floor
    except NoOptimumError:  # x is feasible, so the cost falls without limit
        return -np.inf
    except SolverError:
        floor = -np.inf
    if floor == -np.inf:  # the search ended before it had any floor
        floor = solve_scaled(replace(form, integer=np.zeros_like(form.integer))).floor
    return floor
