"""Whether --where chose the periods by what they sold."""

import numpy as np

from rsaa.arrays import Mask
from rsaa.errors import InputError
from rsaa.tables.doubt import Guess, warn
from rsaa.tables.grid import Column, listed, quoted
from rsaa.tables.records import Records
from rsaa.tables.shapes.panel import Panel
from rsaa.tables.shapes.periods import period_ends


def check_not_demand(panel: Panel, filters: list[Column]) -> None:
    """`filters` are the columns that --where looks at."""
    sources = {source.name for source in panel.sources}
    if not (shared := sorted(sources & {column.name for column in filters})):
        return
    if len(shared) == len(sources):
        raise InputError(
            f"--where chooses by the demand itself, in column {quoted(shared[0])}, so no bound "
            "would hold for the demand to come. Leave it out."
        )
    warn(
        f"--where chooses by {listed(shared)}, which is also read as demand. Choose the items "
        "with --column."
    )
    panel.notes.append(Guess("The rows that --where leaves out were not chosen by their demand."))


def check_ends(panel: Panel, records: Records, matches: Mask) -> None:
    """A choice among each day's sales starts the history at a sale, and ends it at one."""
    if not (panel.per and panel.dates and records.dates and records.dates.readings):
        return
    days, starts = np.floor(next(iter(records.dates.readings.values()))), panel.dates.days()
    is_outside = (days < starts[0]) | (days > period_ends(starts, panel.per)[-1])
    if is_outside.any() and np.intersect1d(days[matches], days[~matches]).size:
        warn(
            f"--where leaves no row in the file's first or last {panel.per}s, so they are left "
            "out. If nothing was sold then, choose with --item and --column instead."
        )
        panel.notes.append(
            Guess(f"The {panel.per}s before the first chosen row and after the last were closed.")
        )
