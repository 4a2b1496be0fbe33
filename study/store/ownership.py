"""Which parts are a folder's own. Rows carry no seed, so only a part's name can tell."""

import math
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from study.store.ledger import Ledger
from study.store.manifest import Manifest, launch_id
from study.store.parts import part_paths, read_part
from study.store.schema import SCHEMAS

_FIRST_FORMAT_TO_LIST_ALL = 3


def own_launches(folder: Path, manifest: Manifest) -> set[str]:
    return {*(each.id for each in manifest.launches if each.id), *adopted(folder, manifest)}


def adopted(folder: Path, manifest: Manifest) -> tuple[str, ...]:
    """The launches whose parts are the folder's own, though `launches` does not name them.

    Format 1 recorded no ids, and format 2 lost them with a manifest. Such a launch came before any
    that has an id, and did not compute a row that the folder already had.
    """
    if manifest.format_version >= _FIRST_FORMAT_TO_LIST_ALL:
        return manifest.adopted
    parts: dict[str, list[Path]] = {}
    for path in (path for table in SCHEMAS for path in part_paths(folder, table)):
        parts.setdefault(launch_id(path), []).append(path)
    named = [each.id for each in manifest.launches if each.id]
    earlier = [id for id in parts if all(id < each for each in named)]
    if not earlier:
        return ()
    ledger = Ledger(manifest.spec)
    for id in named:
        _adds_only_new_rows(parts.get(id, ()), ledger)
    earlier.sort(key=lambda id: (_seconds_from_a_start(id, manifest), id))
    return tuple(id for id in earlier if _adds_only_new_rows(parts[id], ledger))


def _adds_only_new_rows(paths: Iterable[Path], ledger: Ledger) -> bool:
    """Rows that the spec lacks are left for `recover`, which retires them or sets them aside."""
    tables = (rows for path in paths if (rows := read_part(path).rows) is not None)
    repeats = [len(t) - len(ledger.add_part(t)) for t in tables if not ledger.stranger(t)]
    return not any(repeats)


def _seconds_from_a_start(id: str, manifest: Manifest) -> float:
    """Format 1 named its parts by the time, just before it recorded the launch's start."""
    try:
        named = datetime.fromisoformat(f"{id.partition('-')[0]}Z")
        starts = [datetime.fromisoformat(each.started) for each in manifest.launches if not each.id]
        return min(abs(start - named) for start in starts).total_seconds()
    except (ValueError, TypeError):
        return math.inf
