"""The core file: one scenario's linear program, in MPS.

HiGHS reads MPS too, but it passes over an entry whose row or column is misspelt, names no line,
and forgets which end of a ranged row is the right-hand side. The tests compare this reader with it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rsaa.smps.sections import Line, Section, title, unknown_section

_SENSES = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}
# What each type of bound sets. None stands for the number on the line.
_BOUNDS: dict[str, dict[str, float | None]] = {
    "LO": {"LO": None},
    "UP": {"UP": None},
    "FX": {"LO": None, "UP": None},
    "FR": {"LO": -math.inf, "UP": math.inf},
    "MI": {"LO": -math.inf},
    "PL": {"UP": math.inf},
    "BV": {"LO": 0.0, "UP": 1.0},
    "LI": {"LO": None},
    "UI": {"UP": None},
}


class Entry(NamedTuple):
    """Where a number stands. `kind` is "" in the matrix, else RHS, RANGES, LO, UP or FX."""

    kind: str
    column: str = ""
    row: str = ""

    def __str__(self) -> str:
        return " ".join(part for part in self if part)


@dataclass
class Core:
    """The rows with their types, the columns with their first lines, and every number."""

    name: str = ""
    maximise: bool = False
    objective: str = ""
    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Line] = field(default_factory=dict)
    integers: set[str] = field(default_factory=set)
    numbers: dict[Entry, float] = field(default_factory=dict)
    # For RHS, RANGES and BOUNDS, the first line of each set, by its name. Some lines have none.
    sets: defaultdict[str, dict[str, Line]] = field(default_factory=lambda: defaultdict(dict))
    doubts: list[str] = field(default_factory=list)

    def set_names(self, section: str) -> list[str]:
        """The names of a section's sets. They are alternatives, and only the first is read."""
        return [name for name in self.sets[section] if name]

    def row(self, line: Line, name: str) -> str:
        if name not in self.rows:
            raise line.error(f"the core file's ROWS have no {name!r:.40}")
        return name

    def column(self, line: Line, name: str) -> str:
        if name not in self.columns:
            raise line.error(f"the core file's COLUMNS have no {name!r:.40}")
        return name


def read_core(sections: Iterator[Section]) -> Core:
    core = Core()
    for heading, lines in sections:
        if heading.words[0] not in _READERS:
            raise unknown_section(heading, _READERS)
        if heading.words[0] in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"):
            heading.expect((1, 2), f"{heading.words[0]} alone, or data that starts with a space")
        _READERS[heading.words[0]](core, heading, lines)
    _default_bounds(core)
    core.doubts += _doubts_about_sets(core)
    return core


def _name(core: Core, heading: Line, lines: list[Line]) -> None:
    core.name = title(heading, lines)


def _word(heading: Line, lines: list[Line]) -> str:
    """A section's one word, which stands on its heading or below it."""
    words = heading.words[1:] + [word for line in lines for word in line.words]
    if len(words) != 1:
        raise heading.error(f"{heading.words[0]} takes one word, on this line or indented below it")
    return words[0]


def _sense(core: Core, heading: Line, lines: list[Line]) -> None:
    if (sense := _word(heading, lines).upper()) not in _SENSES:
        raise heading.error(f"OBJSENSE is MIN or MAX, not {sense!r:.40}")
    core.maximise = _SENSES[sense]


def _objective(core: Core, heading: Line, lines: list[Line]) -> None:
    core.objective = _word(heading, lines)


def _rows(core: Core, heading: Line, lines: list[Line]) -> None:
    for line in lines:
        line.expect((2,), "a row's type and name")
        kind, name = line.words[0].upper(), line.words[1]
        if kind not in ("N", "L", "G", "E"):
            raise line.error(f"a row's type is N, L, G or E, not {kind!r:.40}")
        if name in core.rows:
            raise line.error(f"the row {name!r:.40} is declared twice")
        # A cut only helps a solver, and one made for the core may be false in another scenario.
        core.rows[name] = "N" if heading.words[0] == "USERCUTS" else kind
        if kind == "N" and not core.objective:
            core.objective = name


def _columns(core: Core, heading: Line, lines: list[Line]) -> None:
    if core.rows.get(core.objective) != "N":
        raise heading.error("the ROWS above must declare the objective, as a row of type N")
    marker, last = None, ""
    for line in lines:
        name, *pairs = line.words
        if len(pairs) == 2 and pairs[0].strip("'\"").upper() == "MARKER":
            if pairs[1].strip("'\"").upper() != (wanted := "INTEND" if marker else "INTORG"):
                raise line.error(f"expected the marker '{wanted}', not {pairs[1]!r:.40}")
            marker = None if marker else line
            continue
        line.expect((3, 5), "a column, then one or two pairs of a row and a number")
        if name != last and name in core.columns:
            raise line.error(
                f"the column {name!r:.40} began on line {core.columns[name].place}, and its lines "
                "must stand together"
            )
        core.columns.setdefault(last := name, line)
        if marker:
            core.integers.add(name)
        for row, number in zip(pairs[::2], pairs[1::2], strict=True):
            _put(core, line, Entry("", name, core.row(line, row)), line.number(number))
    if marker:
        raise marker.error("this 'INTORG' marker has no 'INTEND'")


def _vector(core: Core, heading: Line, lines: list[Line]) -> None:
    kind = heading.words[0]
    for line in lines:
        line.expect((2, 3, 4, 5), "a name, then one or two pairs of a row and a number")
        named = len(line.words) % 2
        if not _in_first_set(core, kind, line, line.words[0] if named else ""):
            continue
        for row, number in zip(line.words[named::2], line.words[named + 1 :: 2], strict=True):
            sense = core.rows[core.row(line, row)]
            value = line.number(number, finite=False)
            if kind == "RANGES" and sense == "N":
                raise line.error(f"the row {row!r:.40} is of type N, so it has no range")
            if kind == "RHS" and (sense, value) not in (("L", math.inf), ("G", -math.inf)):
                line.number(number)
            if core.numbers.get(entry := Entry(kind, row=row)) != value:
                _put(core, line, entry, value)


def _bounds(core: Core, heading: Line, lines: list[Line]) -> None:
    for line in lines:
        kind, *words = line.words
        if (kind := kind.upper()) not in _BOUNDS:
            raise line.error(f"a bound's type is one of {', '.join(_BOUNDS)}, not {kind!r:.40}")
        value = math.nan
        if None in _BOUNDS[kind].values():
            line.expect((3, 4), "a type of bound, a name, a column and a number")
            value = line.number(words.pop(), finite=False)
        else:
            line.expect((2, 3, 4), "a type of bound, a name and a column")
            column_first = words[0] in core.columns and words[-1] not in core.columns
            if len(words) == 3 or column_first:
                line.number(words.pop(), finite=False)  # some writers add one, which means nothing
        column = core.column(line, words[-1])
        if not _in_first_set(core, "BOUNDS", line, words[0] if len(words) == 2 else ""):
            continue
        if kind in ("BV", "LI", "UI"):
            core.integers.add(column)
        for side, given in _BOUNDS[kind].items():
            entry, limit = Entry(side, column), value if given is None else given
            unlimited = -math.inf if side == "LO" else math.inf
            if limit == -unlimited:
                raise line.error(f"no value of {column!r:.40} can meet this bound")
            if core.numbers.get(entry) in (unlimited, limit):
                del core.numbers[entry]
            _put(core, line, entry, limit)


def _in_first_set(core: Core, section: str, line: Line, name: str) -> bool:
    """Note the set that the line names, and say whether the line is to be read."""
    core.sets[section].setdefault(name, line)
    return not name or name == next(filter(None, core.sets[section]))


def _doubts_about_sets(core: Core) -> Iterator[str]:
    for section, lines in core.sets.items():
        names = core.set_names(section)
        if len(names) > 1:
            yield lines[names[1]].says(
                f"{names[1]!r:.40} is a second set of {section}, and only the first, "
                f"{names[0]!r:.40}, is read. Give them one name if both apply, or remove one"
            )
        if names and "" in lines:
            yield lines[""].says(
                f"this line names no set of {section}, and is read as a part of {names[0]!r:.40}. "
                "Give it that name, or remove it"
            )


def _put(core: Core, line: Line, entry: Entry, value: float) -> None:
    if entry in core.numbers:
        raise line.error(f"{str(entry)!r:.80} is given twice")
    core.numbers[entry] = value


def _default_bounds(core: Core) -> None:
    """Columns are at least 0, but for two old customs on which solvers differ."""
    binary, negative = [], []
    for column in core.columns:
        lower, upper = Entry("LO", column), Entry("UP", column)
        if lower not in core.numbers:
            if upper not in core.numbers and column in core.integers:
                core.numbers[upper] = 1.0
                binary.append(column)
            elif core.numbers.get(upper, 0.0) < 0:
                core.numbers[lower] = -math.inf
                negative.append(column)
        core.numbers.setdefault(lower, 0.0)
        core.numbers.setdefault(upper, math.inf)
    for columns, doubt in (
        (binary, "is an integer with no bound, so it is read as 0 or 1; give it a BV or PL bound"),
        (negative, "has only a negative UP bound, so it has no lower one; give it MI or LO too"),
    ):
        if columns:
            others = f" (like {len(columns) - 1} more)" if columns[1:] else ""
            core.doubts.append(core.columns[columns[0]].says(f"{columns[0]!r}{others} {doubt}"))


_READERS = {
    "NAME": _name,
    "OBJSENSE": _sense,
    "OBJSEN": _sense,
    "OBJNAME": _objective,
    "ROWS": _rows,
    "LAZYCONS": _rows,
    "USERCUTS": _rows,
    "COLUMNS": _columns,
    "RHS": _vector,
    "RANGES": _vector,
    "BOUNDS": _bounds,
}
