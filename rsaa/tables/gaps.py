"""What to say about missing values."""

import numpy as np

from rsaa.arrays import Mask
from rsaa.errors import InputError
from rsaa.tables.cell_kinds import Kind
from rsaa.tables.doubt import warn
from rsaa.tables.grid import counted, listed
from rsaa.tables.shapes.panel import Panel

IF_UNRELATED = "If the gaps have nothing to do with the size of the values,"


def describe_gap(panel: Panel, row: int, place: int) -> str:
    if (found := panel.cell(row, place)) is None:
        return panel.describe(row, place)
    column, at = found
    cell = column.cells[at]
    is_code = column.kinds[at] == Kind.NUMBER and cell.lstrip("-\u2212").startswith("99")
    cause = ", a code for a missing value" if is_code else ", which is not a number" if cell else ""
    if at == 0 and column.kinds[at] == Kind.TEXT and not panel.is_reshaped:
        cause += f" (if it is the header, give --header-row {column.lines[at]})"
    return panel.describe(row, place) + cause


def zeros_remedy(panel: Panel, row: int, place: int) -> str:
    """For sales, no entry at all may mean that nothing was sold."""
    if (found := panel.cell(row, place)) is None:
        return "If no row means that nothing was sold, give --fill-zeros. "
    is_pivoted = len(panel.sources) > 1 and np.isfinite(panel.values[row]).any()
    if is_pivoted and found[0].kinds[found[1]] == Kind.EMPTY:
        return "If a blank means that nothing was sold, give --fill-zeros. "
    return ""


def warn_if_sales_decide(panel: Panel, dropped: Mask) -> None:
    """Of periods that are dropped although what they sold may be why they are missing."""
    rows, places = np.nonzero(dropped)
    if not rows.size:
        return
    are_empty = panel.kinds()[rows, places] == Kind.EMPTY
    first = int(rows[are_empty.argmax()]), int(places[are_empty.argmax()])
    if remedy := zeros_remedy(panel, *first):
        warn(
            f"{panel.describe(*first)}, and --drop-missing leaves such periods out, though they "
            f"may be those with no sale. {remedy.strip()}"
        )
    elif panel.per:
        warn(
            f"{panel.describe(*first)}, so --drop-missing leaves out its whole {panel.per}. A busy "
            f"{panel.per} with more rows is more likely to be lost, so correct the row if you can."
        )


def describe_gaps(panel: Panel, drop_missing: bool, are_sales: bool) -> str | None:
    """Why the missing values are refused, unless there are none or they may be dropped."""
    missing = np.isnan(panel.values)
    if not missing.any():
        return None
    for place in np.flatnonzero(missing.all(axis=0))[:1]:
        raise InputError(
            f"{panel.describe(0, int(place))}, and the column has no usable number at all. "
            "Correct it, or choose other columns with --column."
        )
    # Files run either way in time, so a late start is a run of gaps at either end.
    short = (missing[:2].all(axis=0) | missing[-2:].all(axis=0)) & (len(panel.names) > 1)
    late = listed(panel.names[place] for place in np.flatnonzero(short))
    row, place = map(int, np.argwhere(missing)[0])
    incomplete = int(missing.any(axis=1).sum())
    if drop_missing and incomplete < len(missing):
        if late:
            panel.notes.append(f"The history is shortened to that of {late}.")
        return None
    start = f"{describe_gap(panel, row, place)}. " + (
        f"Listed late or ended early: {late}. " if late else ""
    )
    start += zeros_remedy(panel, row, place) if are_sales else ""
    if incomplete == len(missing):
        return f"{start}No row has all its values. {choose_fuller(panel)}"
    rows = counted(len(missing), "period" if panel.is_reshaped else "row")
    return (
        f"{start}{'Choose other columns with --column' if late else 'Correct it'}. "
        f"{IF_UNRELATED} --drop-missing leaves out {incomplete:,} of {rows}."
    )


def choose_fuller(panel: Panel) -> str:
    gaps = np.isnan(panel.values).sum(axis=0)
    fullest = listed(panel.names[place] for place in np.flatnonzero(gaps == gaps.min()))
    kind = "with the fewest gaps" if gaps.min() else "that are complete"
    return f"Choose with --column among those {kind}: {fullest}."
