"""Runs a command, and measures it."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile

import psutil


@dataclass(frozen=True)
class Measured:
    output: str
    seconds: float
    megabytes: float  # the peak resident memory of the command and all its children together


def measure(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Measured:
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        started, peak = time.monotonic(), 0
        process = psutil.Popen(command, stdout=output, stderr=errors, env=environment)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        seconds = time.monotonic() - started
        output.seek(0)
        errors.seek(0)
        if not (text := output.read()):
            raise RuntimeError(f"{' '.join(command)} printed nothing:\n{errors.read()}")
        return Measured(text, seconds, peak / 2**20)


def print_heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
