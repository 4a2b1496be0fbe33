"""`optimality_gap`: how much better than a decision any other can be."""

import builtins
import math
import secrets
import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rsaa.arrays import Array, check_count, check_range
from rsaa.baselines.saa import SAA
from rsaa.errors import InfeasibleError, InputError, RsaaWarning, UnboundedError, UnsupportedError
from rsaa.gap import band
from rsaa.gap.draws import Trial, fewest_draws, ranked_limit, shuffled
from rsaa.gap.floors import own_floor, proven_floors
from rsaa.gap.result import Gap
from rsaa.gap.weighted import batch_size, run_batch
from rsaa.messages import THE_SUPPORT, Message, keyword, option, phrase, say
from rsaa.problems.base import Decision, Problem
from rsaa.problems.cost import Cost
from rsaa.problems.diagnosis import why_no_decision
from rsaa.problems.recourse.infeasibility import NoRecourseError
from rsaa.regions.split import Map
from rsaa.routes.answer import check_found
from rsaa.routes.prefixes import fit_prefixes
from rsaa.routes.task import Task
from rsaa.sequential.checked_ceiling import Ceiling, Ceilings
from rsaa.solvers import effort
from rsaa.solvers.progress import Progress
from rsaa.solving import checked

MAX_DRAWS = 100_000
_FIT_SHARE = 0.25  # of a time limit; the draws get what is left
_FEW_ROWS = 30  # with fewer to test on, the approximate form often fails
_APPROXIMATE = phrase("exact=False", "--approximate", "exact = false")
_OFFER = say(". Or settle for an approximate bound, with {}", _APPROXIMATE)


def optimality_gap(
    problem: Problem,
    data: ArrayLike,
    decision: Decision | None = None,
    *,
    alpha: float = 0.2,
    exact: bool = True,
    draws: int = 99,
    seed: int | None = None,
    ceiling: Ceiling | None = None,
    floor: float | None = None,
    time_limit: float | None = None,
    tolerance: float = 0.02,
    map: Map = builtins.map,
) -> Gap:
    """Bound how much less than a decision any other can cost on average.

    One newsvendor's bound comes from a band around the demand's distribution. Any other problem's
    comes from SAA under many random weightings of the rows, with one more row that is as bad for
    the decision, and as good for its rivals, as the support allows.

    Args:
        problem: What is decided and what it costs.
        data: Independent observations, one in each row.
        decision: The decision to judge. Only for one newsvendor may it come from these same rows.
            By default, one newsvendor takes SAA's order from all the rows, and any other problem
            fits on a random half and is tested on the rest. Parts left out are fitted likewise.
        alpha: Each bound holds with probability 1 - alpha or more.
        exact: If false, the extra row is left out. The bounds are then approximate and tighter,
            and the cost needs no ceiling and no floor.
        draws: How many weightings to solve. It must be at least 1 / alpha - 1.
        seed: Fixes the split and the weightings. They are part of the chance, so by default the
            seed is drawn afresh. Never try several and keep the best.
        ceiling: The most that the decision can cost on any possible row, as in `Sequential`. By
            default it is proven from the support.
        floor: The least that any decision can cost on any possible row; for a maximised objective,
            the most that any can earn. By default it is proven from the support.
        time_limit: About how many seconds the searches may take in all. A limit can only make the
            bounds looser.
        tolerance: The share of the gap by which its bound may be loose, to save time.
        map: A function like the builtin `map`, such as a process pool's, to run batches of draws.

    Example:
        >>> depots = rsaa.read_smps("examples/depots.cor")
        >>> gap = rsaa.optimality_gap(depots.problem, depots.sample(1000, rng=0), seed=0)
        >>> gap.bound < 0.01 * gap.cost_bound, gap.confidence, gap.guarantee
        (True, 0.8, 'finite-sample')
    """
    rows = checked(problem, data, SAA())
    _check_options(alpha, exact, draws, seed, ceiling, floor, map)
    check_range("tolerance", tolerance, 0, 1, closed=True)
    task = Task.of(problem.for_data(data), rows, None)
    task, model = task if decision is None else task.holding(decision), task.formulated
    if model.uses_sample:
        raise UnsupportedError(
            keyword("min_return") + " depends on the rows, so there is no one best decision to "
            "compare with; leave it out"
        )
    if len(model.items) == 1 and exact:
        return _by_band(task, alpha)
    if draws < fewest_draws(alpha):
        needed = option(draws=fewest_draws(alpha))
        raise InputError(say("an alpha of {:g} needs more draws: at least {}", alpha, needed))
    seed = secrets.randbits(32) if seed is None else int(seed)

    with effort.spending(effort.Effort.asked(time_limit, None, len(rows))):
        x, tested, costs = _candidate(task, seed)
        ceilings = Ceilings(model, ceiling, "an exact gap")
        top, floors = _atom(ceilings, floor, x, costs) if exact else (0.0, ())
        costs, each = costs.clip(max=top) if exact else costs, effort.current().left / draws
    trial = Trial(model, tested, x, costs, top, floors, alpha, draws, seed, each, tolerance)
    own, least = _run(trial, map).T
    if (bound := ranked_limit(own - least, alpha)) == math.inf:
        raise UnboundedError(
            "under many weightings of these rows the cost falls without limit, so the gap has no "
            "bound; gather more rows, or bound the decision"
        )

    if not exact and (failure := ceilings.failure(x)):
        _warn(f"the decision's true cost may be infinite, since {failure}", "infeasible somewhere")
    if ceilings.doubt:
        _warn(ceilings.doubt, "failing ceiling")
    if task.fixed is not None and len(model.items) != 1:
        _warn(
            "these bounds hold only if the decision was not chosen from these rows, since it is "
            "tested on them",
            "given decision",
        )
    if not exact and len(tested) < _FEW_ROWS:
        _warn(f"an approximate bound from {len(tested)} rows often fails; gather more", "few rows")
    cost_bound = optimum_bound = None
    if len(model.items) != 1:  # whose order may come from the same rows, which flatters its cost
        cost_bound = model.sign * ranked_limit(own, alpha)
        optimum_bound = -model.sign * ranked_limit(-least, alpha)
    return Gap(
        model.named(x.copy()),
        bound,
        round(1 - alpha, 14),
        model.vouching("finite-sample" if exact and not ceilings.doubt else "approximate"),
        seed,
        cost_bound,
        optimum_bound,
        model.maximise,
        model.labels,
    )


def _check_options(
    alpha: float,
    exact: bool,
    draws: int,
    seed: int | None,
    ceiling: Ceiling | None,
    floor: float | None,
    map: Map,
) -> None:
    check_range("alpha", alpha, 0, 1)
    check_count("draws", draws, 1, MAX_DRAWS)
    if seed is not None:
        check_count("seed", seed, 0)
    if not isinstance(exact, bool | np.bool_):
        raise InputError(keyword("exact") + f" must be true or false, not {exact!r}")
    if ceiling is not None and not callable(ceiling):
        check_range("ceiling", ceiling, -math.inf)
    if floor is not None:
        check_range("floor", floor, -math.inf)
    if not callable(map):
        raise InputError(f"map must be a function like the builtin map, not {map!r}")


def _order(task: Task) -> Array:
    return task.formulated.whole(task.given or task.solved_by(SAA()).decision)


def _by_band(task: Task, alpha: float) -> Gap:
    model, order = task.formulated, _order(task)
    (item,), (low, high) = model.items, model.domains[0].box
    # No order may pass the capacity, so demand beyond it gives no rival an edge.
    capacity = model.feasible.at_most.item()
    demand, low, high = (each.clip(max=capacity) for each in (task.sample, low, high))
    (share,) = band.order_gaps(demand, order, item.service, alpha, low, high)
    if share == math.inf:
        raise UnboundedError(
            say(
                "with no ceiling on demand, the gap needs {:,} rows at this service level, and "
                "there are {:,}. Gather more, or give {} a finite high end",
                *(band.rows_needed(item.service, alpha), len(task.sample), THE_SUPPORT),
            )
        )
    bound = float(share * (item.backorder + item.holding))
    return Gap(model.named(order), bound, round(1 - alpha, 14), "finite-sample")


def _candidate(task: Task, seed: int) -> tuple[Array, Array, Array]:
    """The decision, the rows on which it is tested, and its cost on each."""
    model, rows = task.model(task.sample), task.sample
    try:
        if len(model.items) == 1:
            order = _order(task)
            return order, rows, model.values(order, rows)
        if task.fixed is not None and not np.isnan(task.fixed).any():
            return task.fixed, rows, model.values(task.fixed, rows)
        if len(rows) < 2:
            raise InputError("the gap needs 2 rows or more: half to fit on, and half to test on")
        mixed, half = shuffled(rows, seed), len(rows) // 2
        fitting = effort.current().share(_FIT_SHARE)
        (fit,) = fit_prefixes(model, mixed, [half], None, fitting, loose=False)
    except NoRecourseError as error:
        raise error.among(rows) from None
    except InfeasibleError as error:
        raise (why_no_decision(model, rows) or error) from None
    check_found(model, fit.x, rows)
    return fit.x, mixed[half:], fit.unseen


def _atom(
    ceilings: Ceilings, floor: float | None, x: Array, costs: Array
) -> tuple[float, tuple[Cost, ...]]:
    """What the extra row costs the decision, and what it costs a rival."""
    model = ceilings.model
    try:
        top = ceilings.of(x, costs)
    except UnsupportedError as error:
        raise UnsupportedError(error.message + _OFFER) from None
    if floor is not None:
        return top, own_floor(model, floor, costs)
    try:
        return top, proven_floors(model, x)
    except UnsupportedError as error:
        own = phrase(", or give a floor of your own", "")
        lack = "an exact gap needs a floor under the cost, and found none: "
        raise UnsupportedError(lack + error.message + own + _OFFER) from None


def _run(trial: Trial, map: Map) -> Array:
    """A row for each draw, from `run_batch`."""
    draws, size = trial.draws, batch_size(trial, alone=map is builtins.map)
    batches = [range(start, min(start + size, draws)) for start in range(0, draws, size)]
    parts: list[Array] = []
    with Progress() as progress:
        for part in map(partial(run_batch, trial), batches):
            parts.append(part)
            progress.show(f"draw {sum(len(each) for each in parts):,} of {draws:,}")
    found = np.concatenate(parts)
    if found.shape != (draws, 2):
        raise InputError("map must give back what its function gave for every batch")
    return found


def _warn(text: str, kind: str) -> None:
    warnings.warn(Message(text, kind=kind), RsaaWarning, stacklevel=3)
