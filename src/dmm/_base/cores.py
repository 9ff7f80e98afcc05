"""How many cores this process may use."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _HIERARCHY = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _control_groups() -> Iterator[Path]:
    """The folders of this process's cgroups and of their ancestors, whose limits bind too."""
    # A container may see its own group at the root, whatever path it is listed under.
    yield from (_HIERARCHY, _HIERARCHY / "cpu")
    for line in _read(_MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        # Version 2 has one hierarchy, and lists no controllers.
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (_HIERARCHY / controllers / folder for folder in (group, *group.parents))


def _quota(group: Path) -> float:
    """In cores, from the files of cgroup version 2 or else 1. They say "max" or -1 for none."""
    fields = _read(group / "cpu.max").split() or [
        _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
    ]
    try:
        quota, period = map(int, fields)
    except ValueError:
        return math.inf
    return quota / period if quota > 0 and period > 0 else math.inf


def usable_cores() -> int:
    """Those that the process is pinned to, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, *map(_quota, set(_control_groups()))))
