"""--backtest: running it for one problem, and showing its scores."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import rsaa
from rsaa.arrays import Array
from rsaa.backtesting import Score
from rsaa.catalog import build_method
from rsaa.cli.request import Request
from rsaa.cli.terminal import Tracker, say, show_table
from rsaa.errors import InputError, RsaaError, RsaaWarning
from rsaa.planning.backtest import PlanScore
from rsaa.problems.base import Problem
from rsaa.tables.grid import counted


@dataclass(frozen=True)
class Scoreboard:
    scores: Mapping[str, Score]  # by label, the user's own method first
    window: int
    step: int

    def as_json(self) -> list[dict[str, object]]:
        return [
            {
                "method": name,
                "cost": score.cost,
                "bound": score.bound,
                "periods": score.periods,
                "standard_error": None
                if math.isnan(score.standard_error)
                else score.standard_error,
                "held": score.held,
                "window": self.window,
                "step": self.step,
                **_tallies(score),
            }
            for name, score in self.scores.items()
        ]

    def show(self, measure: str, spell: Callable[[float], str]) -> None:
        scores = list(self.scores.values())
        plain = self.scores["saa"].cost if "saa" in self.scores else 0.0
        often = "each period" if self.step == 1 else f"every {self.step:,} periods (--step)"
        say(
            f"Backtest: deciding {often} from the last {self.window:,}, over "
            f"{counted(scores[0].periods, 'period')}."
        )
        columns = {
            "method": list(self.scores),
            measure: [spell(each.cost) for each in scores],
            "standard error": [
                "" if math.isnan(each.standard_error) else spell(each.standard_error)
                for each in scores
            ],
            "against saa": [
                f"{each.cost / plain - 1:+z.0%}" if plain > 0 else "" for each in scores
            ],
            "mean bound": [spell(each.bound) for each in scores],
            "held": ["yes" if each.held else "no" for each in scores],
        }
        show_table(columns)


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


def run_backtest(
    request: Request,
    problem: Problem,
    data: Array,
    rivals: Sequence[str],
    step: int,
    tracked: Tracker,
) -> Scoreboard:
    """This method, SAA, and those of the `rivals` that fit the problem."""
    scores: dict[str, Score] = {}
    window = request.solving.backtest or 0
    for name in dict.fromkeys([request.method, "saa", *rivals]):
        is_own = name == request.method
        with warnings.catch_warnings():
            if not is_own:
                warnings.simplefilter("ignore", RsaaWarning)
            try:
                options = request.options_for(name)
                method = build_method(name, problem, alpha=request.solving.alpha, **options)
                each = partial(tracked, description=f"Backtesting {name}")
                scores |= rsaa.backtest(problem, data, {name: method}, window, step, map=each)
            except RsaaError:
                if is_own:
                    raise
    return Scoreboard(scores, window, step)


def _tallies(score: Score) -> dict[str, int]:
    if not isinstance(score, PlanScore):
        return {}
    return {"items": score.items, "items_held": score.items_held}
