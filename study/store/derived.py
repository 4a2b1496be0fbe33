"""The files that are made from a run's rows. Anything else beside them is the user's."""

import re
from pathlib import Path

_DERIVED = re.compile(
    r"report\.html|(summary|differences)\.(parquet|csv)|claims\.csv|claim-cases\.csv"
    r"|figures/(figure-\d\d|(overview|price|sweep)(-\w+)*-[0-9a-f]{6})\.(png|pdf)"
    r"|tables/(claims|(\w+-)*[0-9a-f]{6}-n\d+(-pairs)?)\.(tex|md)"
)


def remove_derived(folder: Path, *patterns: str) -> None:
    """Those that match a glob; by default, all."""
    for pattern in patterns or ("*", "figures/*", "tables/*"):
        for path in list(folder.glob(pattern)):
            if _DERIVED.fullmatch(path.relative_to(folder).as_posix()):
                path.unlink(missing_ok=True)
