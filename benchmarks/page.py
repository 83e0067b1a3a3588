"""Writes sections into the page of benchmarks, each between its two marks. The prose around them stays."""

import platform
import re
from datetime import date
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.section import MET, MISSED
from phosplan.models.core.cores import usable_cores

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def with_section(page: str, name: str, text: str, machine: str) -> str:
    """Return the page with one section replaced, and with the list of misses made anew from all sections.

    The section ends with its day. It names its machine only if that is not the one that the page states.
    """
    elsewhere = "" if machine == _section(page, "machine") else f", with {machine}"
    page = _replace(_replace(page, name, f"{text}\n\n<sub>Measured on {date.today()}{elsewhere}</sub>"), "misses", "")
    met = re.findall(f"^- {re.escape(MET)} ", page, re.MULTILINE)
    misses = re.findall(rf"^- {re.escape(MISSED)} (.*?\.)(?: Measured: .*)?$", page, re.MULTILINE)
    count = f"{len(met)} of the {len(met) + len(misses)} targets below are met."
    lines = [f"{count} These are missed:", "", *(f"- {aim}" for aim in misses)] if misses else [count]
    return _replace(page, "misses", "\n".join(lines))


def with_machine(page: str, machine: str) -> str:
    """Return the page with this as its machine. The sections that were measured on the one before now name that."""
    before = _section(page, "machine")
    if machine != before:
        page = re.sub(r"(<sub>Measured on [\d-]+)</sub>", lambda found: f"{found[1]}, with {before}</sub>", page)
    return _replace(page.replace(f", with {machine}</sub>", "</sub>"), "machine", machine)


def describe_machine() -> str:
    """Return the hardware and the versions that a figure depends on."""
    processors = Path("/proc/cpuinfo")  # only Linux has it
    models = re.findall(r"model name\s*: (.*)", processors.read_text()) if processors.exists() else []
    model = models[0] if models else platform.machine()
    machine = f"{usable_cores()} cores of {model}, {psutil.virtual_memory().total / 2**30:.0f} GB"
    return f"{machine}; Python {platform.python_version()}, HiGHS {version('highspy')}, Numba {version('numba')}."


def _split(page: str, name: str) -> tuple[str, str, str]:
    """Return the page up to the end of a section's first mark, the section, and the page from its second mark on."""
    before, opening, rest = page.partition(f"<!-- {name} -->")
    text, closing, after = rest.partition(f"<!-- end of {name} -->")
    if not closing:
        raise ValueError(f"The page has no place for {name}.")
    return before + opening, text.strip(), closing + after


def _section(page: str, name: str) -> str:
    return _split(page, name)[1]


def _replace(page: str, name: str, text: str) -> str:
    before, _, after = _split(page, name)
    return f"{before}\n{text}\n{after}"
