"""Decides who may read the output folder, and what is published in it.

The output folder itself is the gate. A new one is private, and one that exists keeps its mode, since BI may rely on it.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from phosplan.models.core.errors import PhosplanError

READERS_VARIABLE = "PHOSPLAN_READERS"
# What BI reads. All else in the output folder, such as the board's database, stays with its owner.
PUBLISHED = ("runs", "latest", "explanations", "scenarios", "releases", "views.sql")


def create_output_folder(out: Path) -> None:
    """Create the output folder, and any that are missing above it, for their owner and the group of readers alone.

    A folder that is still private when a group of readers is first named is opened to it, with all its earlier runs.
    """
    group = readers_group()
    for folder in reversed([each for each in (out, *out.parents) if not each.exists()]):
        folder.mkdir(mode=0o700, exist_ok=True)
        if group is not None:
            _give_to_group(folder, group)
    if group is not None and not out.stat().st_mode & 0o077:
        for path in (each for name in PUBLISHED for each in _walk(out / name)):
            _give_to_group(path, group)
        _give_to_group(out, group)


def create_folder(out: Path, folder: Path) -> None:
    """Create a folder inside the output folder, and any that are missing above it, for those who may read the plans."""
    for each in reversed([each for each in (folder, *folder.parents) if not each.exists()]):
        each.mkdir(exist_ok=True)
        share(out, each)


def share(out: Path, top: Path) -> None:
    """Let those who may read the output folder read this new file, or this new folder with all that is in it."""
    group, gate = readers_group(), out.stat().st_mode
    for path in _walk(top):
        if group is not None:
            _give_to_group(path, group)
            continue
        before = stat.S_IMODE(path.stat().st_mode)
        # Whoever is let into the folder, by its group or its ACL too, may be reading the files in it as "other".
        mode = before & ~(0o002 if gate & 0o011 else 0o007)
        if gate & stat.S_ISGID and gate & stat.S_IXGRP:
            mode |= 0o050 if path.is_dir() else 0o040
        if mode != before:
            with suppress(OSError):  # some shares fix the modes when they are mounted
                path.chmod(mode)


def readers_group() -> int | None:
    """Return the id of the system group that PHOSPLAN_READERS names, or None if it is not set."""
    if not (name := os.environ.get(READERS_VARIABLE)):
        return None
    try:
        import grp

        return int(name) if name.isdecimal() else grp.getgrnam(name).gr_gid
    except ImportError:
        raise PhosplanError(f"This system has no groups for {READERS_VARIABLE}. Share the folder instead.") from None
    except KeyError:
        raise PhosplanError(f"{READERS_VARIABLE} names the group '{name}', which does not exist.") from None


def _give_to_group(path: Path, group: int) -> None:
    """Let this group read a file or a folder, and nobody else but its owner."""
    try:
        os.chown(path, -1, group)
        path.chmod(0o750 if path.is_dir() else 0o640)
    except PermissionError:
        raise PhosplanError(
            f"{path} cannot be given to the group '{os.environ[READERS_VARIABLE]}' of {READERS_VARIABLE}. "
            "The account that runs phosplan must own it, and be a member of that group."
        ) from None


def _walk(top: Path) -> Iterator[Path]:
    """Yield a path, if it exists, and all that is under it. Links are neither yielded nor followed."""
    if top.exists() and not top.is_symlink():
        yield top
        for child in top.iterdir() if top.is_dir() else ():
            yield from _walk(child)
