"""The Parquet parts of a run folder."""

import io
import secrets
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from study.atomic import write_atomically
from study.schema import SCHEMAS
from study.store.ledger import Ledger

DAMAGED = "damaged"

FLUSH_SECONDS = 3.0
_FIRST_PART_BYTES = 16 * 2**10
_LARGEST_PART_BYTES = 512 * 2**10


class PartWriter:
    """Appends rows to one table every few seconds, without leaving a file for each time.

    A flush replaces the newest part by one with a further row group. Polars lists the files and
    their sizes, and reads their footers, some time before it reads their rows. So no part is ever
    deleted, earlier groups keep their bytes, and a part is padded to its final size from the start.
    """

    def __init__(self, folder: Path, table: str) -> None:
        self._schema = SCHEMAS[table]
        # Names sort by time, and cannot clash when a cluster's parts join those of a laptop.
        self._stem = folder / table / f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(2)}"
        self._number = self._size = 0
        self._groups: list[pa.Table] = []
        self._pending: list[pa.RecordBatch] = []
        self._flushed = time.monotonic()
        if not any(self._stem.parent.glob("*.parquet")):  # Polars refuses a glob with no match.
            write_atomically(folder / table / "empty.parquet", _encode(self._schema, []))

    def add(self, rows: pa.RecordBatch) -> None:
        self._pending.append(rows)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        if not self._pending:
            return
        group = pa.Table.from_batches(self._pending).combine_chunks()
        groups, number, size = [*self._groups, group], self._number, self._size
        content = _encode(self._schema, groups)
        if len(content) > size:
            groups, number, content = [group], number + 1, _encode(self._schema, [group])
            size = max(len(content), min(max(2 * size, _FIRST_PART_BYTES), _LARGEST_PART_BYTES))
        write_atomically(Path(f"{self._stem}-{number:04}.parquet"), _padded(content, size))
        self._groups, self._number, self._size = groups, number, size
        self._pending, self._flushed = [], time.monotonic()


def read_parts(folder: Path, ledger: Ledger) -> Iterator[tuple[Path, pa.Table | None]]:
    """Each part in turn, newest first; None for one that is damaged or from another study."""
    for table, schema in SCHEMAS.items():
        for path in sorted((folder / table).glob("*.parquet"), reverse=True):
            content = pa.BufferReader(path.read_bytes())
            try:
                part = pq.ParquetFile(content, page_checksum_verification=True).read()
                sound = part.schema.equals(schema) and ledger.expects(part)
            except (pa.ArrowException, OSError, ValueError):
                sound = False
            yield path, part if sound else None


def recover(folder: Path, ledger: Ledger, *, retry_failed: bool = False) -> list[Path]:
    """Enter the stored rows, dropping repeats. Returns where damaged parts were set aside."""
    damaged = []
    for path, part in read_parts(folder, ledger):
        if part is None:
            (folder / DAMAGED).mkdir(exist_ok=True)
            damaged.append(path.replace(folder / DAMAGED / f"{path.parent.name}-{path.name}"))
            continue
        wanted = part.filter(pc.field("status") != "failed") if retry_failed else part
        kept = ledger.add_part(wanted)
        if len(kept) < len(part):
            write_atomically(path, _encode(SCHEMAS[path.parent.name], [kept]))
    return damaged


def _encode(schema: pa.Schema, groups: list[pa.Table]) -> bytes:
    sink = io.BytesIO()
    with pq.ParquetWriter(sink, schema, compression="zstd", write_page_checksum=True) as writer:
        for group in groups:
            writer.write_table(group)
    return sink.getvalue()


def _padded(content: bytes, size: int) -> bytes:
    """Parquet allows a gap before the footer, whose length is in the file's last eight bytes."""
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    return content[:footer] + bytes(size - len(content)) + content[footer:]
