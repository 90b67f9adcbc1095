"""A model's numbers at one parameter point."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import ModelError, SolutionError
from ramsey_est.model.spec import CONSTANT
from ramsey_est.model.symbolic.expression import Expr, evaluate, parameters_in
from ramsey_est.solver.law import LAG, PREDETERMINED, AffineMap, LawOfMotion, centred
from ramsey_est.solver.matrix_equations import Array, condition_number, scaled_eigenvalues
from ramsey_est.solver.stability import out_of_reach
from ramsey_est.solver.structure import Structure


@dataclass(frozen=True, eq=False)
class Economy:
    """`lag y₋ + current y + lead E y₊ + drive z = 0` and `z₊ = A_zz z + C_z ε₊`.

    y holds the chosen variables and z the exogenous state. `weights` is the period loss in the
    variables of the first-order form, which are `from_y y + from_z z`.
    """

    structure: Structure
    lag: Array
    current: Array
    lead: Array
    drive: Array
    A_zz: Array
    C_z: Array
    from_y: Array
    from_z: Array
    weights: Array
    discount: float
    shock_covariance: Array

    def moving_forcing(self) -> tuple[Array, list[str]]:
        """`A_zz` and its names, without the constant."""
        names = self.structure.exogenous_names
        moving = [j for j, name in enumerate(names) if name != CONSTANT[0]]
        return self.A_zz[moving][:, moving], [names[j] for j in moving]

    def law(
        self,
        states: Mapping[str, str],
        transition: Array,
        loading: Array,
        fresh_start: Array,
        design: Array,
        extras: Sequence[str] = (),
    ) -> LawOfMotion:
        """Label a solution. `design` has the form's variables, then multipliers called `extras`."""
        form = self.structure.form
        if not (np.isfinite(transition).all() and np.isfinite(design).all()):
            raise SolutionError("The solution overflows here. Choose less extreme parameters.")
        responses = np.abs(design[: len(form.variables)]).max(axis=0, initial=0)
        for name, response in zip(states, responses, strict=True):
            if response > 1e13 and states[name] in (LAG, PREDETERMINED):
                raise out_of_reach(name)
        depends_on = np.ones(design.shape, dtype=bool)
        depends_on[: len(form.variables)] = self.structure.dependence(tuple(states))
        law = LawOfMotion(
            state_names=tuple(states),
            state_kinds=tuple(states.values()),
            transition=transition,
            loading=loading,
            shock_names=form.shocks,
            shock_covariance=self.shock_covariance,
            variable_names=(*form.variables, *extras),
            design=design,
            steady_state=np.zeros(len(design)),
            trend=np.zeros(len(design)),
            fresh_start=AffineMap(fresh_start, np.zeros(len(states))),
            depends_on=depends_on,
        )
        return centred(law, CONSTANT[0])


def economy_at(
    structure: Structure, covariance: Mapping[tuple[str, str], Expr], values: Mapping[str, float]
) -> Economy:
    """Evaluate every coefficient, and solve the forcing equations for their own variables."""
    form = structure.form
    n, n_shocks = len(form.variables), len(form.shocks)
    spread = {
        (form.shocks.index(a), form.shocks.index(b)): entry
        for pair, entry in covariance.items()
        if set(pair) <= set(form.shocks)
        for a, b in (pair, pair[::-1])
    }
    sparse = (form.lag, form.current, form.lead, form.shock, form.weights, spread)
    shapes = (*[(form.n_equations, n)] * 3, (form.n_equations, n_shocks), (n, n), (n_shocks,) * 2)
    numbers = iter(_finite([*(e for part in sparse for e in part.values()), form.discount], values))
    dense = [np.zeros(shape) for shape in shapes]
    for matrix, entries in zip(dense, sparse, strict=True):
        for position in entries:
            matrix[position] = next(numbers)
    lag, current, lead, shock, weights, shock_covariance = dense
    if n_shocks and scaled_eigenvalues(shock_covariance)[0] < -1e-10:
        raise ModelError(
            "The shocks' covariance matrix is not positive semi-definite. Keep variances at zero "
            "or above, and make the correlations smaller."
        )

    A_zz, C_z = _exogenous_motion(structure, lag, current, shock)
    from_y = np.eye(n)[:, structure.chosen]
    from_z = np.zeros((n, len(A_zz)))
    from_z[structure.forcing, range(len(structure.forcing))] = 1
    drive = current @ from_z + lead @ from_z @ A_zz
    drive[:, structure.lag_slots] += lag[:, structure.forcing_lags]
    drive[:, structure.shock_slots] += shock[:, structure.direct_shocks]
    rows = structure.binding
    return Economy(
        structure,
        lag[rows] @ from_y,
        current[rows] @ from_y,
        lead[rows] @ from_y,
        drive[rows],
        A_zz,
        C_z,
        from_y,
        from_z,
        weights,
        next(numbers),
        shock_covariance,
    )


def _finite(expressions: list[Expr], values: Mapping[str, float]) -> list[float]:
    numbers = evaluate(expressions, values)
    for expression, number in zip(expressions, numbers, strict=True):
        if not math.isfinite(number):
            names = sorted(parameters_in([expression]))
            unset = [name for name in names if math.isnan(values[name])]
            if unset:
                raise ModelError(f"{', '.join(unset)} has no value. Set it in the file or by name.")
            point = ", ".join(f"{name} = {values[name]:g}" for name in names)
            raise ModelError(
                f"A coefficient is undefined at {point}, as after a division by zero. "
                "Choose other values."
            )
    return numbers


def _exogenous_motion(
    structure: Structure, lag: Array, current: Array, shock: Array
) -> tuple[Array, Array]:
    rows, columns = sorted(structure.form.forcing_equations), structure.forcing
    n, n_forcing = len(structure.exogenous_names), len(columns)
    own = current[rows][:, columns]
    if condition_number(own) > 1e13:
        raise SolutionError(
            "The equations of the forcing variables do not determine them at these parameter "
            "values. Look for a coefficient of zero on a variable in its own equation."
        )
    solved = -np.linalg.solve(own, np.hstack([lag[rows][:, columns], shock[rows]]))
    A_zz, C_z = np.zeros((n, n)), np.zeros((n, shock.shape[1]))
    A_zz[:n_forcing, :n_forcing], C_z[:n_forcing] = solved[:, :n_forcing], solved[:, n_forcing:]
    A_zz[structure.lag_slots, [columns.index(j) for j in structure.forcing_lags]] = 1
    C_z[structure.shock_slots, structure.direct_shocks] = 1
    return A_zz, C_z
