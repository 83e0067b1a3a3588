"""Runs a command, and measures it."""

import argparse
import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil

from phosplan.models.solving import gap_text, relative_gap

PHOSPLAN = (sys.executable, "-m", "phosplan")
COLUMNS = ("Case", "Method", "Limit", "Status", "Objective", "Bound", "Gap", "Solve", "Memory")
SEEDS = (0, 1, 2)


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


def local_run(
    planner: str, case: Path, scratch: Path, limit: int, seed: int = 0, solver: str = "highs", **settings: object
) -> list[str]:
    options = ["--solver", solver, "--time-limit", str(limit), "--seed", str(seed), "--out", str(scratch / "out")]
    options += [f"--set={name}={value}" for name, value in settings.items()]
    return [*PHOSPLAN, "run", planner, str(case), *options, "--json", "--local"]


def summary_of(command: Sequence[str]) -> dict[str, Any]:
    """The JSON object that it prints, and its `megabytes`."""
    run = measure(command)
    return json.loads(run.output) | {"megabytes": run.megabytes}


def figure(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}"


def print_run(case: str, method: str, limit: int, command: Sequence[str]) -> dict[str, Any]:
    """A row under COLUMNS."""
    summary = summary_of(command)
    values = (figure(summary["objective"]), figure(summary["bound"]))
    gap = relative_gap(summary["objective"], summary["bound"])
    used = (f"{summary['solve_seconds']:.1f} s", f"{summary['megabytes']:,.0f} MB")
    print_row(case, method, f"{limit} s", summary["status"], *values, "" if gap is None else gap_text(gap), *used)
    return summary


def value_of(summary: dict[str, Any]) -> str:
    return figure(summary["objective"]) + (", proven" if summary["status"] == "optimal" else "")


def public_files(planner: str, data: Path | None, scratch: Path) -> Iterator[tuple[Path, Path, dict[str, str]]]:
    """Each file, its case, and its row of best_known.csv."""
    if data is None:
        print("\nThe public cases are left out. See docs/benchmarks.md for where to get them, and give --data.")
        return
    for known in csv.DictReader((data / "public" / "best_known.csv").read_text().splitlines()):
        if known["planner"] == planner:
            source = data / "public" / known["file"]
            subprocess.run([sys.executable, data / "public" / "to_case.py", source, scratch / source.stem], check=True)
            yield source, scratch / source.stem, known


def run_parts(
    parts: Mapping[str, Callable[[Path | None, Path], None]], compile_kernels: Callable[[Path], object]
) -> None:
    """The kernels are compiled first, so that the compiler's memory is not charged to the first case."""
    parser = argparse.ArgumentParser(description=sys.modules["__main__"].__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--data", type=Path, help="a folder with cases/ and public/; see docs/benchmarks.md")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch))
        for name in [arguments.only] if arguments.only else parts:
            parts[name](arguments.data, Path(scratch))
