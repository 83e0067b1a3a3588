"""Decorators that compile the searches' inner loops with Numba, and keep the machine code from run to run.

A kernel is a compiled function. It works on NumPy record arrays that Python has allocated, allocates nothing itself,
and holds no lock, so that threads can run kernels on both cores.
"""

import os
from collections.abc import Callable, Iterable
from functools import cache
from hashlib import sha256
from inspect import getfile
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar, cast

import numba
import numpy as np

from phosplan.models.search import numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])
# A row of a structured array. Kernels read its fields as attributes, and pass it by reference.
Record = Any
# A structured array of such rows.
Records = Any
# An entry kernel, and sample arguments of the types that it will be called with.
KernelCall = tuple[Any, tuple[object, ...]]

_NOTICE = "Compiling the search, outside the time limit. Later runs skip this, if ~/.cache can be written."
# The files of this folder whose code ends up in every search.
_SHARED_SOURCES = ("kernels.py", "numba_internals.py", "random_numbers.py")


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba_internals.jit_callee(function, inline=False))


def inline_kernel(function: Function) -> Function:
    """Compile a function into its callers. It suits one so short that passing its arrays costs more than its work."""
    return cast(Function, numba_internals.jit_callee(function, inline=True))


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk.

    The cache is renewed when a file changes in the function's folder, in `_SHARED_SOURCES`, or in its planner's
    problem.py. So the function must use no code and no constant from anywhere else.
    """
    return cast(Function, numba_internals.jit_entry(function, _cache_folder(Path(getfile(function)).parent)))


def compile_kernels(calls: Iterable[KernelCall], on_notice: Callable[[str], None]) -> float:
    """Load or compile the kernels for these calls, and tell the user if they have to wait.

    Returns the seconds that it took if anything was compiled, and otherwise 0.
    """
    started = monotonic()
    with numba_internals.watch_compilation(lambda: on_notice(_NOTICE)) as watcher:
        for function, arguments in calls:
            function.compile(tuple(map(numba.typeof, arguments)))
    return monotonic() - started if watcher.has_compiled else 0.0


def record_dtype(**types: str) -> np.dtype[np.void]:
    """Declare the fields of a record array, as in `record_dtype(start="i4", cost="f8")`."""
    return np.dtype(list(types.items()), align=True)


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Return a folder that is named by a digest of the sources, or None if it cannot be written.

    Numba's own cache would not notice a change in the file of a function that the entry kernel calls.
    """
    files = (
        *map(Path(__file__).with_name, _SHARED_SOURCES),
        *sources.parent.glob("problem.py"),
        *sorted(sources.glob("*.py")),
    )
    digest = sha256(b"".join(file.read_bytes() for file in files))
    try:
        root = numba_internals.configured_cache_folder() or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root) / "phosplan" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
