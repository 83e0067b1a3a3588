"""Compiles kernels with Numba, and keeps the machine code from run to run."""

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
from numba.core import event
from numba.core.caching import UserProvidedCacheLocator

from phosplan.models.references import CalleeCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
# A row of a structured array. Kernels read its fields as attributes, and pass it by reference.
Record = Any
Records = Any
# An entry, and arguments of the types that it will be called with.
Call = tuple[Any, tuple[object, ...]]

# Numba's type hints leave out these options, and its settings.
_njit: Any = numba.njit
_config: Any = numba.config
# Kernels allocate nothing, so they can do without reference counts, which would take most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE = _OPTIONS | {"no_cpython_wrapper": True}
_NOTICE = "Compiling the search, outside the time limit. Later runs skip this, if ~/.cache can be written."


def kernel(function: Function) -> Function:
    """For a function that only other kernels call."""
    return cast(Function, _njit(pipeline_class=KernelCompiler, **_CALLEE)(function))


def inlined(function: Function) -> Function:
    """For a kernel so short that passing its arrays would cost more than its work."""
    return cast(Function, _njit(pipeline_class=CalleeCompiler, forceinline=True, **_CALLEE)(function))


def entry(function: Function) -> Function:
    """For a kernel that Python calls. What it uses is in its folder, this file, or its planner's problem.py."""
    folder, before = _cache_folder(Path(getfile(function)).parent), (_config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES)
    _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = str(folder), f"{__name__}.{_AnyInstallation.__name__}"
    try:
        return cast(Function, _njit(nogil=True, cache=folder is not None, **_OPTIONS)(function))
    finally:
        _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = before


def warm_up(calls: Iterable[Call], on_notice: Callable[[str], None]) -> float:
    """Loads or compiles what such calls need, and tells the user if they have to wait. Gives the seconds compiled."""
    started, announcer = monotonic(), _Announcer(on_notice)
    with event.install_listener("numba:compile", announcer):
        for function, arguments in calls:
            function.compile(tuple(map(numba.typeof, arguments)))
    return monotonic() - started if announcer.told else 0.0


def fields(**types: str) -> np.dtype[np.void]:
    return np.dtype(list(types.items()), align=True)


class _Announcer(event.Listener):
    def __init__(self, on_notice: Callable[[str], None]) -> None:
        self._on_notice, self.told = on_notice, False

    def on_start(self, _: object) -> None:
        if not self.told:
            self.told = True
            self._on_notice(_NOTICE)

    def on_end(self, _: object) -> None:
        pass


class _AnyInstallation(UserProvidedCacheLocator):
    """Numba keeps a cache for each path of a source file, so every new environment would compile again."""

    @classmethod
    def get_suitable_cache_subpath(cls, _: str) -> str:
        return f"numba-{numba.__version__}"


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Named by the sources, since Numba does not see a change in a callee's file. None if it cannot be written."""
    files = (
        Path(__file__),
        Path(__file__).with_name("references.py"),
        *sources.parent.glob("problem.py"),
        *sorted(sources.glob("*.py")),
    )
    digest = sha256(b"".join(file.read_bytes() for file in files))
    try:
        root = _config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root) / "phosplan" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@inlined
def uniform(owner: Record) -> float:
    """From 0 up to 1, by xorshift on the owner's field `random`, so that threads share no generator."""
    bits = owner.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    owner.random = bits
    fraction: float = (bits >> np.uint64(11)) * 2.0**-53
    return fraction


@inlined
def below(owner: Record, count: int) -> int:
    return int(uniform(owner) * count)
