"""Finds a study by whatever the user calls it, a run folder included."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rsaa import InputError
from study.design.inputs import INPUTS, Study, built_in_specs, kept_path, read_file, read_study
from study.store.manifest import read_manifest


def load_study(source: str | Path | Mapping[str, Any]) -> Study:
    """Read a built-in name, a TOML file, its content, or the study that a run folder holds."""
    if isinstance(source, Mapping) or str(source) in built_in_specs() or not Path(source).is_dir():
        return read_study(source)
    return _from_run_folder(Path(source))


def _from_run_folder(folder: Path) -> Study:
    manifest = read_manifest(folder)
    paths = {name: folder / INPUTS / kept_path(name) for name in manifest.files}
    origin = Path(os.path.normpath(folder.resolve() / manifest.origin)) if manifest.origin else None
    files = {name: read_file(path) for name, path in paths.items()}
    study = Study(manifest.name, manifest.spec, files, origin, manifest.packages or {})
    for name, found in study.digests().items():
        if found != manifest.files[name]:
            raise InputError(
                f"{paths[name]} has changed since the run began. Restore it, or "
                f"edit your own copy and launch its spec with --out {folder}."
            )
    return study
