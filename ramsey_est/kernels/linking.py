"""The `kernel` and `part` decorators: functions that compiled code can call.

`translation` reads them quickly, through numba's private interface. Where that fails, or with
RAMSEY_EST_PUBLIC_NUMBA=1, numba's public interface gives the same results after a longer wait.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import extending

from ramsey_est.kernels.machine import signature_of
from ramsey_est.kernels.target import PUBLIC_NUMBA

# Dividing by zero gives inf or NaN, which callers test for.
_OPTIONS: Any = {"error_model": "numpy"}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_bindings: list[tuple[Callable[..., Any], Callable[..., Any], tuple[Any, ...]]] = []
_is_public = PUBLIC_NUMBA


def kernel(function: _Function) -> _Function:
    """Make `function` callable, with positional arguments, from compiled code."""
    return kernel_for(function)(function)


def part(function: _Function) -> _Function:
    """A kernel that is compiled apart from its callers, when a job first reaches it.

    It is for what many jobs never reach, and for large kernels that several parts call. Its
    annotations give its types.
    """
    return kernel_for(function, apart=True)(function)


def kernel_for(
    operation: Callable[..., Any], *operands: Any, apart: bool = False
) -> Callable[[_Function], _Function]:
    """Make the decorated function the meaning of an operator on these numba types."""

    def decorate(function: _Function) -> _Function:
        if not _is_public:
            try:
                from ramsey_est.kernels import translation

                translation.bind(operation, function, operands, apart, lambda: not _is_public)
            except Exception:  # a private interface can change in any way
                _use_public_interface()
        _bindings.append((operation, function, operands))
        if _is_public:
            _bind_publicly(*_bindings[-1])
        return function

    return decorate


def in_llvm(function: Callable[..., Any]) -> tuple[str, list[str]]:
    """The name of `function` in LLVM's language, and the modules that hold it and its callees."""
    signature = signature_of(function)
    if not _is_public:
        try:
            from ramsey_est.kernels import translation

            return translation.in_llvm(function, signature)
        except Exception as error:  # a private interface can change in any way
            print(
                f"numba {numba.__version__} does not allow the quick way to compile "
                f"({type(error).__name__}), so it will take a few minutes.",
                file=sys.stderr,
            )
            _use_public_interface()
    compiled = numba.cfunc(signature, **_OPTIONS)(function)
    return compiled.native_name.removeprefix("cfunc."), [compiled.inspect_llvm()]


def _use_public_interface() -> None:
    global _is_public
    _is_public = True
    for binding in _bindings:
        _bind_publicly(*binding)


def _bind_publicly(
    called: Callable[..., Any], function: Callable[..., Any], operands: tuple[Any, ...]
) -> None:
    @extending.overload(called, jit_options=_OPTIONS, strict=False)
    def implementation(*arguments: Any) -> Any:
        return function if not operands or arguments == operands else None
