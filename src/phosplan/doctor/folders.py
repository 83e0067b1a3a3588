"""Checks that the cases can be found, and that the output folder can do all that publishing a run needs."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from phosplan.doctor.findings import Finding, Verdict
from phosplan.flows.cases import find_weekly_cases
from phosplan.tasks.output_folder import lock_file, try_link
from phosplan.tasks.problems import InvalidInput

_WRITTEN = (
    *("runs", "runs/*", "latest", "explanations", "scenarios", "releases", "board.sqlite", "*.log"),
    *(".lock", ".staging", ".serve", ".jobs", ".uploads"),
)
_LOW_BYTES, _TOO_FEW_BYTES = 2 * 10**9, 10**8
_NETWORK_FILE_SYSTEMS = {
    *("nfs", "nfs4", "cifs", "smb3", "smbfs", "afpfs", "afs", "9p", "virtiofs", "ceph", "glusterfs", "lustre", "gpfs"),
    *("beegfs", "davfs", "webdav", "sshfs", "s3fs", "gcsfuse", "blobfuse", "blobfuse2", "rclone"),
}


def check_cases(cases: Path | None) -> Iterator[Finding]:
    """Say which planners have a case that this account can read. `phosplan validate` checks what is in them."""
    if cases is None:
        yield Finding("cases", Verdict.UNKNOWN, "No folder of cases was named.", "Give --cases, as for serve.")
        return
    try:
        found = find_weekly_cases(cases)
    except InvalidInput:
        advice = "Name each case after its planner. `phosplan init` writes one."
        yield Finding("cases", Verdict.FAILED, f"There is no case in {cases}.", advice)
        return
    files = [file for case in found.cases.values() for file in (case, *case.glob("*"))]
    if unreadable := [file for file in files if not os.access(file, os.R_OK)]:
        yield Finding("cases", Verdict.FAILED, f"{unreadable[0]} cannot be read.", "Let this account read it.")
    elif found.cases:
        yield Finding("cases", Verdict.OK, f"{cases} has a case for {', '.join(found.cases)}.")
    for problem in found.problems:
        verdict = Verdict.FAILED if problem.severity == "error" else Verdict.WARNING
        yield Finding("cases", verdict, f"{problem.file}: {problem.message}", problem.advice or "")


def check_output_folder(out: Path) -> Iterator[Finding]:
    """Try writing, linking and locking in the output folder or, if it is missing, in the nearest folder above it."""
    place = next(each for each in (out, *out.parents) if each.exists())
    try:
        with TemporaryDirectory(prefix=".doctor-", dir=place) as scratch:
            Path(scratch, "file").write_text("phosplan doctor", encoding="utf-8")
            tried = [_check_links(Path(scratch)), _check_locks(Path(scratch))]
    except OSError as error:
        text = f"Nothing can be written in {place}: {error.strerror}."
        yield Finding("output folder", Verdict.FAILED, text, "Give the folder to the account that runs phosplan.")
        yield from (Finding(name, Verdict.UNKNOWN, "It needs a folder to write in.") for name in ("links", "locks"))
    else:
        yield _check_writable(out)
        yield from tried
    yield _check_space(place)
    yield _check_file_system(place.resolve())


def _check_writable(out: Path) -> Finding:
    """Look for what another account has left in the folder, as a run under sudo does."""
    if not out.exists():
        return Finding("output folder", Verdict.WARNING, f"{out} does not exist yet.", "The first run creates it.")
    for path in (path for name in _WRITTEN for path in out.glob(name)):
        if not os.access(path, os.W_OK):
            advice = "Give it to the account that runs phosplan, with chown -R."
            return Finding("output folder", Verdict.FAILED, f"{path} cannot be written.", advice)
    return Finding("output folder", Verdict.OK, f"{out} can be written.")


def _check_links(scratch: Path) -> Finding:
    if try_link(scratch / "link", Path()) and (scratch / "link" / "file").exists():
        return Finding("links", Verdict.OK, "Symbolic links work.")
    text = "Symbolic links do not work here, so latest/PLANNER.txt names the latest run."
    return Finding("links", Verdict.WARNING, text, "In BI, use the macro `latest` of views.sql.")


def _check_locks(scratch: Path) -> Finding:
    advice = "Runs could overwrite each other. Use a local disk, or mount the share with locks."
    try:
        with lock_file(scratch / "lock", wait=False):
            with suppress(BlockingIOError), lock_file(scratch / "lock", wait=False):
                return Finding("locks", Verdict.FAILED, "One lock could be taken twice.", advice)
            return Finding("locks", Verdict.OK, "A lock keeps out a second writer on this machine.")
    except OSError as error:
        return Finding("locks", Verdict.FAILED, f"A file cannot be locked: {error.strerror}.", advice)


def _check_space(place: Path) -> Finding:
    free = shutil.disk_usage(place).free
    text = f"{free / 10**9:,.2f} GB are free."
    if free >= _LOW_BYTES:
        return Finding("free space", Verdict.OK, text)
    verdict = Verdict.FAILED if free < _TOO_FEW_BYTES else Verdict.WARNING
    return Finding("free space", verdict, text, "Remove old runs with `phosplan prune`, or enlarge the disk.")


def _check_file_system(place: Path) -> Finding:
    mounts = [mount for mount in psutil.disk_partitions(all=True) if place.is_relative_to(mount.mountpoint)]
    if not mounts:
        return Finding("file system", Verdict.UNKNOWN, f"No mounted file system is listed for {place}.")
    # Of two that are mounted at one place, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    if mount.fstype.removeprefix("fuse.") in _NETWORK_FILE_SYSTEMS or "remote" in mount.opts.split(","):
        text = f"It is a network file system ({mount.fstype}). Locks between machines are not checked."
        advice = "Run the board on one machine only, or keep its records in PostgreSQL."
        return Finding("file system", Verdict.WARNING, text, advice)
    if mount.fstype in ("tmpfs", "ramfs"):
        return Finding("file system", Verdict.WARNING, "It is in memory, so a restart loses all plans.", "Use a disk.")
    return Finding("file system", Verdict.OK, f"It is {mount.fstype}, which is not a known network file system.")
