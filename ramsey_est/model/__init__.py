"""A Dynare model file as plain values, and the changes that a user can make to it."""

from ramsey_est.model.changes.dated import with_floor
from ramsey_est.model.changes.default_estimated import default_estimated
from ramsey_est.model.changes.regimes import with_regime
from ramsey_est.model.changes.values import (
    with_estimated,
    with_measurement_errors,
    with_observables,
    with_restriction,
    with_values,
)
from ramsey_est.model.dynare.reader import builtin_names, parse_model, read_model
from ramsey_est.model.policy import REGIMES
from ramsey_est.model.role_names import roles
from ramsey_est.model.spec import (
    ROLES,
    Equation,
    Estimated,
    Label,
    ModelSpec,
    PriorSpec,
    active_parameters,
    loss_weights,
)

__all__ = [
    "REGIMES",
    "ROLES",
    "Equation",
    "Estimated",
    "Label",
    "ModelSpec",
    "PriorSpec",
    "active_parameters",
    "builtin_names",
    "default_estimated",
    "loss_weights",
    "parse_model",
    "read_model",
    "roles",
    "with_estimated",
    "with_floor",
    "with_measurement_errors",
    "with_observables",
    "with_regime",
    "with_restriction",
    "with_values",
]
