"""Reduces the time that Python's garbage collector takes."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """Make the garbage collector run rarely from now on, and skip the existing objects at exit.

    Call it only in a process that phosplan owns. Scanning the libraries' objects would take a third of the start-up
    time.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def pause_collection() -> Iterator[None]:
    """Turn the garbage collector off for a block, or for a function that this decorates.

    It is for work that makes very many objects and no garbage cycles, where the collector takes half of the time.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
