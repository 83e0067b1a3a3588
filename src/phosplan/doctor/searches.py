"""Checks that the planners' compiled searches are in the cache, without compiling any."""

import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from phosplan.doctor.findings import Finding, Verdict
from phosplan.models.registry import PLANNERS


def check_searches() -> Iterator[Finding]:
    """Say of each planner that has a compiled search whether its next run must compile it."""
    for planner in PLANNERS:
        if kernels := _list_entry_kernels(f"phosplan.models.{planner}.search"):
            yield _check_search(planner, kernels)


def _list_entry_kernels(package: str) -> list[Any]:
    """Return the compiled functions of a package that Python calls, which are the ones that are cached."""
    folders = getattr(import_module(package), "__path__", [])
    modules = [import_module(f"{package}.{module.name}") for module in iter_modules(folders)]
    members = [member for module in modules for member in vars(module).values()]
    return [member for member in members if getattr(member, "targetoptions", {}).get("nogil")]


def _check_search(planner: str, kernels: list[Any]) -> Finding:
    check = f"search of {planner}"
    if any(kernel.stats.cache_path is None for kernel in kernels):
        text = "Its cache cannot be written, so every run compiles it again."
        return Finding(check, Verdict.WARNING, text, "Set NUMBA_CACHE_DIR to a folder that this account can write.")
    missing = [kernel for kernel in kernels if not _is_cached(kernel)]
    if not missing:
        return Finding(check, Verdict.OK, f"Its compiled code is in {kernels[0].stats.cache_path}.")
    advice = "The first run that needs it compiles it, outside its time limit."
    if len(missing) == len(kernels):
        return Finding(check, Verdict.WARNING, "It is not compiled yet for this version.", advice)
    names = ", ".join(sorted({kernel.__name__ for kernel in missing}))
    text = f"Part of it is not compiled yet for this version: {names}."
    return Finding(check, Verdict.WARNING, text, f"{advice} A part that your cases do not need stays so, harmlessly.")


def _is_cached(kernel: Any) -> bool:
    """Return whether Numba has stored machine code for this function and this version of Python."""
    module, python = kernel.__module__.rpartition(".")[2], f"py{sys.version_info.major}{sys.version_info.minor}"
    return any(Path(kernel.stats.cache_path).glob(f"{module}.{kernel.__name__}-*.{python}*.nbc"))
