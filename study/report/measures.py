"""What the claims are about, read from a run's summary; nothing where data is lacking."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from study.report.run import RESOLVED, Setting
from study.report.verdicts import Estimate

_SHARES = ("coverage", "below_optimum")
_CONVERGED_SIZE = 10_000


def series(setting: Setting | None, method: str, column: str) -> dict[int, Estimate]:
    """A column of the summary with its standard error, by sample size."""
    if setting is None:
        return {}
    estimates = {}
    cells = setting.of(method).drop_nulls(column).with_columns(resolved=RESOLVED)
    for cell in cells.iter_rows(named=True):
        count, value = cell["replicates"] - cell["failed"], cell[column]
        error = cell[column.removesuffix("_mean") + "_se"]
        if column in _SHARES:  # Agresti and Coull: a share of 0 or 1 is not thereby certain.
            share = (value * count + 2) / (count + 4)
            error = math.sqrt(share * (1 - share) / (count + 4))
        elif cell["unbounded"] or (column.endswith("_ratio") and not cell["resolved"]):
            error = None  # The finite rows alone, or a ratio to noise, can decide nothing.
        where = f"{method}, N = {cell['n']:,}"
        estimates[cell["n"]] = Estimate(value, math.inf if error is None else error, count, where)
    return estimates


def within(
    estimates: dict[int, Estimate], least: int = 1, most: float = math.inf
) -> list[Estimate]:
    return [estimate for n, estimate in estimates.items() if least <= n <= most]


def best_ratio(
    setting: Setting | None, column: str, methods: Sequence[str], rivals: Sequence[str]
) -> dict[int, Estimate]:
    """The least value among `methods` over the least among `rivals`, where all of them have one."""
    ours = [series(setting, method, column) for method in methods]
    theirs = [series(setting, method, column) for method in rivals]

    def least(group: list[dict[int, Estimate]], n: int) -> Estimate:
        return min((each[n] for each in group), key=lambda estimate: estimate.value)

    sizes = (n for n in ours[0] if all(n in each for each in ours + theirs))
    return {n: least(ours, n) / least(theirs, n) for n in sizes}


def gaps(setting: Setting | None, method: str, limit: float | None = None) -> dict[int, Estimate]:
    """The mean bound less `limit`, which by default is the optimum."""
    if setting is None or (limit := setting.optimum if limit is None else limit) is None:
        return {}
    return {n: bound - limit for n, bound in series(setting, method, "bound_mean").items()}


def shrinkage(gaps: dict[int, Estimate]) -> Iterator[Estimate]:
    """The last gap over that at a tenth of the size or less. A rate of 1 / sqrt(N) gives 0.32."""
    last = max(gaps, default=0)
    earlier = [n for n in gaps if 10 * n <= last]
    if last >= _CONVERGED_SIZE and earlier:
        ratio = gaps[last] / gaps[max(earlier)]
        yield replace(ratio, value=abs(ratio.value))


def placed(setting: Setting, estimates: Iterable[Estimate]) -> Iterator[Estimate]:
    """Name the setting too, for a claim that spans several."""
    return (replace(each, where=f"{setting.title}, {each.where}") for each in estimates)
