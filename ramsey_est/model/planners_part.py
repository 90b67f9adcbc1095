"""The variables that policy can move and that matter to it, with the equations that tie them."""

from __future__ import annotations

from ramsey_est.model.first_order import FirstOrderForm, match


def planners_part(form: FirstOrderForm) -> tuple[list[int], list[int]]:
    """Its columns and rows.

    Left out are any block of equations that determines its own variables, as an economy with
    flexible prices does, and the definitions of variables that nothing else uses. The first is
    right only where that block has one stable solution, which the caller must check.
    """
    mentions: dict[int, set[int]] = {row: set() for row in range(form.n_equations)}
    for row, column in (*form.lag, *form.current, *form.lead):
        mentions[row].add(column)
    rows = {row: names for row, names in mentions.items() if row not in form.forcing_equations}
    row_of = match({row: sorted(names - form.forcing) for row, names in rows.items()})
    free = set(range(len(form.variables))) - form.forcing - row_of.keys()
    while more := {j for j, row in row_of.items() if j not in free and mentions[row] & free}:
        free |= more
    rows = {row: names for row, names in rows.items() if names & free}

    wanted = {j for j, _ in form.weights} | {j for _, j in (*form.lag, *form.lead)}
    looks_ahead = {row for row, _ in form.lead}
    while True:
        for j in sorted(free - wanted):
            users = [row for row, names in rows.items() if j in names]
            if len(users) == 1 and users[0] not in looks_ahead:
                free.remove(j)
                del rows[users[0]]
                break
        else:
            return sorted(free), sorted(rows)
