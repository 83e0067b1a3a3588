"""Finds and ends the processes of a `serve`, also after it was killed.

Flow runs and the board's jobs start sessions of their own, so neither a process group nor the tree of parents holds
them all. They do all inherit a variable, which names the `serve` that they come from.
"""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from phosplan.flows.environment import SERVED_BY

# A worker gives this variable to the processes of each flow run.
FLOW_RUN_VARIABLE = "PREFECT__FLOW_RUN_ID"
_KILL_SECONDS = 10


def new_mark(out: Path) -> str:
    """Return the variable's value for one start of `serve` on this output folder."""
    return f"{secrets.token_hex(8)} {out.resolve()}"


def kill_left_over(out: Path) -> None:
    """Kill what an earlier `serve` of this output folder has left. The caller has made sure that none is running."""
    kill_processes(lambda variables: variables.get(SERVED_BY, "").partition(" ")[2] == str(out.resolve()))


def kill_processes(matches: Callable[[Mapping[str, str]], bool]) -> None:
    """Kill the processes whose variables match, and any that they start meanwhile, and wait until they have ended."""
    deadline, killed = time.monotonic() + _KILL_SECONDS, set[psutil.Process]()
    while time.monotonic() < deadline:
        for process in (process for process, variables in list_processes() if matches(variables)):
            killed.add(process)
            with suppress(psutil.Error):
                process.kill()
        if not (killed := set(filter(_is_alive, killed))):
            return
        time.sleep(0.05)


def list_processes() -> Iterator[tuple[psutil.Process, dict[str, str]]]:
    """Yield each other process whose variables this account may read, with those variables."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid():
                yield process, process.environ()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


@contextmanager
def guard_against_orphans(mark: str) -> Iterator[None]:
    """Run a small process that kills all those with this mark when the block ends, or when this process is killed."""
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(
        command,
        env=os.environ | {SERVED_BY: mark},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    ):
        yield


if __name__ == "__main__":
    sys.stdin.read()  # the pipe closes however `serve` ends
    kill_processes(lambda variables: variables.get(SERVED_BY) == os.environ[SERVED_BY])
