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
    """What a command printed and its exit status, with the time and the memory that it took."""

    output: str
    status: int
    seconds: float
    megabytes: float  # the peak resident memory of the command and all its children together


def measure(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Measured:
    """Run a command to its end, and sample its memory ten times a second."""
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


def measure_json_command(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Summary:
    """Run a command, and return the JSON object that it prints, with its `megabytes` and `seconds` added."""
    run = measure(command, environment)
    return json.loads(run.output) | {"megabytes": run.megabytes, "seconds": run.seconds}
