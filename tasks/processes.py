"""Starts and ends child processes, on systems with process groups and on those without, such as Windows."""

import os
import signal
import subprocess
from contextlib import suppress
from typing import Any

import psutil

# A system that has process groups can also hand open files and sockets to a child.
HAS_PROCESS_GROUPS = hasattr(os, "killpg")
_INTERRUPT_SECONDS = 5


def detached_options(*descriptors: int) -> dict[str, Any]:
    """Return the options of `Popen` for a child in a group of its own, which inherits these descriptors if it can."""
    return {"start_new_session": True, "pass_fds": descriptors} if HAS_PROCESS_GROUPS else {}


def end_process(process: subprocess.Popen[bytes], wait_seconds: float) -> None:
    """Give a detached child some time to end. Then interrupt it and its own children, and kill them if that fails."""
    if _ends_within(process, wait_seconds):
        return
    if HAS_PROCESS_GROUPS:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
            if not _ends_within(process, _INTERRUPT_SECONDS):
                os.killpg(process.pid, signal.SIGKILL)
    else:
        _kill_family(process)
    process.wait()


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _kill_family(process: subprocess.Popen[bytes]) -> None:
    descendants = []
    with suppress(psutil.NoSuchProcess):
        descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for descendant in descendants:
        with suppress(psutil.NoSuchProcess):
            descendant.kill()
