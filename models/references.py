"""Lets kernels pass a named tuple of arrays as one pointer.

Numba passes it as all the words of all its arrays, which can take most of the time to compile and to call.
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numba.core.cgutils
import numba.core.codegen
import numba.core.compiler
import numba.core.typing.templates
import numba.extending

Arrays = TypeVar("Arrays")

# Numba's extension API has no type hints.
_numba: Any = numba
_extending, _utilities = _numba.extending, _numba.core.cgutils


class _Reference(_numba.types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


class _Model(_extending.models.PrimitiveModel):  # type: ignore[misc, name-defined]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _Members(_numba.core.typing.templates.AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


def _load_member(_: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(_utilities.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))


def _refer(typing_context: Any, target: Any) -> Any:
    def store(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return _utilities.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), store


class _Unfinished(_numba.core.codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only linked into an entry, which optimises all of it once, and makes the machine code."""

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


class CalleeCompiler(_numba.core.compiler.Compiler):  # type: ignore[misc]
    """Numba would compile a callee again within each of its callers, and theirs, which takes minutes for deep calls."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if any(isinstance(argument, _Reference) for argument in self.state.args):
            self.state.library = _Unfinished(self.state.targetctx.codegen(), "callee")


class KernelCompiler(CalleeCompiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.state.library is not None:
            self.state.flags.forceinline = False  # which it would inherit from an inlined caller


_extending.register_model(_Reference)(_Model)
_extending.infer_getattr(_Members)
_extending.lower_getattr_generic(_Reference)(_load_member)

if TYPE_CHECKING:

    def by_reference(arrays: Arrays) -> Arrays:
        """Valid until the kernel that calls this returns."""
        return arrays

else:
    by_reference = _extending.intrinsic(_refer)
