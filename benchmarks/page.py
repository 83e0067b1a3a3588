"""Writes sections into the page of benchmarks, each between its two marks. The prose around them stays."""

import platform
import re
from datetime import date
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.section import MET, MISSED, heading, row
from phosplan.models.core.cores import usable_cores

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def with_section(page: str, name: str, text: str) -> str:
    """Return the page with one section replaced, and with the list of misses made anew from all sections."""
    page = _between(_between(page, name, text), "misses", "")
    verdicts = re.findall(rf"^\| (.*) \| ({re.escape(MET)}|{re.escape(MISSED)}) \|$", page, re.MULTILINE)
    misses = [row(target) for target, verdict in verdicts if verdict == MISSED]
    count = f"{len(verdicts) - len(misses)} of the {len(verdicts)} targets below are met."
    lines = [f"{count} These are missed:", *heading("Target", "Measured"), *misses] if misses else [count]
    return _between(page, "misses", "\n".join(lines))


def describe_machine() -> str:
    """Return the line under each table, which gives the day, the hardware and the versions."""
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    machine = f"{usable_cores()} cores of {models[0]}, {psutil.virtual_memory().total / 2**30:.0f} GB"
    software = f"Python {platform.python_version()}, HiGHS {version('highspy')}, Numba {version('numba')}"
    return f"<sub>{date.today()}; {machine}; {software}</sub>"


def _between(page: str, name: str, text: str) -> str:
    before, opening, rest = page.partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(f"<!-- end of {name} -->")
    if not closing:
        raise ValueError(f"The page has no place for {name}.")
    return f"{before}{opening}\n{text}\n{closing}{after}"
