"""Keeps Python's garbage collector out of the way."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """For a process of our own. Looking over the objects of its libraries would take a third of its start."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def pause_collection() -> Iterator[None]:
    """For work that makes very many objects and no garbage cycles, where the collector takes half of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
