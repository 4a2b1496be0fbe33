"""From the parts on disk to the rows that count: sound, of this run, current, and each once."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from study.store.atomic import write_atomically
from study.store.growth import with_present_variants
from study.store.ledger import Ledger
from study.store.manifest import Manifest, launch_id
from study.store.ownership import own_launches
from study.store.parts import Part, encoded, read_part, read_parts, write_part
from study.store.schema import SCHEMAS, conformed, own_names, schema_with

DAMAGED = "damaged"
FOREIGN = "foreign"
RETIRED = "retired"


class Sorted(NamedTuple):
    part: Part  # without its retired rows; with none at all if it has a fault
    retired: pa.Table | None = None
    fault: str | None = None  # DAMAGED or FOREIGN, which is also the folder where it goes


def live_parts(folder: Path, manifest: Manifest, ledger: Ledger) -> Iterator[Part]:
    return (each.part for each in sorted_parts(folder, manifest, ledger))


def recover(
    folder: Path, manifest: Manifest, ledger: Ledger, *, retry_failed: bool = False
) -> list[Path]:
    """Enter the live rows, and move all others aside. Returns where whole parts went."""
    moved, schemas = [], {}
    names: dict[str, set[str]] = {table: set() for table in SCHEMAS}
    for (path, rows, outdated), retired, fault in sorted_parts(folder, manifest, ledger):
        if rows is None:
            name = f"{path.parent.name}-{_marked(path, path.read_bytes())}"
            (folder / str(fault)).mkdir(exist_ok=True)
            moved.append(path.replace(folder / str(fault) / name))
            continue
        wanted = rows.filter(pc.field("status") != "failed") if retry_failed else rows
        kept, repeated = ledger.split_part(wanted)
        failed = rows.filter(pc.field("status") == "failed") if retry_failed else None
        leaving = [each for each in (retired, failed, repeated) if each]
        for content in map(encoded, leaving):
            write_atomically(folder / RETIRED / path.parent.name / _marked(path, content), content)
        if outdated or leaving:
            write_part(path, kept)
        table, schemas[path] = path.parent.name, kept.schema
        own = own_names(kept.schema.names, table)
        names[table] |= {name for name in own if kept[name].null_count < len(kept)}
    _complete(schemas, {table: schema_with(names[table], table) for table in names}, ledger)
    return moved


def _complete(found: dict[Path, pa.Schema], wanted: dict[str, pa.Schema], ledger: Ledger) -> None:
    """Give all of a table's parts the same columns, and each cell the rows that its twins have.

    A copy joins the part of its original, whose name says which code computed it.
    """
    uneven = ledger.uneven
    for path, schema in found.items():
        columns = wanted[path.parent.name]
        alike = schema.equals(columns)
        if (uneven or not alike) and (rows := read_part(path).rows) is not None:
            copies = pa.Table.from_batches(ledger.copies_of_part(rows), rows.schema)
            if copies or not alike:
                write_part(path, conformed(pa.concat_tables([rows, copies]), columns))


def _marked(path: Path, content: bytes) -> str:
    """Named by content, so that nothing is overwritten, and rows that come back are kept once."""
    return f"{path.stem}-{hashlib.sha256(content).hexdigest()[:8]}.parquet"


def sorted_parts(folder: Path, manifest: Manifest, ledger: Ledger) -> Iterator[Sorted]:
    own = own_launches(folder, manifest)
    for part in read_parts(folder):
        rows, retired = part.rows, None
        if rows is None:
            yield Sorted(part, fault=DAMAGED)
            continue
        if (present := with_present_variants(rows, manifest.renamed)) is not rows:
            rows, part = present, part._replace(outdated=True)
        if methods := manifest.retired_in(part.path):
            old = pc.scalar(False)
            for experiment, method in methods:
                old |= (pc.field("experiment") == experiment) & (pc.field("method") == method)
            rows, retired = rows.filter(~old), rows.filter(old)
        if (part.rows and launch_id(part.path) not in own) or ledger.stranger(rows):
            yield Sorted(part._replace(rows=None), fault=FOREIGN)
        else:
            yield Sorted(part._replace(rows=rows), retired)
