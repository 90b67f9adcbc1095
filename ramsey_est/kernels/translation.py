"""Kernels through numba's private compiler interface, so that LLVM optimises them together, once.

With `njit`, every function is optimised and turned into machine code along with all that it
calls, so the innermost ones are compiled again at each level. Here a kernel is only translated to
LLVM's language. No other module touches that interface.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, compiler
from numba.core.registry import cpu_target
from numba.core.typing import templates

from ramsey_est.kernels.machine import signature_of
from ramsey_est.kernels.plan import MISSING_PART
from ramsey_est.kernels.target import MANY_REGISTERS

# numba's passes for closures, arrays and counted references, of which kernels have none.
_NEEDLESS = {"inline_closure_likes", "nopython_rewrites", "dead_branch_prune", "ir_legalization"}


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [each for each in manager.passes if each[0].name() not in _NEEDLESS]
        manager.finalize()
        return [manager]


class _Translation:
    """Stands in for numba's code library, and keeps what it is given instead of compiling it."""

    def __init__(self, name: str) -> None:
        self._library = cpu_target.target_context.codegen().create_library(name)
        self.sources: list[str] = []
        self.callees: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._library, name)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and MANY_REGISTERS:
                # Loops over a few entries lose by being unrolled for such wide vectors.
                function.attributes.add("optsize")
        self.sources.append(str(module))

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)


@cache
def _translate(
    function: Callable[..., Any], arguments: tuple[Any, ...], result: Any = None
) -> tuple[Any, Any, _Translation]:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model = "numpy"
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Translation(function.__name__)
    done = compiler.compile_extra(
        *contexts, function, arguments, result, flags, {}, library, _Pipeline
    )
    return done.signature, done.fndesc, library


def in_llvm(function: Callable[..., Any], signature: Any) -> tuple[str, list[str]]:
    """The name of `function` in LLVM's language, and the modules that hold it and its callees."""
    was_collecting = gc.isenabled()
    gc.disable()  # numba makes millions of objects, and searching them took a fifth of its time
    try:
        _, description, library = _translate(function, signature.args, signature.return_type)
    finally:
        if was_collecting:
            gc.enable()
    libraries, sources = [library], []
    for each in libraries:  # the list grows
        if isinstance(each, _Translation):
            sources += each.sources
            libraries += [one for one in dict.fromkeys(each.callees) if one not in libraries]
        else:  # one of numba's own functions
            sources.append(each.get_llvm_str())
    return description.mangled_name, sources


def bind(
    called: Callable[..., Any],
    function: Callable[..., Any],
    operands: tuple[Any, ...],
    apart: bool,
    is_active: Callable[[], bool],
) -> None:
    """While `is_active()`, a call of `called` runs `function`; on any types, with no `operands`."""

    class Typing(templates.AbstractTemplate):
        key = staticmethod(called)

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            plain = tuple(types.unliteral(argument) for argument in arguments)
            if not is_active() or not (called is function or plain == operands):
                return None
            return signature_of(function) if apart else _translate(function, plain)[0]

    templates.infer_global(called, types.Function(Typing))

    @extending.lower_builtin(called, *(operands or [types.VarArg(types.Any)]))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if apart:
            name = f"{function.__module__}.{function.__name__}"
            return _call_part(name, context, builder, signature, arguments)
        _, description, library = _translate(function, signature.args)
        context.active_code_library.add_linking_library(library)
        return context.call_internal(builder, description, signature, arguments)


def _call_part(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Call through a link: the part's address, then its name. `loading` fills in an empty one."""
    convention, kinds = context.call_conv, (signature.return_type, signature.args)
    if name not in builder.module.globals:
        empty = convention.get_function_type(*kinds).as_pointer()(None)
        content = ir.Constant.literal_struct([empty, cgutils.make_bytearray(name.encode() + b"\0")])
        link = ir.GlobalVariable(builder.module, content.type, name)
        link.initializer, link.linkage = content, "linkonce"
    link, error = builder.module.globals[name], builder.function.args[1]
    address = builder.load(cgutils.gep_inbounds(builder, link, 0, 0))
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
        builder.store(builder.bitcast(link, error.type.pointee), error)
        builder.ret(ir.IntType(32)(MISSING_PART))
    status, result = convention.call_function(builder, address, *kinds, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result
