"""Kernels through numba's private compiler interface, so that LLVM optimises them together, once.

With `njit`, every function is optimised and turned into machine code along with all that it
calls, so the innermost ones are compiled again at each level. Here a kernel is only translated to
LLVM's language; the jitted function that calls it takes in all the translations, and compiles
them in one go. No other module touches that interface.
"""

from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from numba import extending, types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing import templates

from ramsey_est.kernels.machine import MANY_REGISTERS


class _Translation:
    """Stands in for numba's code library, and keeps what it is given instead of compiling it."""

    def __init__(self, name: str) -> None:
        self._library = cpu_target.target_context.codegen().create_library(name)
        self.modules: list[Any] = []
        self.libraries: list[Any] = []
        self.callees: list[_Translation] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._library, name)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and MANY_REGISTERS:
                # Loops over a few entries lose by being unrolled for such wide vectors.
                function.attributes.add("optsize")
        self.modules.append(module)

    def add_linking_library(self, library: Any) -> None:
        self.libraries.append(library)

    def hand_to(self, library: Any) -> None:
        if isinstance(library, _Translation):
            library.callees.append(self)
            return
        taken = _taken.setdefault(library, set())
        if self not in taken:
            taken.add(self)
            for module in self.modules:
                library.add_ir_module(module)
            for linked in self.libraries:
                library.add_linking_library(linked)
            for callee in self.callees:
                callee.hand_to(library)


_taken: WeakKeyDictionary[Any, set[_Translation]] = WeakKeyDictionary()


@cache
def _translate(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model = "numpy"
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Translation(function.__name__)
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)


def bind(
    called: Callable[..., Any],
    function: Callable[..., Any],
    operands: tuple[Any, ...],
    is_active: Callable[[], bool],
) -> None:
    """While `is_active()`, a call of `called` runs `function`; on any types, with no `operands`."""

    class Typing(templates.AbstractTemplate):
        key = staticmethod(called)

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            plain = tuple(types.unliteral(argument) for argument in arguments)
            matches = called is function or plain == operands
            return _translate(function, plain).signature if matches and is_active() else None

    templates.infer_global(called, types.Function(Typing))

    @extending.lower_builtin(called, *(operands or [types.VarArg(types.Any)]))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = _translate(function, signature.args)
        result.library.hand_to(context.active_code_library)
        return context.call_internal(builder, result.fndesc, signature, arguments)
