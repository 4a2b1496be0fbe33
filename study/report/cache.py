"""Drawn figures, kept in the run folder under a digest of all that they show.

A launch removes the old report but leaves these: one is found again only for the same content,
so it cannot be stale.
"""

import hashlib
import re
from collections.abc import Collection
from io import BytesIO
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

import matplotlib

from study.report.saving import RC
from study.store.atomic import write_atomically
from study.store.provenance import source_digest

CACHE = "cache"


class Drawn(NamedTuple):
    title: str
    caption: str
    png: bytes
    pdf: bytes


def digest(content: object) -> str:
    """Of a figure's content, by its `repr`, and of the code that draws it."""
    whole = source_digest(), matplotlib.__version__, RC, content
    return hashlib.sha256(ascii(whole).encode()).hexdigest()


def fetch(folder: Path, key: str) -> Drawn | None:
    """An entry is a ZIP file, whose checksums tell a damaged one."""
    try:
        with ZipFile(folder / CACHE / key) as entry:
            title, caption, png, pdf = map(entry.read, Drawn._fields)
    except (OSError, EOFError, KeyError, BadZipFile, RuntimeError, ValueError):
        return None
    return Drawn(title.decode(), caption.decode(), png, pdf)


def keep(folder: Path, key: str, drawn: Drawn) -> None:
    with ZipFile(content := BytesIO(), "w") as entry:
        for name, part in drawn._asdict().items():
            entry.writestr(name, part)
    write_atomically(folder / CACHE / key, content.getvalue())


def drop_all_but(folder: Path, keys: Collection[str]) -> None:
    for path in list((folder / CACHE).glob("*")):
        if re.fullmatch("[0-9a-f]{64}", path.name) and path.name not in keys:
            path.unlink(missing_ok=True)
