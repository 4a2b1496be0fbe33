"""What every command reports beside its decision: the guarantee, a backtest and what was read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rsaa.cli.backtests import Scoreboard
from rsaa.cli.request import Request
from rsaa.cli.terminal import say, say_list
from rsaa.cli.wording import percent
from rsaa.tables import Table
from rsaa.tables.grid import counted
from rsaa.tables.table import extent


@dataclass(frozen=True)
class Findings:
    request: Request
    table: Table
    confidence: float | None
    own_guarantee: str  # the method's
    guarantee: str  # the method's, unless a bound rests on a guess
    assumptions: Sequence[str]  # as sentences, with the guesses last
    notes: Sequence[str]
    backtest: Scoreboard | None

    def print_json(self, fields: Mapping[str, object], more_notes: Sequence[str] = ()) -> None:
        """A command's own fields, and then those with which all of them end."""
        report = {
            **fields,
            "backtest": self.backtest.as_json() if self.backtest else None,
            "notes": [*self.notes, *more_notes],
            "warnings": self.request.warnings,
        }
        print(json.dumps(report, allow_nan=False))

    def say_guarantee(self) -> None:
        name = self.request.method
        if self.confidence is None:
            say(f"Method {name} gives no guarantee: the true figure may well be higher.")
            return
        if self.guarantee == "finite-sample":
            quality = "exact at any sample size: a bound holds for at least"
        elif self.own_guarantee == "finite-sample":
            quality = "approximate, as it rests on a guess: a bound aims to hold for"
        else:
            quality = (
                "approximate, as it rests on a bootstrap or on large-sample theory: a bound aims "
                "to hold for"
            )
        say_list(
            f"The guarantee (method {name}) is {quality} {percent(self.confidence)} of samples. "
            "It limits a long-run average, not any single period, and assumes:",
            self.assumptions,
        )

    def say_what_was_read(self, noun: str, columns: str, units: str = "") -> None:
        say()
        say_list(
            f"Read {counted(len(self.table.values), noun)} of {columns} from "
            f"{self.request.source} ({extent(self.table)}){f', {units}' if units else ''}.",
            self.notes,
        )
