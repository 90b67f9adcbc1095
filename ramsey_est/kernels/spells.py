"""The law of motion for each expected sequence of periods at the floor.

A sequence is a whole number: bit h is set if the rate is expected at the floor h periods on. Its
law follows from that of the same sequence one period later, so the laws form a tree, which all
dates share. Its root is the law with no floor.

A law takes the row `z = (s₋, ε, floor)` to `(s, y)`, all as deviations from the steady state. In
the rate's place stands the shadow rate: what would be set if the floor were lifted for today only.
The rate is at the floor exactly when the shadow rate is below it.

Two kinds of news, which the system holds as further shocks, say all that is needed: a push ν on
the rate's own equation, and a surprise g in what is expected of the forward-looking variables.
"""

from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.machine import Matrix, Record, integers_at, padded, rows_of
from ramsey_est.kernels.matrix import (
    END,
    TOP,
    WorkspaceFull,
    add_row,
    add_to,
    assign,
    columns,
    copy,
    cross,
    empty,
    inner,
    mark,
    plus_identity,
    release,
    solve_in_place,
    transpose,
    zeros,
)

Base = tuple[Matrix, Matrix, Matrix]
"""The responses of `(s, y)`, of all states and of the forward variables to the rows `(z, ν, g)`."""
Tree = tuple[Matrix, Matrix, Matrix]
"""For each node its links, its law, and how far that moves the forward variables from the root."""

# A node's links: to the two sequences that start one period earlier, and to the one a period later.
LATER, AT_FLOOR, USED, COUNT = 2, 3, 4, 5  # the root's COUNT is that of all nodes
IRREGULAR = -1
_NODES_A_PERIOD, _SPARE_NODES = 30, 2000  # more are made only where the guesses never settle


@kernel
def exchange(plan: Record, response: Matrix, base: Base, back: bool) -> None:
    """Fill `base` from the system's response; going `back`, add it to that."""
    n, floor = plan.n_kept, plan.n_kept + plan.n_shocks - plan.n_news
    for part in range(3 if plan.n_news else 1):
        block = base[part]
        unknowns = integers_at(
            plan.outputs if part == 0 else plan.states if part == 1 else plan.forward
        )
        for i in range(block.rows):
            source = i if i < n else plan.n_states + i - n - (i > floor)
            for j in range(block.cols if i != floor else 0):
                if back:
                    response[unknowns[j], source] += block[i, j]
                else:
                    block[i, j] = response[unknowns[j], source]


@kernel
def blank_base(plan: Record, like: Matrix) -> Base:
    rows = plan.n_kept + plan.n_shocks + 1
    return (
        zeros(like, rows, plan.n_kept + plan.n_observables),
        zeros(like, rows, plan.n_states),
        zeros(like, rows, plan.n_forward),
    )


@kernel
def plant(plan: Record, base: Base) -> Tree:
    """A tree with its root alone, and room to grow in a third of the free workspace."""
    outputs, m = base[0], base[0].rows - plan.n_news
    words = 8 + m * (padded(outputs.cols) + padded(plan.n_forward))
    room = (outputs.heap[END] - outputs.heap[TOP]) // (24 * words)
    room = max(min(room, _NODES_A_PERIOD * plan.n_periods + _SPARE_NODES if plan.n_news else 1), 1)
    links, laws = empty(outputs, room, 8), empty(outputs, room * m, outputs.cols)
    shifts = empty(outputs, room * m, plan.n_forward)
    assign(rows_of(links, 0, 1), zeros(outputs, 1, 8))
    assign(rows_of(laws, 0, m), outputs)
    assign(rows_of(shifts, 0, m), zeros(outputs, m, plan.n_forward))
    links[0, COUNT] = 1.0
    return links, laws, shifts


@kernel
def _period(
    plan: Record, base: Base, later: Matrix
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
    """Today's responses to `(z, ν)`, given how far tomorrow's forward variables have shifted."""
    outputs, states, forward = base
    m, n_f, twists = later.rows, plan.n_forward, integers_at(plan.twists)
    expected = zeros(later, plan.n_states, n_f)
    assign(rows_of(expected, 0, plan.n_kept), later)
    for k in range(plan.n_twists):  # a discretionary planner sees how tomorrow answers the state
        if twists[4 * k + 3] < plan.n_kept:
            expected[twists[4 * k + 1], twists[4 * k]] += later[
                twists[4 * k + 3], twists[4 * k + 2]
            ]
    pulled = states @ expected
    add_row(pulled, m - 1, 1.0, later, m - 1)
    feedback = plus_identity(-1.0 * rows_of(pulled, m + 1, n_f), 1.0)
    inverse = solve_in_place(feedback, plus_identity(zeros(later, n_f, n_f), 1.0))
    news = rows_of(pulled, 0, m + 1) @ inverse
    law = add_to(news @ rows_of(outputs, m + 1, n_f), 1.0, outputs)
    shift = news @ rows_of(forward, m + 1, n_f)
    add_row(shift, m, 1.0, forward, m)
    return expected, inverse, news, law, shift


@kernel
def node_of(plan: Record, base: Base, tree: Tree, sequence: int) -> int:
    """The sequence's node, or IRREGULAR if a push at the floor moves the rate the wrong way."""
    links, laws, shifts = tree
    m, rate = base[0].rows - plan.n_news, plan.n_kept + plan.rate
    node, ahead = 0, 0
    while sequence >> ahead:
        ahead += 1
    while ahead and node != IRREGULAR:
        ahead -= 1
        at_floor = (sequence >> ahead) & 1
        if links[node, at_floor] == 0.0:
            new, top = int(links[0, COUNT]), mark(links)
            if new == links.rows:
                if new < _NODES_A_PERIOD * plan.n_periods + _SPARE_NODES:
                    raise WorkspaceFull
                return IRREGULAR
            _, _, _, law, shift = _period(plan, base, rows_of(shifts, node * m, m))
            pivot, law[m, rate] = law[m, rate], 0.0
            for i in range(m * at_floor):
                push = ((i == m - 1) - law[i, rate]) / pivot
                add_row(law, i, push, law, m)
                add_row(shift, i, push, shift, m)
            links[node, at_floor] = IRREGULAR
            if pivot / base[0][m, rate] > 1e-9 or not at_floor:
                assign(rows_of(links, new, 1), zeros(links, 1, 8))
                assign(rows_of(laws, new * m, m), law)
                assign(rows_of(shifts, new * m, m), shift)
                links[node, at_floor], links[0, COUNT] = new, new + 1
                links[new, LATER], links[new, AT_FLOOR] = node, at_floor
            release(links, top)
        node = int(links[node, at_floor])
    return node


@kernel
def free_rates(plan: Record, law: Matrix) -> Matrix:
    """Column h takes z to the rate h periods on, with no floor."""
    rates, turned = zeros(law, plan.horizon, law.rows), transpose(law)
    onward, top = rows_of(turned, 0, plan.n_kept), mark(law)
    assign(rows_of(rates, 0, 1), rows_of(turned, plan.n_kept + plan.rate, 1))
    for h in range(1, plan.horizon):
        assign(rows_of(rates, h, 1), columns(rows_of(rates, h - 1, 1), 0, plan.n_kept) @ onward)
        release(law, top)
    return transpose(rates)


@kernel
def wrong_periods(
    plan: Record, tree: Tree, rates: Matrix, node: int, z: Matrix
) -> tuple[int, float]:
    """The periods that the sequence has on the wrong side of the floor, and by how much in all."""
    links, laws, _ = tree
    m, n = z.cols, plan.n_kept
    state, floor = copy(z), z[0, m - 1]
    wrong, size, ahead = 0, 0.0, 0
    while node:
        moved = state @ rows_of(laws, node * m, m)
        miss = (moved[0, n + plan.rate] - floor) * (2.0 * links[node, AT_FLOOR] - 1.0)
        if not miss <= 0.0:
            wrong, size = wrong | (1 << ahead), size + miss
        for j in range(m - 1):
            state[0, j] = moved[0, j] if j < n else 0.0
        node, ahead = int(links[node, LATER]), ahead + 1
    path = state @ rates
    for h in range(plan.horizon - ahead):
        if path[0, h] < floor:
            wrong, size = wrong | (1 << (ahead + h)), size + floor - path[0, h]
    return wrong, size


@kernel
def reverse_tree(plan: Record, base: Base, tree: Tree, laws_bar: Matrix) -> Base:
    """Carry a gradient in the laws of the USED nodes back to the base."""
    links, _, shifts = tree
    outputs, states, forward = base
    m, n_f, rate = outputs.rows - plan.n_news, plan.n_forward, plan.n_kept + plan.rate
    outputs_bar, states_bar, forward_bar = base_bar = blank_base(plan, links)
    add_to(rows_of(outputs_bar, 0, m), 1.0, laws_bar)
    if not plan.n_news:
        return base_bar
    shifts_bar, twists = zeros(links, laws_bar.rows, n_f), integers_at(plan.twists)
    outputs_t = transpose(rows_of(outputs, m + 1, n_f))
    forward_t = transpose(rows_of(forward, m + 1, n_f))
    top = mark(links)
    for node in range(int(links[0, COUNT]) - 1, 0, -1):
        if links[node, USED] == 0.0:
            continue
        later = int(links[node, LATER])
        links[later, USED] = 1.0
        expected, inverse, news, law, shift = _period(plan, base, rows_of(shifts, later * m, m))
        law_bar, shift_bar = zeros(links, m + 1, law.cols), zeros(links, m + 1, n_f)
        assign(rows_of(law_bar, 0, m), rows_of(laws_bar, node * m, m))
        assign(rows_of(shift_bar, 0, m), rows_of(shifts_bar, node * m, m))
        pivot, law[m, rate], pivot_bar = law[m, rate], 0.0, 0.0
        for i in range(m * int(links[node, AT_FLOOR])):
            push = ((i == m - 1) - law[i, rate]) / pivot
            push_bar = inner(rows_of(law_bar, i, 1), rows_of(law, m, 1))
            push_bar += inner(rows_of(shift_bar, i, 1), rows_of(shift, m, 1))
            add_row(law_bar, m, push, law_bar, i)
            add_row(shift_bar, m, push, shift_bar, i)
            law_bar[i, rate] -= push_bar / pivot
            pivot_bar -= push_bar * push / pivot
        law_bar[m, rate] = pivot_bar
        add_to(rows_of(outputs_bar, 0, m + 1), 1.0, law_bar)
        add_to(rows_of(outputs_bar, m + 1, n_f), 1.0, cross(news, law_bar))
        add_to(rows_of(forward_bar, m + 1, n_f), 1.0, cross(news, shift_bar))
        add_row(forward_bar, m, 1.0, shift_bar, m)
        direct = (law_bar @ outputs_t + shift_bar @ forward_t) @ transpose(inverse)
        pulled_bar = empty(links, m + 1 + n_f, n_f)
        assign(rows_of(pulled_bar, 0, m + 1), direct)
        assign(rows_of(pulled_bar, m + 1, n_f), cross(news, direct))
        add_to(states_bar, 1.0, pulled_bar @ transpose(expected))
        expected_bar, later_bar = cross(states, pulled_bar), rows_of(shifts_bar, later * m, m)
        add_row(later_bar, m - 1, 1.0, pulled_bar, m - 1)
        add_to(rows_of(later_bar, 0, plan.n_kept), 1.0, expected_bar)
        for k in range(plan.n_twists):
            if twists[4 * k + 3] < plan.n_kept:
                moved = expected_bar[twists[4 * k + 1], twists[4 * k]]
                later_bar[twists[4 * k + 3], twists[4 * k + 2]] += moved
        release(links, top)
    return base_bar
