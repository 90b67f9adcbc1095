"""The tape, with the steady states that are solved for along it. Its twin is `symbolic.roots`.

Each system has a tape of its own, whose first registers are its inputs and then its unknowns. Its
table holds the fields named below, then the registers of its inputs on the main tape, those of its
residuals on its own, and (row, column, register) for each slope of those in the unknowns.
"""

import math

from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, Pointer, Record, integers_at, matrix_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    assign,
    columns,
    copy,
    mark,
    release,
    solve_in_place,
    transpose,
    zeros,
)
from ramsey_est.kernels.plan import MOST_ITERATIONS, MOST_STEPS, ROUNDING, SETTLED, SMALL
from ramsey_est.kernels.tape import reverse_tape, run_tape

# The solution goes to the main registers from PLACE on. REGISTERS starts with a known solution.
PLACE, INPUTS, UNKNOWNS, SLOPES, FIRST, LENGTH, REGISTERS, CODE, FIELDS = range(9)


@kernel
def _own_registers(system: Pointer, like: Matrix) -> Matrix:
    registers = zeros(like, 3, system[LENGTH])
    assign(rows_of(registers, 0, 1), matrix_at(system[REGISTERS], 1, system[LENGTH], like.heap))
    return registers


@kernel
def _linearised(system: Pointer, own: Matrix) -> tuple[Matrix, Matrix]:
    """The Jacobian and the residuals."""
    n, at = system[UNKNOWNS], FIELDS + system[INPUTS]
    run_tape(integers_at(system[CODE]), system[FIRST], system[FIRST], own.cols, own)
    jacobian, residuals = zeros(own, n, n), zeros(own, n, 1)
    for i in range(n):
        residuals[i, 0] = own[0, system[at + i]]
    for k in range(at + n, at + n + 3 * system[SLOPES], 3):
        jacobian[system[k], system[k + 1]] = own[0, system[k + 2]]
    return jacobian, residuals


@kernel
def _newton(system: Pointer, own: Matrix, x: Matrix) -> bool:
    """Whether the iteration from x settles. It leaves its last point among the registers."""
    first, previous, top = system[INPUTS], math.inf, mark(own)
    for j in range(x.cols):
        own[0, first + j] = x[0, j]
    for _ in range(MOST_ITERATIONS):
        jacobian, residuals = _linearised(system, own)
        change, size = solve_in_place(jacobian, residuals), 0.0
        for j in range(x.cols):
            own[0, first + j] -= change[j, 0]
            size = max(size, abs(change[j, 0]) / max(abs(x[0, j]), SMALL))
            if math.isnan(change[j, 0]):
                size = math.inf
        release(own, top)
        if size < SETTLED or previous <= size < ROUNDING:
            return True
        if not size < previous:
            return False
        previous = size
    return False


@part
def _follow(system: Pointer, registers: Matrix) -> bool:
    """Move the inputs in steps from the known solution's to their values in `registers`."""
    own, n_inputs = _own_registers(system, registers), system[INPUTS]
    known, done, step = copy(rows_of(own, 0, 1)), 0.0, 1.0
    x = columns(known, n_inputs, system[UNKNOWNS])
    for _ in range(MOST_STEPS):
        share = min(done + step, 1.0)
        for j in range(n_inputs):
            own[0, j] = (1.0 - share) * known[0, j] + share * registers[0, system[FIELDS + j]]
        if not _newton(system, own, x):
            step /= 4.0
            continue
        for j in range(x.cols):
            x[0, j] = own[0, n_inputs + j]
        if share == 1.0:
            add_block(registers, 0, system[PLACE], x)
            return True
        done, step = share, 2.0 * step
    return False


@part
def _reverse(system: Pointer, registers: Matrix, gradient: Matrix) -> None:
    """By the implicit function theorem, pass a gradient in the solution on to the inputs."""
    own, n_inputs, n = _own_registers(system, registers), system[INPUTS], system[UNKNOWNS]
    for j in range(n_inputs + n):
        own[0, j] = registers[
            0, system[FIELDS + j] if j < n_inputs else system[PLACE] + j - n_inputs
        ]
    jacobian_t = transpose(_linearised(system, own)[0])
    pulls = solve_in_place(jacobian_t, transpose(columns(gradient, system[PLACE], n)))
    own_bar = zeros(own, 1, own.cols)
    for i in range(n):
        own_bar[0, system[FIELDS + n_inputs + i]] -= pulls[i, 0]
    reverse_tape(integers_at(system[CODE]), system[FIRST], system[FIRST], own.cols, own, own_bar)
    for j in range(n_inputs):
        gradient[0, system[FIELDS + j]] += own_bar[0, j]


@kernel
def run_program(plan: Record, registers: Matrix) -> bool:
    """Fill the registers. False if one is undefined, or a steady state cannot be followed."""
    code, first = integers_at(plan.code), plan.n_registers - plan.n_instructions
    done = first
    for k in range(plan.n_systems):
        system = integers_at(integers_at(plan.systems)[k])
        if not (
            run_tape(code, first, done, system[PLACE], registers) and _follow(system, registers)
        ):
            return False
        done = system[PLACE] + system[UNKNOWNS]
    return run_tape(code, first, done, plan.n_registers, registers)


@kernel
def reverse_program(plan: Record, registers: Matrix, gradient: Matrix) -> None:
    """Carry a gradient in the registers back to the parameters, in place."""
    code, first = integers_at(plan.code), plan.n_registers - plan.n_instructions
    left = plan.n_registers
    for k in range(plan.n_systems - 1, -1, -1):
        system = integers_at(integers_at(plan.systems)[k])
        reverse_tape(code, first, system[PLACE] + system[UNKNOWNS], left, registers, gradient)
        _reverse(system, registers, gradient)
        left = system[PLACE]
    reverse_tape(code, first, first, left, registers, gradient)
