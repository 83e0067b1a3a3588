"""Runs a command, and measures its time and memory."""

import json
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import Any

import psutil

PHOSPLAN = (sys.executable, "-m", "phosplan")
Summary = dict[str, Any]


@dataclass(frozen=True)
class Measured:
    output: str
    status: int
    seconds: float
    megabytes: float  # the peak resident memory of the command and all its children together


def measure(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Measured:
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        started, peak = time.monotonic(), 0
        process = psutil.Popen(command, stdout=output, stderr=errors, env=environment, stdin=subprocess.DEVNULL)
        while (status := process.poll()) is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        seconds = time.monotonic() - started
        output.seek(0)
        errors.seek(0)
        if not (text := output.read()):
            raise RuntimeError(f"{' '.join(command)} printed nothing:\n{errors.read()}")
        return Measured(text, status, seconds, peak / 2**20)


def summary_of(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Summary:
    """The JSON object that it prints, with its `megabytes` and the `seconds` of the whole command."""
    run = measure(command, environment)
    return json.loads(run.output) | {"megabytes": run.megabytes, "seconds": run.seconds}
