"""Turn a model's coefficient expressions into the instructions that the kernels run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ramsey_est.kernels.tape import OPERATIONS
from ramsey_est.model.symbolic.expression import Expr, in_order, number, substitute


@dataclass(frozen=True)
class Tape:
    registers: list[float]
    code: list[tuple[int, int, int]]
    outputs: list[int]  # the register of each expression


def record_tape(
    expressions: Sequence[Expr], free: Sequence[str], values: Mapping[str, float]
) -> Tape:
    """Parameters in `free` take the first registers; the others are folded in at their `values`."""
    fixed = {name: number(value) for name, value in values.items() if name not in free}
    roots = substitute(expressions, fixed)
    nodes = in_order(roots)
    constants = list(dict.fromkeys(node.value for node in nodes if node.op == "number"))
    of_constant = {value: len(free) + k for k, value in enumerate(constants)}
    first_result = len(free) + len(constants)
    instructions: dict[tuple[int, int, int], int] = {}
    register: dict[Expr, int] = {}
    for node in nodes:
        if node.op == "number":
            register[node] = of_constant[node.value]
        elif node.op == "parameter":
            register[node] = free.index(node.name)
        else:
            step = (OPERATIONS.index(node.op), register[node.args[0]], register[node.args[-1]])
            register[node] = instructions.setdefault(step, first_result + len(instructions))
    registers = [0.0] * len(free) + constants + [0.0] * len(instructions)
    return Tape(registers, list(instructions), [register[root] for root in roots])
