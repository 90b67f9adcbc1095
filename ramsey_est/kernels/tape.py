"""A model's coefficients as a list of scalar instructions, run forwards and in reverse.

Registers hold the parameters, then the constants, then one result for each instruction. An
instruction is three integers: an operation and the registers of its two arguments.
"""

import math

from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.machine import Matrix, Pointer, rows_of
from ramsey_est.kernels.matrix import inner
from ramsey_est.kernels.plan import OPERATIONS

ADD, SUB, MUL, DIV, NEG, POW, MIN, MAX, LESS, *_FUNCTIONS = range(len(OPERATIONS))
ABS, SQRT, EXP, LOG, SIN, COS, ATAN, ERF = _FUNCTIONS


@kernel
def _operate(op: int, a: float, b: float) -> tuple[float, float, float]:
    """The result, and its derivatives in a and b."""
    if op == ADD:
        return a + b, 1.0, 1.0
    if op == SUB:
        return a - b, 1.0, -1.0
    if op == MUL:
        return a * b, b, a
    if op == DIV:
        return a / b, 1.0 / b, -a / (b * b)
    if op == NEG:
        return -a, -1.0, 0.0
    if math.isnan(a + b):
        return math.nan, 0.0, 0.0
    if op == POW:
        return a**b, b * a ** (b - 1.0), a**b * math.log(a) if a > 0.0 else 0.0
    if op == MIN or op == MAX:  # noqa: SIM109 - a tuple costs compile time
        return (a, 1.0, 0.0) if (a < b) == (op == MIN) else (b, 0.0, 1.0)
    if op == LESS:
        return 1.0 if a < b else 0.0, 0.0, 0.0
    if op == ABS:
        return abs(a), math.copysign(1.0, a), 0.0
    if op == SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a), 0.0
    if op == EXP:
        return math.exp(a), math.exp(a), 0.0
    if op == LOG:
        return math.log(a), 1.0 / a, 0.0
    if op == SIN:
        return math.sin(a), math.cos(a), 0.0
    if op == COS:
        return math.cos(a), -math.sin(a), 0.0
    if op == ATAN:
        return math.atan(a), 1.0 / (1.0 + a * a), 0.0
    return math.erf(a), 2.0 / math.sqrt(math.pi) * math.exp(-a * a), 0.0


@kernel
def run_tape(code: Pointer, first: int, start: int, stop: int, registers: Matrix) -> bool:
    """Fill the registers from `start` up to `stop`, and say whether every register is finite.

    `first` is the result of the first instruction. Row 0 of `registers` takes the values; rows 1
    and 2 take each step's two derivatives.
    """
    for i in range(start, stop):
        at = 3 * (i - first)
        a, b = registers[0, code[at + 1]], registers[0, code[at + 2]]
        registers[0, i], registers[1, i], registers[2, i] = _operate(code[at], a, b)
    values = rows_of(registers, 0, 1)
    return math.isfinite(inner(values, values))


@kernel
def reverse_tape(
    code: Pointer, first: int, start: int, stop: int, registers: Matrix, gradient: Matrix
) -> None:
    """Carry a gradient in those registers back to earlier ones, in place."""
    for i in range(stop - 1, start - 1, -1):
        weight, at = gradient[0, i], 3 * (i - first)
        if weight != 0.0:
            gradient[0, code[at + 1]] += weight * registers[1, i]
            gradient[0, code[at + 2]] += weight * registers[2, i]
