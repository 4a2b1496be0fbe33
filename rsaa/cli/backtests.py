"""--backtest: running it for one problem, and showing its scores."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from rsaa.arrays import Array
from rsaa.backtesting import Backtest, Score, backtest_methods
from rsaa.catalog import build_method
from rsaa.cli.request import Request
from rsaa.cli.terminal import Tracker, say, show_table
from rsaa.errors import InputError, RsaaError, RsaaWarning
from rsaa.planning.backtest import PlanScore
from rsaa.problems.base import Problem
from rsaa.problems.portfolio import Portfolio
from rsaa.tables.doubt import warn
from rsaa.tables.grid import counted

AS_ORDERED = "as ordered"  # the rule that made the printed orders, which uses all the past
_QUICK_CELLS = 2_000_000  # of demand, which this rule's decisions may always read between them
_CLEARLY, _NOTICEABLE = 2, 0.01  # standard errors, and a share of the cost


@dataclass(frozen=True)
class Scoreboard:
    scores: Mapping[str, Backtest | PlanScore]  # the user's own method first, any AS_ORDERED last
    window: int
    step: int
    renewal: int | None = None  # the step of AS_ORDERED

    def as_json(self) -> dict[str, dict[str, object]]:
        return {
            name: {
                "method": name,
                "cost": score.cost,
                "bound": _known(score.bound),
                "periods": score.periods,
                "standard_error": _known(score.standard_error),
                "held": None if math.isnan(score.bound) else score.held,
                "window": None if name == AS_ORDERED else self.window,
                "step": self.renewal if name == AS_ORDERED else self.step,
                **_tallies(score),
            }
            for name, score in self.scores.items()
        }

    def show(self, measure: str, spell: Callable[[float], str]) -> None:
        names = sorted(self.scores, key=lambda name: name != AS_ORDERED)
        scores = [self.scores[name] for name in names]
        plain = self.scores["saa"].cost if "saa" in self.scores else 0.0
        periods = counted(scores[0].periods, "period")
        windowed = f"{_how_often(self.step)} from the last {self.window:,}"
        if self.renewal:
            say(
                f"Backtest over {periods}. The first row is the rule that made your order: it "
                f"decides {_how_often(self.renewal)} from all the periods before. The others "
                f"decide {windowed}."
            )
        else:
            say(f"Backtest: deciding {windowed}, over {periods}.")

        def spelt(value: float) -> str:
            return "" if math.isnan(value) else spell(value)

        columns = {
            "method": names,
            measure: [spell(each.cost) for each in scores],
            "std. error": [spelt(each.standard_error) for each in scores],
            "vs saa": [f"{each.cost / plain - 1:+z.0%}" if plain > 0 else "" for each in scores],
        }
        if not math.isnan(scores[0].bound):
            columns["mean bound"] = [spelt(each.bound) for each in scores]
            columns["held"] = [
                spelt(each.bound) and ("yes" if each.held else "no") for each in scores
            ]
        show_table(columns)

    def warn_if_window_is_cheaper(self, last: int) -> None:
        """`last` is how many periods the command must read to decide from one window."""
        ordered, windowed = self.scores[AS_ORDERED], next(iter(self.scores.values()))
        savings = ordered.costs - windowed.costs
        chance = _CLEARLY * savings.std() / math.sqrt(len(savings))
        if len(savings) > 1 and savings.mean() > max(chance, _NOTICEABLE * ordered.cost):
            warn(
                f"deciding from only the last {counted(self.window, 'period')} would have cost "
                f"{savings.mean() / ordered.cost:.0%} less than using them all, as these orders "
                f"do. --last {last} orders that way."
            )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _how_often(step: int) -> str:
    return "each period" if step == 1 else f"every {step:,} periods (--step)"


def choose_step(request: Request, start: int, n_periods: int, most_decisions: int) -> int:
    """The user's step, or the least that keeps to `most_decisions`. `start` is the first scored."""
    if start >= n_periods:
        window = request.solving.backtest or 0
        longest = n_periods - 1 - (start - window)
        remedy = (
            f"Give a window of at most {longest:,}."
            if longest > 0
            else "It needs a longer history."
        )
        raise InputError(
            f"--backtest {window} leaves none of the {counted(n_periods, 'period')} to score. "
            f"{remedy}"
        )
    return request.solving.step or math.ceil((n_periods - start) / max(most_decisions, 1))


def choose_renewal(request: Request, demand: Array, start: int, step: int) -> int:
    """The step of AS_ORDERED: the user's, or a multiple of the others' that costs about as much."""
    starts, window = np.arange(start, len(demand), step), request.solving.backtest or 0
    allowed = max(_QUICK_CELLS / demand.shape[1], window * len(starts))
    return request.solving.step or step * math.ceil(starts.sum() / allowed)


def run_backtest(
    request: Request,
    problem: Problem,
    data: Array,
    rivals: Sequence[str],
    step: int,
    tracked: Tracker,
) -> Scoreboard:
    """This method, SAA, and those of the `rivals` that fit; for orders, AS_ORDERED too."""
    window = request.solving.backtest or 0

    def scored(name: str, label: str, step: int) -> dict[str, Backtest]:
        options = request.options_for(name)
        method = build_method(name, problem, alpha=request.solving.alpha, **options)
        each = partial(tracked, description=f"Backtesting {label}")
        is_whole = label == AS_ORDERED
        return backtest_methods(problem, data, {label: method}, window, step, each, is_whole)

    scores = scored(request.method, request.method, step)
    renewal = choose_renewal(request, data, window, step)
    with warnings.catch_warnings(action="ignore", category=RsaaWarning):
        for name in dict.fromkeys(["saa", *rivals]):
            with suppress(RsaaError):
                scores |= {} if name in scores else scored(name, name, step)
        if isinstance(problem, Portfolio):  # whose bootstraps on all the past would be too slow
            return Scoreboard(scores, window, step)
        scores |= scored(request.method, AS_ORDERED, renewal)
    board = Scoreboard(scores, window, step, renewal)
    board.warn_if_window_is_cheaper(window)
    return board


def _tallies(score: Score) -> dict[str, int]:
    if not isinstance(score, PlanScore):
        return {}
    return {"items": score.items, "items_held": score.items_held}
