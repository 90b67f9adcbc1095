"""Turn a model's coefficient expressions into the instructions that the kernels run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from ramsey_est.kernels.plan import OPERATIONS
from ramsey_est.model.symbolic.expression import PART, SOLVE, Expr, in_order, number, substitute
from ramsey_est.model.symbolic.roots import Roots


@dataclass(frozen=True)
class Tape:
    registers: list[float]
    code: list[tuple[int, int, int]]
    outputs: list[int]  # the register of each expression
    systems: list[Solved]


@dataclass(frozen=True)
class Solved:
    """Equations whose solution fills the registers from `place` on. See `kernels.steady_state`."""

    place: int
    inputs: tuple[int, ...]
    roots: Roots
    tape: Tape

    def table(self, registers: int, code: int) -> list[int]:
        """Given the addresses of its tape's two parts."""
        n, tape, slopes = len(self.roots.unknowns), self.tape, self.roots.equations.slopes
        entries = ((*at, slope) for at, slope in zip(slopes, tape.outputs[n:], strict=True))
        length = len(tape.registers)
        sizes = [len(self.inputs), n, len(slopes), length - len(tape.code), length]
        return [
            self.place,
            *sizes,
            registers,
            code,
            *self.inputs,
            *tape.outputs[:n],
            *chain(*entries),
        ]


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

    code: list[tuple[int, int, int]] = []
    known: dict[tuple[object, ...], int] = {}
    register: dict[Expr, int] = {}
    systems = []
    for node in nodes:
        arguments = tuple(register[each] for each in node.args)
        if node.op == "number":
            register[node] = of_constant[node.value]
        elif node.op == "parameter":
            register[node] = free.index(node.name)
        elif node.op == PART:
            register[node] = arguments[0] + int(node.value)
        else:
            key = (node.op, node.system, *arguments)
            if key not in known:
                known[key] = first_result + len(code)
                if node.op == SOLVE:
                    systems.append(
                        Solved(known[key], arguments, node.system, _own_tape(node.system))
                    )
                    code += [(0, 0, 0)] * len(node.system.unknowns)  # never run
                else:
                    code.append((OPERATIONS.index(node.op), arguments[0], arguments[-1]))
            register[node] = known[key]
    registers = [0.0] * len(free) + constants + [0.0] * len(code)
    return Tape(registers, code, [register[root] for root in roots], systems)


def _own_tape(roots: Roots) -> Tape:
    names = [*roots.inputs, *roots.unknowns]
    tape = record_tape([*roots.residuals, *roots.equations.slopes.values()], names, {})
    tape.registers[: len(names)] = [*roots.known_inputs, *roots.known]
    return tape
