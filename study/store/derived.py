"""The files that are made from a run's rows. Anything else beside them is the user's."""

import re
from pathlib import Path

_DERIVED = re.compile(
    r"report\.html|(summary|differences)\.(parquet|csv)|claims\.csv|claim-cases\.csv"
    r"|figures/(figure-\d\d|(overview|price|sweep)(-\w+)*-[0-9a-f]{6})\.(png|pdf)"
    r"|tables/(claims|(\w+-)*[0-9a-f]{6}-(n\d+(-pairs)?|by-n))\.(tex|md|csv)"
)


def is_derived(folder: Path, path: Path) -> bool:
    inside = path.is_relative_to(folder)
    return inside and bool(_DERIVED.fullmatch(path.relative_to(folder).as_posix()))


def remove_derived(folder: Path, *patterns: str) -> None:
    """Those that match a glob; by default, all."""
    for pattern in patterns or ("*", "figures/*", "tables/*"):
        for path in list(folder.glob(pattern)):
            if is_derived(folder, path):
                path.unlink(missing_ok=True)
