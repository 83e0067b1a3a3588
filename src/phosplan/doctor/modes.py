"""Checks who can read the plans and the secrets."""

import os
import shlex
import stat
from collections.abc import Iterator
from pathlib import Path

from phosplan.doctor.findings import Finding, Verdict
from phosplan.doctor.prefect_state import find_prefect_home
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.file_modes import READERS_VARIABLE, readers_group

_PRIVATE = ("board.sqlite*", "*.log", "*.log.*", ".uploads", ".jobs/*")
_NO_MODES = "This system has no file modes, and its access lists are not checked."


def check_readers(out: Path) -> Iterator[Finding]:
    """Say who can read the plans, and whether the group of readers is among them."""
    if os.name != "posix":
        yield Finding("readers", Verdict.UNKNOWN, _NO_MODES, "Look at the folder's security settings.")
        return
    try:
        group = readers_group()
    except PhosplanError as error:
        yield Finding("readers", Verdict.FAILED, str(error), "Create the group. Until then every run fails.")
        return
    if group is not None and os.geteuid() != 0 and group not in (os.getegid(), *os.getgroups()):
        text = f"This account is not in the group of {READERS_VARIABLE}, so every run fails."
        yield Finding("readers", Verdict.FAILED, text, "Add it with usermod --append --groups.")
    elif not out.exists():
        yield Finding("readers", Verdict.UNKNOWN, f"{out} does not exist yet.", "Check again after the first run.")
    else:
        yield _check_gate(out)
        if group is not None:
            yield _check_group(out, group)


def check_secrets(out: Path) -> Iterator[Finding]:
    """Look for passwords' hashes, uploads, logs and Prefect's state that other accounts can read."""
    if os.name != "posix":
        yield Finding("secrets", Verdict.UNKNOWN, _NO_MODES, "Look at the folder's security settings.")
        return
    if out.exists():
        next(out.iterdir(), None)  # this raises if the folder is closed, where glob would find nothing
    paths = [*(each for name in _PRIVATE for each in out.glob(name)), find_prefect_home()]
    exposed = [path for path in paths if path.exists() and path.stat().st_mode & 0o077]
    for path in exposed:
        text = f"{path} is not for its owner alone: its mode is {stat.S_IMODE(path.stat().st_mode):o}."
        yield Finding("secrets", Verdict.WARNING, text, f"Run: chmod go= {shlex.quote(str(path))}")
    if not exposed:
        yield Finding("secrets", Verdict.OK, "No database, upload or log of the site is open to other accounts.")


def _check_gate(out: Path) -> Finding:
    mode = stat.S_IMODE(out.stat().st_mode)
    advice = f"Name BI's group with --readers if it needs them, and run: chmod o= {shlex.quote(str(out))}"
    if mode & 0o002:
        return Finding("readers", Verdict.FAILED, f"Every account can replace the plans: the mode is {mode:o}.", advice)
    if mode & 0o001:
        text = f"The output folder lets every account in to read the plans: its mode is {mode:o}."
        return Finding("readers", Verdict.WARNING, text, advice)
    who = "its owner, its group and those on its ACL" if mode & 0o010 else "its owner"
    return Finding("readers", Verdict.OK, f"Only {who} can enter the output folder.")


def _check_group(out: Path, group: int) -> Finding:
    name = os.environ[READERS_VARIABLE]
    published = (*out.glob("runs"), *out.glob("runs/*"), *out.glob("runs/*/*"), *out.glob("runs/*/*/runs.parquet"))
    rights = dict.fromkeys([*reversed(out.resolve().parents), out], os.X_OK)
    rights |= {path: os.R_OK | (os.X_OK if path.is_dir() else 0) for path in published}
    for path, needed in rights.items():
        status = path.stat()
        granted = status.st_mode >> 3 if status.st_gid == group else status.st_mode
        if granted & needed != needed:
            advice = "Unless an ACL lets it in, give it to that group with chgrp and chmod g+rX."
            return Finding("readers", Verdict.WARNING, f"The mode of {path} keeps the group {name} out.", advice)
    return Finding("readers", Verdict.OK, f"The group {name} can read every run.")
