"""The error for a second stage with no optimum, which names the constraint and the row or point."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from rsaa.arrays import Array
from rsaa.errors import InfeasibleError
from rsaa.problems.recourse.stage import Stage
from rsaa.solvers.conflict import conflict, runs_away
from rsaa.solvers.form import NoOptimumError

_SHOWN = 4  # constraints, or entries of a point
_ADD_SLACK = "Relax {0}, or give {0} a slack variable at a penalty"


class NoRecourseError(InfeasibleError):
    """Reads "{what} at {the place}: {why}. {advice}". The place is a row once `rows` are known."""

    def __init__(
        self, what: str, points: Array, why: str, advice: str, rows: Array | None = None
    ) -> None:
        self.what, self.points, self.why, self.advice, self.rows = what, points, why, advice, rows
        self.fact = f"{what} at {listed([_place(point, rows) for point in points])}: {why}"
        super().__init__(f"{self.fact}. {advice}")

    def among(self, rows: Array) -> "NoRecourseError":
        return NoRecourseError(self.what, self.points, self.why, self.advice, rows)

    def __reduce__(self) -> tuple[object, ...]:
        return NoRecourseError, (self.what, self.points, self.why, self.advice, self.rows)


@contextmanager
def naming_rows(rows: Array) -> Iterator[None]:
    """A second stage sees only points. This tells its error which row of the data that was."""
    try:
        yield
    except NoRecourseError as error:
        raise error.among(rows) from None


def no_recourse(stage: Stage, x: Array, point: Array) -> NoRecourseError:
    """Why the stage has no optimum for this decision at this point."""
    here, points = stage.given(point), point[None, :]
    constant = here.constants(x)[0]
    form = here.form(here.prices[0], here.rows[0][:, here.known :], constant)
    what = "the second stage is infeasible for this decision"
    try:
        rows, misses, _ = conflict(form)
    except NoOptimumError:
        why = "the bounds of a recourse variable leave it no value"
        return NoRecourseError(what, points, why, "Widen those bounds")
    if len(rows):
        # Of constraints that clash, those that the data enter are the ones that users know by it.
        uncertain = np.concatenate([each.row[each.layer > 0] for each in stage.entries])
        rows = rows[np.lexsort((-misses[rows], ~np.isin(rows, uncertain)))]
        names = list(dict.fromkeys(stage.name(row) for row in rows))
        if len(names) == 1:
            why = f"{names[0]} is missed by {misses.max():.7g}"
            return NoRecourseError(what, points, why, _ADD_SLACK.format("it"))
        why = f"{listed(names)} cannot hold together"
        return NoRecourseError(what, points, why, _ADD_SLACK.format("one of them"))
    if runs_away(form):
        what, why = "the second stage has no optimum", "its cost falls without limit"
        return NoRecourseError(what, points, why, "Give the recourse variables finite bounds")
    why = "it is on the edge of feasibility, and only rounding breaks its constraints"
    return NoRecourseError(what, points, why, _ADD_SLACK.format("each"))


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c", with the count of those past the first few."""
    if len(names) > _SHOWN + 1:
        names = [*names[:_SHOWN], f"{len(names) - _SHOWN:,} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _place(point: Array, rows: Array | None) -> str:
    shown = ", ".join([f"{value:.7g}" for value in point[:_SHOWN]])
    if len(point) > 1:
        shown = f"({shown}, ...)" if len(point) > _SHOWN else f"({shown})"
    if rows is None or rows.shape[1] != len(point):  # a term of a sum sees one column
        return f"the point {shown}"
    if (same := (rows == point).all(axis=1)).any():
        return f"the row data[{same.argmax()}] = {shown}"
    return f"the point {shown} of the support"
