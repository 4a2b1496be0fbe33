"""The steps from files to one panel, in order."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from rsaa.arrays import Mask
from rsaa.errors import InputError
from rsaa.messages import option, quoted, say
from rsaa.tables.cell_kinds import Kind
from rsaa.tables.doubt import Guess, refusal, warn
from rsaa.tables.grid import Column, counted, listed
from rsaa.tables.records import Records, read_records
from rsaa.tables.rows import Selection, by_date, by_position, by_value
from rsaa.tables.shapes import detection, filters, periods, spacing, totals, wide
from rsaa.tables.shapes.joined import join
from rsaa.tables.shapes.long import NO_QUANTITIES, quantities, read_long
from rsaa.tables.shapes.panel import Panel, find_items
from rsaa.tables.shapes.shape import Shape
from rsaa.tables.shapes.transposed import read_transposed, with_header
from rsaa.tables.source import STANDARD_INPUT, Dialect, Source, naming

_NO_ROW = say("no row meets the conditions of {rows}, {where} and {weekdays}.")


@dataclass(frozen=True)
class Reading:
    """What is asked of the files."""

    holds: Literal["quantities", "returns", "prices"]
    wanted: list[str]
    drop_missing: bool
    shape: Shape
    selection: Selection
    dialect: Dialect
    strict: bool = False  # refuse a table that looks long or transposed, where others only warn
    combine: periods.Combine = periods.summed  # the rows of one period

    def records(self, path: Source) -> Records:
        shape = self.shape
        named = [shape.item, shape.value, *([] if shape.item or shape.transpose else self.wanted)]
        records = read_records(path, self.dialect, [name for name in named if name], shape.date)
        return with_header(replace(records, dates=None)) if shape.transpose else records

    def read(self, paths: Sequence[Source]) -> Panel:
        """The chosen periods of the chosen items, with NaN where a value is missing."""
        if len(paths) == 1:
            with naming(*paths):
                panel = self.shaped(self.records(paths[0]))
            is_one_field = (
                len(panel.names) == 1 and self.shape.value and wide.is_field(panel.names[0])
            )
            if is_one_field and self.holds != "quantities" and paths[0] != STANDARD_INPUT:
                panel = replace(panel, names=(Path(paths[0]).stem,))
        else:
            panel = self._joined(paths)
        with naming(*paths):
            return self.checked(self.selected(panel))

    def _joined(self, paths: Sequence[Source]) -> Panel:
        """`wanted` are assets, or else the one field that every file has, such as Close."""
        each = replace(self, wanted=[], selection=Selection(where=self.selection.where))
        if len(self.wanted) == 1 and not self.shape.value and wide.is_field(self.wanted[0]):
            by_field = replace(self, wanted=[], shape=replace(self.shape, value=self.wanted[0]))
            return by_field._joined(paths)
        panels = []
        for path in paths:
            with naming(path):
                panels.append(each.shaped(each.records(path)))
        panel = join(paths, panels, self.shape.value)
        if not self.wanted:
            return panel
        with naming(*paths):
            panel = panel.pick(find_items(list(panel.names), self.wanted))
        return panel.keep(panel.kinds().max(axis=1) > Kind.EMPTY)

    def shaped(self, records: Records) -> Panel:
        where = self.selection.where
        matches = by_value(where, records.columns, records.notes)
        looked_at = [records.named(condition.rpartition("=")[0]) for condition in where]
        panel = self._shaped(records, matches.copy())
        if self.holds == "quantities" and not matches.all():
            filters.check_ends(panel, records, matches)
            if not self.shape.count:
                filters.check_not_demand(panel, looked_at)
        return replace(panel, account=_account(panel, records, self.shape))

    def _shaped(self, records: Records, kept: Mask) -> Panel:
        shape, count = self.shape, len(records.lines)
        # In a log of sales, the days that `where` empties may be those that sold nothing.
        is_thinned = not (kept.all() or shape.sums) and bool(
            records.dates and records.dates.column.cells.is_unique().all()
        )
        if not shape.reshapes:
            kept &= by_position(self.selection.rows, count)
        if not kept.all():
            records.notes.append(f"Selected {kept.sum():,} of {counted(count, 'row')}.")
        kept &= ~totals.subtotals(records)
        kept &= ~self._unlabelled(records, kept)
        if not kept.any():
            raise InputError(_NO_ROW)
        records = records.keep(kept)
        if shape.transpose:
            panel = read_transposed(records, self.wanted, shape.item)
        elif shape.item or shape.count:
            panel = read_long(records, self.wanted, shape, self.combine)
        else:
            return replace(self._wide(records), is_thinned=is_thinned)
        if shape.count and not shape.item:
            detection.check_pooled(records)
        return self._without_closed_days(self._summed(panel) if shape.transpose else panel, [])

    def _wide(self, records: Records) -> Panel:
        are_quantities, shape = self.holds == "quantities", self.shape
        is_chosen = bool(self.wanted or shape.value)
        detection.check_items_as_rows(records, is_chosen, self.strict)
        if shape.sums:
            detection.check_pooled(records)
        else:
            detection.check_repeats(records, are_quantities, self.strict or self.holds == "prices")
        chosen, offered = wide.item_columns(
            records, self.wanted, shape.value, self.holds == "prices"
        )
        if not (is_chosen or are_quantities):
            wide.refuse_fields([column.name for column in chosen])
        if shape.sums and not is_chosen:
            chosen = _without_codes(records, chosen)
        panel = Panel.of_columns(chosen, records.numbers(chosen), records.dates, records.notes)
        return self._without_closed_days(self._summed(panel), offered)

    def _summed(self, panel: Panel) -> Panel:
        if self.shape.fill_zeros:
            periods.blanks_as_absent(panel)
        only_blanks = not self.shape.per and not (panel.dates and panel.dates.readings)
        if not self.shape.sums or (only_blanks and len(panel.names) > 1):
            return replace(panel, is_reshaped=self.shape.reshapes)
        return self.combine(panel, self.shape, None)

    def _unlabelled(self, records: Records, kept: Mask) -> Mask:
        """Rows to drop for want of a date or an item. A word for a date marks a total."""
        shape = self.shape
        labels: list[tuple[Column, Mask, str]] = []
        if dates := records.dates:
            needed = shape.reshapes or dates.column.kinds == Kind.TEXT
            labels.append((dates.column, dates.undated & needed, "is no date"))
        if shape.item and not shape.transpose:
            item = records.named(shape.item)
            labels.append((item, item.kinds == Kind.EMPTY, "names no item"))
        dropped = np.zeros_like(kept)
        for column, faults, reason in labels:
            if (faults & kept).any() and not self.drop_missing:
                raise InputError(
                    f"{column.describe((faults & kept).argmax())}, which {reason}. Correct it; or, "
                    "if such rows are no part of the data, "
                    + say("give {drop_missing} to leave them out.")
                )
            dropped |= faults & kept
        if dropped.any():
            records.notes.append(
                f"Dropped {counted(int(dropped.sum()), 'row')} with no date or item."
            )
            if shape.reshapes:  # else they are totals or remarks
                records.notes.append(Guess("The rows with no date or item belong to no period."))
        return dropped

    def _without_closed_days(self, panel: Panel, offered: list[Column]) -> Panel:
        """A day with no price at all had no trading, so the next return runs across it."""
        if self.holds == "quantities" or not panel.dates or not np.isnan(panel.values).any():
            return panel
        closed: Mask = panel.kinds().max(axis=1) <= Kind.MISSING
        for column in offered:
            closed &= column.kinds <= Kind.MISSING
        days = [days[~np.isnan(days)] for days in panel.dates.readings.values()]
        if closed.all() or not closed.any() or "day" not in map(periods.natural_period, days):
            return panel
        panel.notes.append(
            f"Took {counted(int(closed.sum()), 'day')} with no value at all for closed (from row "
            f"{panel.lines[closed.argmax()]})."
        )
        return panel.keep(~closed)

    def selected(self, panel: Panel) -> Panel:
        selection, count, ends = self.selection, len(panel.values), None
        if panel.per and panel.dates:
            ends = periods.period_ends(panel.dates.days(), panel.per)
            if selection.weekdays and panel.per != "day":
                raise refusal(
                    "{weekdays} chooses days, so it cannot go with {}.", option(per=panel.per)
                )
        kept = by_position(selection.rows if panel.is_reshaped else None, count)
        kept &= by_date(selection, panel.dates, ends, self.dialect.date_format)
        if not kept.any():
            raise InputError(_NO_ROW)
        panel = panel.keep(kept)
        if selection.last:
            panel = _latest(panel, selection.last + (self.holds == "prices"))
        if len(panel.values) < count:
            noun = panel.per or ("period" if panel.is_reshaped else "row")
            panel.notes.append(f"Selected {len(panel.values):,} of {counted(count, noun)}.")
        return panel

    def checked(self, panel: Panel) -> Panel:
        if not panel.is_reshaped:
            totals.refuse_unlabelled_total(panel, self.selection == Selection())
        dates = panel.dates
        if dates and dates.readings and dates.undated.any() and self.holds != "prices":
            warn(
                f"{dates.column.describe(dates.undated.argmax())}, and rows with no "
                "date are read as periods. If they are not, delete them.",
                kind="undated rows",
            )
        if self.holds != "quantities":
            spacing.check_market_spacing(panel, self.holds == "prices")
            return panel
        if not self.wanted:
            panel = totals.without_total_columns(panel)
        if panel.per:
            periods.floor_at_zero(panel)
        spacing.check_sales_spacing(panel, bool(self.selection.weekdays), self.shape.fill_zeros)
        return panel


def as_paths(path: Source | Sequence[Source]) -> list[Source]:
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise InputError("name at least one file.")
    return paths


def _account(panel: Panel, records: Records, shape: Shape) -> str:
    if shape.transpose:
        summed = f", and summed by {panel.per}" if panel.per else ""
        return f"Took each row for an item and each column for a period{summed}."
    dated = f", by the dates in {quoted(records.dates.column.name)}" if records.dates else ""
    if not (shape.item or panel.per):
        return f"Took each row for a period{dated}."
    sources = listed((column.name for column in panel.sources), most=3)
    taken = "Counted the rows" if shape.count else f"{'Summed' if panel.per else 'Took'} {sources}"
    keys = [quoted(records.named(shape.item).name)] if shape.item else []
    return f"{taken} for each {' and '.join([*keys, panel.per or 'period'])}{dated}."


def _latest(panel: Panel, count: int) -> Panel:
    """The latest periods by their dates, or else the last rows, in the order that they had."""
    order = panel.dates.order(is_needed=True) if panel.dates else None
    return panel.take(np.sort((np.arange(len(panel.values)) if order is None else order)[-count:]))


def _without_codes(records: Records, chosen: list[Column]) -> list[Column]:
    """A sum of receipt numbers means nothing."""
    named = {column.name for column in quantities(records, None)}
    if records.groups is not None or not (codes := [c.name for c in chosen if c.name not in named]):
        return chosen
    if len(codes) == len(chosen):
        raise InputError(NO_QUANTITIES)
    records.notes.append(
        f"Left out {listed(codes)} (codes); " + say("{columns} chooses any column.")
    )
    return [column for column in chosen if column.name in named]
