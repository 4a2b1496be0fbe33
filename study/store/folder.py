"""Claiming a run folder: one launch at a time, and only for the study that the folder holds."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from rsaa.errors import InputError
from study.atomic import write_atomically
from study.inputs import INPUTS, Study, kept_path
from study.manifest import MANIFEST, Manifest, installed_versions, read_manifest, write_manifest
from study.spec import Experiment

_LOCK = ".lock"


@contextmanager
def claim(folder: Path, study: Study) -> Iterator[Manifest]:
    """Hold the folder's lock, with the study recorded in it. The lock dies with its process."""
    check_fits(folder, study)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=1)  # `is_running` holds it for an instant.
    except Timeout:
        raise InputError(
            f"Another launch is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    try:
        old = check_fits(folder, study)  # Again, now that nothing else can change it.
        manifest = Manifest(
            id=old.id if old else secrets.token_hex(6),
            name=study.name,
            spec=study.spec,
            files=study.digests(),
            versions=old.versions if old else installed_versions(),
            launches=old.launches if old else (),
        )
        write_manifest(folder, manifest)
        for name, content in study.files.items():
            write_atomically(folder / INPUTS / kept_path(name), content)
        yield manifest
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    if not (folder / _LOCK).exists():
        return False
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except OSError as error:  # Or a folder that this user may only read.
        return isinstance(error, Timeout)


def check_fits(folder: Path, study: Study) -> Manifest | None:
    """The folder's manifest, if it has one and `study` is its study or an extension of it."""
    if not (folder / MANIFEST).exists():
        if folder.is_file() or any(folder.glob("[!.]*")):
            raise InputError(f"{folder} is in use and is not a run folder. Choose another --out.")
        return None
    old = read_manifest(folder)
    if differences := list(_differences(old, study)):
        lines = "".join(f"\n  {line}" for line in differences[:20])
        raise InputError(
            f"{folder} holds a different study:{lines}\nA launch can only add experiments, "
            "distributions, methods, sizes or replicates. Undo the change, choose another --out, "
            "or delete the folder."
        )
    return old


def _differences(old: Manifest, study: Study) -> Iterator[str]:
    yield from _changes("seed", old.spec.seed, study.spec.seed)
    for name, digest in study.digests().items():
        if old.files.get(name, digest) != digest:
            yield f"the file {name} has changed"
    experiments = {each.name: each for each in study.spec.experiments}
    for before in old.spec.experiments:
        place = f"experiment {before.name!r}"
        if before.name in experiments:
            yield from (f"{place}: {line}" for line in _losses(before, experiments[before.name]))
        else:
            yield f"{place} is gone"


def _losses(old: Experiment, new: Experiment) -> Iterator[str]:
    fixed = {"problem", "alpha", "price"}
    yield from _changes("", old.model_dump(include=fixed), new.model_dump(include=fixed))
    yield from _lost_entries("distribution", old.distributions_by_name, new.distributions_by_name)
    yield from _lost_entries("method", old.methods_by_label, new.methods_by_label)
    for n in old.sizes:
        if n not in new.sizes:
            yield f"size {n} is gone"
        elif (now := new.most_replicates(n)) < (was := old.most_replicates(n)):
            yield f"replicates at size {n} was {was}, and is now {now}"


def _lost_entries(kind: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name, entry in old.items():
        if name in new:
            yield from _changes(f"{kind} {name!r}", entry.model_dump(), new[name].model_dump())
        else:
            yield f"{kind} {name!r} is gone"


def _changes(place: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(f"{place} {key}".strip(), old.get(key), new.get(key))
    elif old != new:
        was, now = ("unset" if value is None else repr(value) for value in (old, new))
        yield f"{place} was {was}, and is now {now}"
