"""A run's tables in Polars, whatever their format and whatever has happened to their files."""

from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl

from study.store.manifest import launch_id, read_manifest
from study.store.ownership import own_launches
from study.store.parts import part_paths, read_part
from study.store.schema import SCHEMAS, conformed, own_names, schema_with

State = Literal["current", "outdated", "empty", "damaged", "foreign"]


class _Examined(NamedTuple):
    state: State
    columns: tuple[str, ...] = ()


def scan(folder: Path, table: str) -> pl.LazyFrame:
    """The run's own live rows in one table, with the present format's columns and variants."""
    parts = {p: e for p, e in _states(folder, table).items() if e.state in ("current", "outdated")}
    names = own_names((name for each in parts.values() for name in each.columns), table)
    empty = pl.DataFrame(schema_with(names, table).empty_table())
    if not parts:
        return empty.lazy()
    # A launch that was killed at once has not yet moved the rows that it retired, or renamed any.
    manifest, frames = read_manifest(folder), []
    groups: dict[tuple[tuple[str, str], ...], list[Path]] = {}
    for path in parts:
        groups.setdefault(tuple(manifest.retired_in(path)), []).append(path)
    for retired, paths in groups.items():
        outdated = (read_part(path).rows for path in paths if parts[path].state == "outdated")
        rows = [pl.DataFrame(conformed(e, schema_with(names, table))).lazy() for e in outdated]
        if current := [path for path in paths if parts[path].state == "current"]:
            rows.append(_scan_files(current, empty.schema))
        live = [(pl.col("experiment") != e) | (pl.col("method") != m) for e, m in retired]
        frames += [each.filter(*live) if live else each for each in rows]
    joined, variant = pl.concat(frames), pl.col("variant")
    for experiment, present in manifest.renamed.items():
        own = pl.when(pl.col("experiment") == experiment)
        joined = joined.with_columns(own.then(variant.replace(present)).otherwise(variant))
    return joined


def _scan_files(paths: list[Path], schema: pl.Schema) -> pl.LazyFrame:
    """Their columns differ while a launch is adding one."""
    return pl.scan_parquet(
        paths,
        glob=False,
        hive_partitioning=False,
        schema=schema,
        missing_columns="insert",
        extra_columns="ignore",
    )


def parts_left_out(folder: Path, state: State) -> list[Path]:
    """The files that `scan` leaves out for that reason. The next launch sets them aside."""
    states = (each for table in SCHEMAS for each in _states(folder, table).items())
    return [path for path, found in states if found.state == state]


def _states(folder: Path, table: str) -> dict[Path, _Examined]:
    states: dict[Path, _Examined] = {}
    paths = part_paths(folder, table)  # Listed first: a launch is recorded before its parts.
    own = own_launches(folder, read_manifest(folder)) if paths else set()
    for path in paths:
        status = path.stat()
        states[path] = _examine(path, status.st_ino, status.st_size, status.st_ctime_ns)
        if states[path].state in ("current", "outdated") and launch_id(path) not in own:
            states[path] = _Examined("foreign")
    return states


@lru_cache(maxsize=100_000)
def _examine(path: Path, *version: int) -> _Examined:
    """Polars checks no checksum, and one bad file would stop its whole scan."""
    _, rows, outdated = read_part(path)
    if rows is None:
        return _Examined("damaged")
    if not rows:
        return _Examined("empty")
    return _Examined("outdated" if outdated else "current", tuple(rows.schema.names))
