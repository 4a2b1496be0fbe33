"""manifest.json: what a run folder was asked to compute, and with what software."""

import json
import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from rsaa.errors import InputError
from study.atomic import write_atomically
from study.provenance import source_digest
from study.spec import Spec, parse_spec

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PACKAGES = ("rsaa", "numpy", "scipy", "highspy", "clarabel", "pyomo", "ray", "pyarrow", "polars")


class Launch(BaseModel, frozen=True):
    """One launch that computed rows for the folder."""

    started: str
    ray: str
    machine: str
    source: str
    versions: dict[str, str]

    @classmethod
    def now(cls, ray: str) -> Self:
        return cls(
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            ray=ray,
            machine=f"{platform.system()} {platform.machine()}",
            source=source_digest(),
            versions=installed_versions(),
        )


class Manifest(BaseModel, frozen=True):
    format_version: int = FORMAT_VERSION
    id: str
    name: str
    spec: Spec
    files: dict[str, str]  # the SHA-256 of each input, by the spec's name for it
    versions: dict[str, str]  # when the folder was made
    launches: tuple[Launch, ...] = ()


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}.")
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {content['format_version']}, and this release "
                f"reads version {FORMAT_VERSION}. Upgrade rsaa."
            )
        return Manifest.model_validate(content | {"spec": parse_spec(content["spec"], str(path))})
    except (json.JSONDecodeError, UnicodeError, ValidationError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    text = json.dumps(manifest.model_dump(by_alias=True), indent=2)
    # JSON has no infinity, but 1e999 is a valid number that readers round to it.
    text = re.sub(r'("(?:\\.|[^"\\])*")|Infinity', lambda match: match[1] or "1e999", text)
    write_atomically(folder / MANIFEST, f"{text}\n".encode())
