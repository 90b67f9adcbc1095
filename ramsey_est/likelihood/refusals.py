"""Problems that have no likelihood, refused before any search."""

from __future__ import annotations

from collections.abc import Mapping

from ramsey_est.errors import OptionError, SingularLikelihoodError, SteadyStateError
from ramsey_est.kernels import plan
from ramsey_est.likelihood.protocol import Likelihood
from ramsey_est.model.spec import ModelSpec, first_fault, loss_weights


def check_fixed(spec: ModelSpec, fixed: Mapping[str, float]) -> None:
    weights = loss_weights(spec)
    for each in spec.estimated:
        value = fixed.get(each.name, 0.0)
        if each.name in weights and value < 0 <= each.lower:
            raise OptionError(f"{each.name} is a loss weight, so it cannot be {value:g}.")
        if each.name == spec.policy.parameter and not 0 <= value <= 1:
            raise OptionError(f"{each.name} is a probability, so it cannot be {value:g}.")


def check_shocks(spec: ModelSpec) -> None:
    """Count them, which needs no kernel. `check_density` finds those that move nothing."""
    errors = {name for pair in spec.covariance for name in pair if name in spec.observables}
    if len(spec.shocks) + len(errors) < len(spec.observables):
        raise _singular(spec)


def check_density(spec: ModelSpec, likelihood: Likelihood) -> None:
    observables, shocks = spec.observables, len(likelihood.shock_names)
    # An explosive path at the floor can look singular too, and is no fault of the model's.
    probe = likelihood.myopic()
    found = set(probe.statuses(probe.typical_points()).tolist())
    listed, last = ", ".join(observables), observables[-1]
    if likelihood.start == "conditional":
        if plan.NO_VAR in found and plan.OK not in found:
            raise SingularLikelihoodError(
                f"Under {spec.regime}, {listed} do not follow a first-order VAR of full "
                "rank, so step 5's VAR cannot be estimated. Use the exact likelihood, with "
                f"a measurement error if shocks are few (--measurement-error {last})."
            )
    elif shocks < len(observables) or (plan.SINGULAR in found and plan.OK not in found):
        raise _singular(spec)


def _singular(spec: ModelSpec) -> SingularLikelihoodError:
    observables = spec.observables
    return SingularLikelihoodError(
        f"The likelihood is singular: fewer independent shocks move {', '.join(observables)} than "
        f"there are observables ({len(observables)}). Add a shock to the model, observe fewer "
        f"variables, allow a measurement error (--measurement-error {observables[-1]}), or "
        "estimate step 5's VAR with a free residual covariance (--likelihood var)."
    )


def check_guards(spec: ModelSpec, likelihood: Likelihood) -> None:
    """A steady state that fails at every point near the file's is named, as the kernels cannot."""
    if not spec.guards:
        return
    points = [dict(zip(likelihood.free, row, strict=True)) for row in likelihood.typical_points()]
    if all(faults := [first_fault(spec.guards, {**spec.defaults, **each}) for each in points]):
        raise SteadyStateError(faults[0])
