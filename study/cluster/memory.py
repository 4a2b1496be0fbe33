"""Noticing that the kernel has ended a process for want of memory.

Ray watches the memory of a machine or a container. It does not see the limit of a control group
further down, such as a Slurm job's, under which a worker seems merely to have crashed.
"""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/proc/self/cgroup")
_CONTROLLERS = Path("/sys/fs/cgroup")


class ShortOfMemoryError(Exception):
    """A task is handed back, so that the driver runs fewer."""


def report_kills(launch: str) -> None:
    """Raises in the first task on this node after each kill, and in no other."""
    if kills := _kills():
        with suppress(OSError):
            Path(tempfile.gettempdir(), f"rsaa-{launch}-kill-{kills}").touch(exist_ok=False)
            raise ShortOfMemoryError("the kernel ended a process at the job's memory limit")


def _kills() -> int:
    """So far in this process's control group, in either version of cgroups."""
    listing = _GROUPS.read_text(errors="replace") if _GROUPS.exists() else ""
    for controller, group in re.findall(r"(?m)^\d+:(memory|):/(.*)$", listing):
        name = "memory.oom_control" if controller else "memory.events"
        with suppress(OSError):
            events = (_CONTROLLERS / controller / group / name).read_text()
            return sum(map(int, re.findall(r"(?m)^oom_kill (\d+)$", events)))
    return 0
