"""All the code that extends Numba's compiler or uses its private options. No other file may import `numba.core`.

It does four things:

- `by_reference` lets kernels pass a named tuple of arrays as one pointer. Numba would pass every word of every array,
  which can take most of the time to compile and to call.
- `_CalleeCompiler` keeps Numba from optimising a function again within each of its callers.
- `_SharedCacheLocator` lets all installations on a machine share one cache of machine code.
- `jit_callee` and `jit_entry` turn off reference counting, and the wrappers that a kernel does not need.

None of this is a stable interface of Numba, so pyproject.toml holds it to one minor version. To upgrade it:

1. Raise the limit in pyproject.toml, and the versions of numba and llvmlite in constraints.txt.
2. Compare the new sources with what is overridden here: `JITCodeLibrary` in numba/core/codegen.py, the `state` of
   `Compiler` in numba/core/compiler.py, `UserProvidedCacheLocator` in numba/core/caching.py, and the options in
   `_OPTIONS` and `_CALLEE_OPTIONS`. Python does not complain if an overridden private method has been renamed.
3. Run `make test` with NUMBA_CACHE_DIR set to an empty folder, so that everything is compiled anew.
4. Time the first run of lines, mixers and campaigns. Each compiles for about half a minute. If that takes minutes,
   `_UnoptimisedLibrary` no longer has any effect.
5. Run `make bench`, and compare the mixers and campaigns figures with docs/benchmarks.md.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numba.core.caching
import numba.core.cgutils
import numba.core.codegen
import numba.core.compiler
import numba.core.event
import numba.core.typing.templates
import numba.extending

Arrays = TypeVar("Arrays")

# Numba's extension API has no type hints.
_numba: Any = numba
_extending, _utilities = _numba.extending, _numba.core.cgutils

# Kernels allocate nothing, so they can do without reference counts, which would take most of their time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True}


def jit_callee(function: Callable[..., Any], *, inline: bool) -> Any:
    """Compile a function that Python cannot call, either into its callers or as a call of its own."""
    if inline:
        return _numba.njit(pipeline_class=_CalleeCompiler, forceinline=True, **_CALLEE_OPTIONS)(function)
    return _numba.njit(pipeline_class=_NeverInlinedCompiler, **_CALLEE_OPTIONS)(function)


def jit_entry(function: Callable[..., Any], cache_folder: Path | None) -> Any:
    """Compile a function that Python calls without the GIL, and cache it in this folder if one is given."""
    config = _numba.config
    before = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(cache_folder), f"{__name__}.{_SharedCacheLocator.__name__}"
    try:
        return _numba.njit(nogil=True, cache=cache_folder is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = before


def configured_cache_folder() -> str:
    """Return the value of NUMBA_CACHE_DIR as Numba has read it, which is empty if it is not set."""
    return str(_numba.config.CACHE_DIR)


class _SharedCacheLocator(numba.core.caching.UserProvidedCacheLocator):
    """Leaves the source file's path out of the cache's name. With it, every new environment would compile again."""

    @classmethod
    def get_suitable_cache_subpath(cls, _: str) -> str:
        return f"numba-{numba.__version__}"


class CompilationWatcher(numba.core.event.Listener):
    """Notices when Numba starts to compile, which it does not do for code that it loads from the cache."""

    def __init__(self, on_first_compilation: Callable[[], None]) -> None:
        self._on_first_compilation, self.has_compiled = on_first_compilation, False

    def on_start(self, _: object) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            self._on_first_compilation()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def watch_compilation(on_first_compilation: Callable[[], None]) -> Iterator[CompilationWatcher]:
    """Call a function once if anything is compiled within the block."""
    watcher = CompilationWatcher(on_first_compilation)
    with numba.core.event.install_listener("numba:compile", watcher):
        yield watcher


class _Reference(_numba.types.Type):  # type: ignore[misc]
    """The Numba type of a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


class _ReferenceModel(_extending.models.PrimitiveModel):  # type: ignore[misc, name-defined]
    """Tells Numba that a reference is one pointer in machine code."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _ReferenceMembers(_numba.core.typing.templates.AttributeTemplate):  # type: ignore[misc]
    """Gives a reference the attributes of the tuple that it points to."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


def _load_member(_: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(_utilities.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))


def _take_reference(typing_context: Any, target: Any) -> Any:
    def store(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _utilities.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), store


class _UnoptimisedLibrary(_numba.core.codegen.JITCodeLibrary):  # type: ignore[misc]
    """Holds code that is only linked into an entry kernel, which then optimises all of it once."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)

    def add_llvm_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and not any(b"alwaysinline" in each for each in function.attributes):
                function.add_function_attribute("noinline")
        super().add_llvm_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CalleeCompiler(_numba.core.compiler.Compiler):  # type: ignore[misc]
    """Leaves a function that takes a reference unoptimised until an entry kernel links it.

    Numba would optimise it again within each of its callers, and theirs, which takes minutes for deep calls.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if any(isinstance(argument, _Reference) for argument in self.state.args):
            self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), "callee")


class _NeverInlinedCompiler(_CalleeCompiler):
    """Compiles like `_CalleeCompiler`, and keeps the function a call of its own."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.state.library is not None:
            self.state.flags.forceinline = False  # which it would inherit from an inlined caller


_extending.register_model(_Reference)(_ReferenceModel)
_extending.infer_getattr(_ReferenceMembers)
_extending.lower_getattr_generic(_Reference)(_load_member)

if TYPE_CHECKING:

    def by_reference(arrays: Arrays) -> Arrays:
        """Return a pointer to a named tuple of arrays, which is valid until the calling kernel returns."""
        return arrays

else:
    by_reference = _extending.intrinsic(_take_reference)
