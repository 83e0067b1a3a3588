"""Puts off the import of a slow module that a library imports at its start, but seldom uses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class _DeferredModule(ModuleType):
    """Stands for a module, and imports it when one of its members is first asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__path__", "__all__", "__version__"):
            raise AttributeError(name)  # tools that look at every module ask for such names
        self.withdraw()
        return getattr(import_module(self.__name__), name)

    def withdraw(self) -> None:
        """Let later imports find the real module."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def defer_imports(*names: str) -> Iterator[None]:
    """Give whatever imports these modules within the block a stand-in, which imports the module at its first use.

    Unlike `importlib.util.LazyLoader`, it leaves nothing in `sys.modules`, so the caller's own imports are as ever.
    """
    deferred = [_DeferredModule(name) for name in names if name not in sys.modules]
    sys.modules.update({module.__name__: module for module in deferred})
    try:
        yield
    finally:
        for module in deferred:
            module.withdraw()
