"""Computing one row again, in this process, where its output and traceback can be seen."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow.compute as pc
from rich.console import Console

from rsaa.errors import InputError
from study.cli.status import table
from study.cluster.worker import use_one_thread
from study.inputs import load_study
from study.laboratory import Laboratory
from study.manifest import read_manifest
from study.plan import Cell, cells
from study.replicate import Row, compute
from study.spec import Spec
from study.store.ledger import Ledger
from study.store.parts import read_parts


def replay(folder: Path, keys: Mapping[str, Any], replicate: int | None, console: Console) -> bool:
    """Show the row beside the stored one, or its traceback; return whether it ran through.

    Without `replicate` it is the first failed row among those with the given `keys`.
    """
    spec = read_manifest(folder).spec
    if replicate is None:
        stored = _first_row(folder, spec, {**keys, "status": "failed"})
        if not stored:
            raise InputError("No such row has failed. Name a row with --replicate.")
        cell, replicate = Cell(*(stored[key] for key in Cell._fields)), int(stored["replicate"])
    else:
        cell = _choose_cell(spec, keys)
        stored = _first_row(folder, spec, cell._asdict() | {"replicate": replicate})
    place = ", ".join(f"{key} {value!r}" for key, value in cell._asdict().items())
    console.print(f"Replaying {place}, replicate {replicate}.")
    use_one_thread()
    lab = Laboratory(load_study(folder.absolute()))
    try:
        row = compute(lab, cell, replicate)
    except (Exception, SystemExit):
        console.print_exception()
        return False
    lines = [(name, value, stored.get(name, "no row")) for name, value in row.items()]
    console.print(table(["column", "now", "stored"], [], lines))
    return True


def _choose_cell(spec: Spec, keys: Mapping[str, Any]) -> Cell:
    """A key may be left out where the others settle it."""
    candidates = [cell for cell, _ in cells(spec)]
    for key in [*keys, *(key for key in Cell._fields if key not in keys)]:
        choices = dict.fromkeys(getattr(cell, key) for cell in candidates)
        wanted = keys.get(key, next(iter(choices)) if len(choices) == 1 else None)
        if wanted not in choices:
            raise InputError(f"Give --{key} as one of: {', '.join(map(str, choices))}.")
        candidates = [cell for cell in candidates if getattr(cell, key) == wanted]
    return candidates[0]


def _first_row(folder: Path, spec: Spec, keys: Mapping[str, Any]) -> Row:
    order = [*Cell._fields, "replicate"]
    found: list[Row] = []
    for _, part in read_parts(folder, Ledger(spec)):
        if part is not None:
            for key, value in keys.items():
                part = part.filter(pc.field(key) == value)
            found += part.sort_by([(key, "ascending") for key in order]).slice(0, 1).to_pylist()
    return min(found, key=lambda row: [row[key] for key in order], default={})
