"""The one door into compiled code. With a single entry point, everything compiles just once."""

import numpy as np
from numpy.typing import NDArray

from ramsey_est.kernels.ascent import CURVATURE, climb
from ramsey_est.kernels.cache import cached_jit
from ramsey_est.kernels.expectations import solve_system
from ramsey_est.kernels.lapses import with_sized_lapses
from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.loglike import fill_system, loglike
from ramsey_est.kernels.machine import Matrix, Record, integers_at, matrix_at, rows_of
from ramsey_est.kernels.matrix import (
    END,
    TOP,
    WorkspaceFull,
    columns,
    mark,
    release,
    zeros,
)
from ramsey_est.kernels.plan import DETAILS, UNDEFINED

# Each task reads one case from each row of `given`, and writes a row of `out` that starts with the
# log-likelihood and a status.
VALUE = 0
SCORE = 1  # then the gradient
TERMS = 2  # then each period's part
RESPONSE = 3  # no likelihood; then the response of every unknown to (s₋, ε)
CLIMB = 4  # the box comes first; the status is convergence; then the summit
ERRORS = 5  # as TERMS, with each period's details after its part

Reals = NDArray[np.float64]


@kernel
def _perform(
    plan: Record, task: int, max_steps: int, box: Matrix, case: Matrix
) -> tuple[float, int, Matrix]:
    if task == CLIMB:
        value, converged = climb(plan, box, case, max_steps)
        return value, int(converged), case
    if task == RESPONSE:
        defined, registers, current, inputs = fill_system(plan, case)
        lapse, radius = registers[0, plan.lapse], registers[0, plan.radius]
        status, response, _ = solve_system(plan, current, inputs, lapse, radius)
        response = with_sized_lapses(plan, response, lapse)
        return (
            0.0,
            status if defined else UNDEFINED,
            columns(response, 0, plan.n_states + plan.n_shocks - plan.n_news),
        )
    width = DETAILS + 2 * plan.n_observables if task == ERRORS else 1
    terms = zeros(case, plan.n_periods if task == TERMS or width > 1 else 0, width)
    score = zeros(case, 1 if task == SCORE else 0, case.cols)
    status, value = loglike(plan, case, terms, score)
    return value, status, score if task == SCORE else terms


@cached_jit
def _run(plans: Record, task: int, max_steps: int, given: Reals, out: Reals, address: int) -> None:
    heap = integers_at(address)
    origin = matrix_at(address, 0, 0, heap)
    heap[TOP] = address + 64
    skipped = CURVATURE + given.shape[1] if task == CLIMB else 0
    cases = zeros(origin, skipped + 1, given.shape[1])
    top = mark(origin)
    for row in range(given.shape[0]):
        for j in range(given.shape[1]):
            cases[min(row, skipped), j] = given[row, j]
        if row >= skipped:
            value, status, extra = _perform(
                plans[0], task, max_steps, cases, rows_of(cases, skipped, 1)
            )
            out[row - skipped, 0], out[row - skipped, 1] = value, status
            for i in range(extra.rows):
                for j in range(extra.cols):
                    out[row - skipped, 2 + i * extra.cols + j] = extra[i, j]
            release(origin, top)


class _Workspace:
    """Scratch memory for the whole process. Kernels hold the GIL, so threads take turns with it."""

    def __init__(self, words: int) -> None:
        self.words = words
        self._memory = np.empty(words + 8, dtype=np.int64)
        offset = -self._memory.ctypes.data % 64 // 8  # start on a cache line
        self.address = self._memory.ctypes.data + 8 * offset
        self._memory[offset + END] = self.address + 8 * words


_workspace = _Workspace(1 << 17)


def run(plans: Record, task: int, given: Reals, out: Reals, max_steps: int = 0) -> Reals:
    """Perform `task` on C-ordered arrays, and return `out`, whose shape the caller gets right."""
    global _workspace
    while True:
        workspace = _workspace
        try:
            _run(plans, task, max_steps, given, out, workspace.address)
        except WorkspaceFull:
            _workspace = _Workspace(2 * workspace.words)
        else:
            return out
