"""From a model's equations to the regulator form, and from its solution back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import SolutionError
from ramsey_est.solver.economy import Economy
from ramsey_est.solver.law import FORCING, LAG, PREDETERMINED, PROMISE, LawOfMotion
from ramsey_est.solver.matrix_equations import Array, condition_number, scaled_eigenvalues
from ramsey_est.solver.ramsey.accuracy import path_errors, warn_if_inaccurate
from ramsey_est.solver.ramsey.regulator_form import Regulator
from ramsey_est.solver.ramsey.steps import RamseyPolicy, solve_regulator
from ramsey_est.solver.structure import Structure, columns_in, lag_name, split_date

_WORST_CONDITION = 1e6
_TOLERANCE = 1e-10


class NoRegulatorForm(SolutionError):
    """The five steps do not apply, or would lose accuracy. The text says why."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The place of each chosen variable in the regulator form.

    `own_equation` maps each variable that the past determines to the row that does so. They and
    the lags that the `other_rows` need make up k. Static variables are substituted out.
    """

    k_names: tuple[str, ...]
    own_equation: dict[int, int]
    other_rows: list[int]
    lag_slots: dict[int, int]
    jumps: list[int]
    static: list[int]
    instruments: list[int]
    exogenous: list[int]


def regulator_layout(structure: Structure, instruments: Sequence[str]) -> Layout | str:
    """The layout, or the reason why the model has none."""
    form, names = structure.form, structure.chosen_names
    if len(instruments) != len(names) - len(structure.binding):
        return "the model does not name one instrument for each missing equation"
    controls = [names.index(name) for name in instruments]
    for at in set(controls) & set(structure.led):
        return f"the instrument {names[at]} appears with a lead"

    position = {j: at for at, j in enumerate(structure.chosen)}
    row_of = {i: row for row, i in enumerate(structure.binding)}
    lags: list[set[int]] = [set() for _ in row_of]
    currents: list[set[int]] = [set() for _ in row_of]
    leads: list[set[int]] = [set() for _ in row_of]
    for found, matrix in ((lags, form.lag), (currents, form.current), (leads, form.lead)):
        for i, j in matrix:
            if j in position:
                found[row_of[i]].add(position[j])
    own_equation: dict[int, int] = {}
    for row in row_of.values():
        if lags[row] and not leads[row] and len(currents[row]) == 1:
            (at,) = currents[row]
            if at not in controls:
                own_equation.setdefault(at, row)
    other_rows = [row for row in row_of.values() if row not in own_equation.values()]
    needed = sorted(set().union(*(lags[row] for row in other_rows)))

    def in_reading_order(name: str) -> tuple[int, int]:
        base, date = split_date(name)
        return names.index(base), -date

    in_k = {names[at] for at in own_equation} | {lag_name(names[at]) for at in needed}
    k_names = tuple(sorted(in_k, key=in_reading_order))
    free = [at for at in range(len(names)) if at not in own_equation and at not in controls]
    others = {structure.binding[row] for row in other_rows}
    used = {lag_name(form.variables[j]) for j in columns_in(form.lag, others)}
    used |= {form.shocks[j] for j in columns_in(form.shock, others)} | set(form.variables)
    return Layout(
        k_names,
        own_equation,
        other_rows,
        {at: k_names.index(lag_name(names[at])) for at in needed},
        [at for at in free if at in structure.led],
        [at for at in free if at not in structure.led],
        controls,
        [j for j, name in enumerate(structure.exogenous_names) if name in used],
    )


def solve_in_five_steps(
    economy: Economy, layout: Layout, insist: bool
) -> tuple[LawOfMotion, RamseyPolicy]:
    """Commitment by the paper's steps. Unless `insist`, refuse where accuracy would suffer."""
    problem, variables = _reduce(economy, layout)
    if not insist and len(problem.R) and scaled_eigenvalues(problem.R)[0] < 1 / _WORST_CONDITION:
        raise NoRegulatorForm("the loss puts no weight on an instrument")
    solution = solve_regulator(problem)
    if insist:
        warn_if_inaccurate(solution)
    elif not all(error < _TOLERANCE for error in path_errors(solution)):
        raise NoRegulatorForm("the regulator form is ill-conditioned at these values")

    closed = solution.law
    n_multipliers = len(problem.y_names)
    kinds = [LAG if split_date(name)[1] < 0 else PREDETERMINED for name in layout.k_names]
    kinds += [PROMISE] * len(layout.jumps) + [FORCING] * len(layout.exogenous)
    outcomes, multipliers = np.split(closed.design, [len(closed.design) - n_multipliers])
    law = economy.law(
        dict(zip(closed.state_names, kinds, strict=True)),
        closed.transition,
        closed.loading,
        closed.fresh_start.matrix,
        np.vstack([variables @ outcomes, multipliers]),
        closed.variable_names[len(outcomes) :],
    )
    return law, solution


def _reduce(economy: Economy, layout: Layout) -> tuple[Regulator, Array]:
    """The regulator, and the model's variables as a matrix times (k, x, z, u)."""
    names = economy.structure.chosen_names
    n_k, n_x = len(layout.k_names), len(layout.jumps)
    n_y, n_z = n_k + n_x, len(layout.exogenous)
    y_part, z_part, u_part = slice(n_y), slice(n_y, n_y + n_z), slice(n_y + n_z, None)
    unit = np.eye(n_y + n_z + len(layout.instruments))

    # Each of these matrices gives a vector of the economy in terms of (k, x, z, u).
    known = list(layout.own_equation)
    known_slots = [layout.k_names.index(names[at]) for at in known]
    today, yesterday = np.zeros((2, len(names), len(unit)))
    today[known] = unit[known_slots]
    today[layout.jumps], today[layout.instruments] = unit[n_k:n_y], unit[u_part]
    yesterday[list(layout.lag_slots)] = unit[list(layout.lag_slots.values())]
    exogenous = np.zeros((len(economy.A_zz), len(unit)))
    exogenous[layout.exogenous] = unit[z_part]

    # Led by one period, a predetermined variable's own equation gives its forecast.
    own, rows = list(layout.own_equation.values()), layout.other_rows
    pivots = -economy.current[own, known][:, None]
    if not pivots.all():
        raise NoRegulatorForm("a predetermined variable drops out of its own equation")
    from_past, from_news = economy.lag[own] / pivots, economy.drive[own] / pivots
    expected_news = from_news @ economy.A_zz @ exogenous
    lead_of_known = economy.lead[rows][:, known]
    current = economy.current[rows] + lead_of_known @ from_past
    unknowns = np.hstack([economy.lead[rows][:, layout.jumps], current[:, layout.static]])
    if condition_number(unknowns) > _WORST_CONDITION:
        raise NoRegulatorForm("the matrix of leads is singular or nearly so")
    rest = current @ today + economy.lag[rows] @ yesterday + economy.drive[rows] @ exogenous
    solved = -np.linalg.solve(unknowns, rest + lead_of_known @ expected_news)
    today[layout.static] = solved[n_x:]

    forecast = np.zeros((n_y, len(unit)))
    forecast[list(layout.lag_slots.values())] = today[list(layout.lag_slots)]
    forecast[known_slots] = from_past @ today + expected_news
    forecast[n_k:] = solved[:n_x]
    C_k = np.zeros((n_k, economy.C_z.shape[1]))
    C_k[known_slots] = from_news @ economy.C_z
    variables = economy.from_y @ today + economy.from_z @ exogenous
    Q = variables.T @ economy.weights @ variables
    Q = (Q + Q.T) / 2
    problem = Regulator(
        A_yy=forecast[:, y_part],
        A_yz=forecast[:, z_part],
        A_zz=economy.A_zz[layout.exogenous][:, layout.exogenous],
        B_y=forecast[:, u_part],
        Q_yy=Q[y_part, y_part],
        Q_yz=Q[y_part, z_part],
        Q_zz=Q[z_part, z_part],
        R=Q[u_part, u_part],
        N_y=Q[y_part, u_part],
        N_z=Q[z_part, u_part],
        C_k=C_k,
        C_z=economy.C_z[layout.exogenous],
        beta=economy.discount,
        n_k=n_k,
        y_names=layout.k_names + tuple(names[at] for at in layout.jumps),
        z_names=tuple(economy.structure.exogenous_names[j] for j in layout.exogenous),
        u_names=tuple(names[at] for at in layout.instruments),
    )
    return problem, variables
