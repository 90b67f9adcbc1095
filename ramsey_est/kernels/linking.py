"""The `kernel` decorator: functions that compiled code can call.

`translation` compiles them quickly, through numba's private interface. Where that fails, or with
RAMSEY_EST_PUBLIC_NUMBA=1, numba's public interface gives the same results after a longer wait.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar

from numba import extending

# Dividing by zero gives inf or NaN, which callers test for.
OPTIONS: Any = {"error_model": "numpy"}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_bindings: list[tuple[Callable[..., Any], Callable[..., Any], tuple[Any, ...]]] = []
_is_public = os.environ.get("RAMSEY_EST_PUBLIC_NUMBA", "0") not in ("", "0")


def kernel(function: _Function) -> _Function:
    """Make `function` callable, with positional arguments, from compiled code."""
    return kernel_for(function)(function)


def kernel_for(operation: Callable[..., Any], *operands: Any) -> Callable[[_Function], _Function]:
    """Make the decorated function the meaning of an operator on these numba types."""

    def decorate(function: _Function) -> _Function:
        if not _is_public:
            try:
                from ramsey_est.kernels import translation

                translation.bind(operation, function, operands, lambda: not _is_public)
            except Exception:  # a private interface can change in any way
                use_public_interface()
        _bindings.append((operation, function, operands))
        if _is_public:
            _bind_publicly(*_bindings[-1])
        return function

    return decorate


def use_public_interface() -> bool:
    """Give up the private interface. False if that was done before."""
    global _is_public
    if _is_public:
        return False
    _is_public = True
    for binding in _bindings:
        _bind_publicly(*binding)
    return True


def _bind_publicly(
    called: Callable[..., Any], function: Callable[..., Any], operands: tuple[Any, ...]
) -> None:
    @extending.overload(called, jit_options=OPTIONS, strict=False)
    def implementation(*arguments: Any) -> Any:
        return function if not operands or arguments == operands else None
