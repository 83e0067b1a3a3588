"""Counts the processor cores that this process may use, on any operating system."""

import math
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def usable_cores() -> int:
    """Return how many cores this process may keep busy, which is at least 1.

    That is the least of the machine's cores, those to which the process is bound, and the quota of its container or
    service. A quota of 1.5 cores counts as 2.
    """
    limits = [os.cpu_count() or 1, *read_cpu_quotas(Path("/"))]
    with suppress(AttributeError, psutil.Error):  # macOS binds no process to cores
        limits.append(len(psutil.Process().cpu_affinity()))
    return max(min(limits), 1)


def read_cpu_quotas(root: Path) -> list[int]:
    """Return the quotas, in cores, of this process's Linux control groups and of all groups above them.

    `root` is the folder that holds `proc` and `sys`. Other systems have neither, and so no quota.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
    quotas = []
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # A container may see its own group as the top one, whatever the group's name.
        path = PurePosixPath(group.lstrip("/"))
        quotas += [_read_quota(root / "sys/fs/cgroup" / controllers / each) for each in (path, *path.parents)]
    return [quota for quota in quotas if quota > 0]


def _read_quota(group: Path) -> int:
    """Return a control group's quota in cores, or 0 if it has none. Versions 2 and 1 keep it in different files."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = " ".join((group / file).read_text(encoding="ascii") for file in files).split()
            return max(math.ceil(int(quota) / int(period)), 0)
    return 0
