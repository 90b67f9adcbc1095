"""Lets commands share a group of arguments: a dataclass, each of whose fields is one of them.

@with_groups
def command(request: DataRequest, flags: ProblemFlags, seed: int = 0) -> None: ...
"""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import is_dataclass
from typing import Any

# Unless they are typed, a model file's estimation command comes before their defaults.
LEFT_TO_THE_FILE = {"initialization", "demean"}


def is_typed(context: Any, name: str) -> bool:
    return bool(context.get_parameter_source(name).name != "DEFAULT")


def with_groups(command: Callable[..., None], without: Collection[str] = ()) -> Callable[..., None]:
    """Replace each of a command's parameters that is a dataclass by the arguments that make one.

    The fields in `without` keep their defaults.
    """
    own = inspect.signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    members = {
        name: {
            n: p
            for n, p in inspect.signature(group, eval_str=True).parameters.items()
            if n not in without
        }
        for name, group in groups.items()
    }
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name in own
        for each in members.get(name, {name: own[name]}).values()
    ]

    @functools.wraps(command)
    def extended(**arguments: Any) -> None:
        for name in LEFT_TO_THE_FILE & arguments.keys():
            arguments[name] = arguments[name] if is_typed(arguments["context"], name) else None
        for name, group in groups.items():
            arguments[name] = group(**{member: arguments.pop(member) for member in members[name]})
        command(**arguments)

    # typer reads both the signature and the annotations.
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {p.name: p.annotation for p in parameters}
    return extended
