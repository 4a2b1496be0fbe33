"""A run's tables in Polars, whatever their format and whatever has happened to their files."""

from functools import lru_cache
from pathlib import Path
from typing import Literal

import polars as pl

from study.store.manifest import launch_id, read_manifest
from study.store.ownership import own_launches
from study.store.parts import part_paths, read_part
from study.store.schema import SCHEMAS

State = Literal["current", "outdated", "empty", "damaged", "foreign"]


def scan(folder: Path, table: str) -> pl.LazyFrame:
    """The run's own live rows in one table, with the present format's columns."""
    states = _states(folder, table)
    frames = [pl.DataFrame(SCHEMAS[table].empty_table()).lazy()]
    manifest = read_manifest(folder) if states else None
    # A --redo that was killed at once has not yet moved the rows that it retired.
    groups: dict[tuple[tuple[str, str], ...], list[Path]] = {}
    for path, state in states.items():
        if manifest and state in ("current", "outdated"):
            groups.setdefault(tuple(manifest.retired_in(path)), []).append(path)
    for retired, paths in groups.items():
        rows = [pl.DataFrame(read_part(p).rows).lazy() for p in paths if states[p] == "outdated"]
        if current := [path for path in paths if states[path] == "current"]:
            rows.append(pl.scan_parquet(current, glob=False, hive_partitioning=False))
        live = [(pl.col("experiment") != e) | (pl.col("method") != m) for e, m in retired]
        frames += [each.filter(*live) if live else each for each in rows]
    return pl.concat(frames[1:] or frames)


def parts_left_out(folder: Path, state: State) -> list[Path]:
    """The files that `scan` leaves out for that reason. The next launch sets them aside."""
    states = (each for table in SCHEMAS for each in _states(folder, table).items())
    return [path for path, found in states if found == state]


def _states(folder: Path, table: str) -> dict[Path, State]:
    states: dict[Path, State] = {}
    paths = part_paths(folder, table)  # Listed first: a launch is recorded before its parts.
    own = own_launches(folder, read_manifest(folder)) if paths else set()
    for path in paths:
        status = path.stat()
        states[path] = _examine(path, status.st_ino, status.st_size, status.st_ctime_ns)
        if states[path] in ("current", "outdated") and launch_id(path) not in own:
            states[path] = "foreign"
    return states


@lru_cache(maxsize=100_000)
def _examine(path: Path, *version: int) -> State:
    """Polars checks no checksum, and one bad file would stop its whole scan."""
    _, rows, outdated = read_part(path)
    if rows is None:
        return "damaged"
    return "empty" if not rows else "outdated" if outdated else "current"
