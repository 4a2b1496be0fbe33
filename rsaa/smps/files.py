"""Finds an instance's three files."""

import itertools
import os
from pathlib import Path

from rsaa.errors import InputError
from rsaa.messages import say
from rsaa.smps.sections import read_lines

SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}

PathLike = str | os.PathLike[str]


def find_files(
    path: PathLike, *, time: PathLike | None = None, stoch: PathLike | None = None
) -> tuple[Path, Path, Path]:
    """The core, time and stoch files, from the name of one, their stem, or a `.smps` list."""
    given = _path("path", path)
    if given.suffix.lower() == ".smps":
        named = _listed_in(given)
    else:
        named = {_kind(given): given} if _kind(given) else {}
    stem = given.with_suffix("") if named else given
    named |= {k: _path(k, each) for k, each in (("time", time), ("stoch", stoch)) if each}
    for each in named.values():
        if not os.path.exists(each):  # noqa: PTH110, since Path.exists can raise
            raise InputError(f"cannot open {each}: No such file")
    files = [named.get(kind) or _beside(stem, kind) for kind in SUFFIXES]
    return files[0], files[1], files[2]


def _path(name: str, value: PathLike) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the name of a file, not {value!r:.60}")
    return Path(os.path.expanduser(value))  # noqa: PTH111, since Path.expanduser can raise


def _kind(file: Path) -> str:
    return next((kind for kind, ends in SUFFIXES.items() if file.suffix.lower() in ends), "")


def _listed_in(listing: Path) -> dict[str, Path]:
    files = [listing.parent / text.strip() for _, text in read_lines(listing)]
    if sorted(map(_kind, files)) != sorted(SUFFIXES):
        raise InputError(f"{listing} must list a .cor, a .tim and a .sto file, one on each line")
    return {_kind(file): file for file in files}


def _beside(stem: Path, kind: str) -> Path:
    try:
        folder = sorted(stem.parent.iterdir())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {stem}: {getattr(error, 'strerror', error)}") from None
    for suffix, file in itertools.product(SUFFIXES[kind], folder):
        if file.stem == stem.name and file.suffix.lower() == suffix:
            return file
    missing = f"there is no {kind} file {stem}{SUFFIXES[kind][0]}"
    laws = _laws_named_after(stem.name, folder) if kind == "stoch" else []
    if len(laws) == 1:
        return laws[0]
    if laws:
        names = ", ".join(law.name for law in laws[:5])
        raise InputError(
            say("{}, but there are {}. Rename one, or pass it as {stoch}", missing, names)
        )
    raise InputError(
        say(
            "{}. An instance is three unpacked files of one name, .cor, .tim and .sto; or pass "
            "the .cor, and others as {time} and {stoch}",
            missing,
        )
    )


def _laws_named_after(name: str, folder: list[Path]) -> list[Path]:
    """The stoch files such as NAME_50.sto that have no core of their own."""
    cores = {file.stem for file in folder if _kind(file) == "core"}
    laws = [file for file in folder if _kind(file) == "stoch" and file.stem not in cores]
    return [law for law in laws if law.stem.startswith(f"{name}_")]
