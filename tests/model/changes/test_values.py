import math
import re

import pytest

from ramsey_est.errors import ModelError
from ramsey_est.model import (
    Estimated,
    PriorSpec,
    read_model,
    with_estimated,
    with_measurement_errors,
    with_observables,
    with_restriction,
    with_values,
)

NK = read_model("nk")
TIED = with_restriction(NK, "lambda_x = kappa/6")


def by_name(spec):
    return {each.name: each for each in spec.estimated}


def test_a_new_value_becomes_the_start_if_it_is_within_bounds():
    spec = with_values(NK, {"kappa": 0.3, "sigma": 50})
    assert (spec.defaults["kappa"], spec.defaults["sigma"]) == (0.3, 50)
    assert (by_name(spec)["kappa"].initial, by_name(spec)["sigma"].initial) == (0.3, 1)


def test_restrictions_chain(numbers):
    spec = with_restriction(TIED, "kappa = 3*sigma;")
    assert numbers(spec, spec.objective, sigma=4)[("x", 0), ("x", 0)] == 2
    assert numbers(spec, spec.derived, sigma=4) == {"lambda_x": 2, "kappa": 12}
    assert not {"kappa", "lambda_x"} & (by_name(spec).keys() | spec.defaults.keys())


def test_a_coefficient_restricted_to_zero_leaves_its_equation():
    assert ("z_i", -1) not in with_restriction(NK, "rho_i = 0").equations[-1].terms


def test_new_bounds_keep_a_prior_only_if_it_covers_them():
    spec = with_estimated(NK, {"kappa": (0.5, 1), "sigma": (-1, 2), "beta": (0.9, None)})
    found = by_name(spec)
    assert found["kappa"] == Estimated("kappa", 0.75, 0.5, 1, by_name(NK)["kappa"].prior)
    assert found["sigma"].prior == PriorSpec("uniform", third=-1, fourth=2)
    assert found["beta"] == Estimated("beta", 0.99, 0.9, math.inf)
    assert "sigma" in spec.notes[-1]


def test_a_measurement_error_is_fixed_or_estimated_and_leaves_with_its_observable(numbers):
    spec = with_measurement_errors(NK, {"pi": 0.5, "x": None})
    variances = numbers(spec, spec.covariance, stderr_x=3)
    assert (variances["pi", "pi"], variances["x", "x"]) == (0.25, 9)
    assert by_name(spec)["stderr_x"].lower == 0
    for plain in (with_observables(spec, ["pi", "i"]), with_measurement_errors(spec, {"x": 0})):
        assert ("x", "x") not in plain.covariance
        assert (plain.estimated, plain.defaults) == (NK.estimated, NK.defaults)


@pytest.mark.parametrize(
    ("edit", "argument", "cause"),
    [
        (with_values, {"kapa": 1}, "Did you mean kappa"),
        (with_values, {"lambda_x": 1}, "computed from kappa"),
        (with_values, {"kappa": math.inf}, "finite number"),
        (with_values, {"kappa": "high"}, "finite number"),
        (with_restriction, "kappa = lambda_x", "depends on kappa itself"),
        (with_restriction, "kappa + sigma = 1", "one parameter"),
        (with_restriction, "kappa = pi", "is a variable"),
        (with_restriction, "kappa = 1/(sigma - 1)", "not a finite"),
        (with_estimated, {"kappa": (1, 0)}, "must be below"),
        (with_estimated, {"kappa": 1}, "a pair"),
        (with_measurement_errors, {"z_i": 1}, "not observed"),
        (with_measurement_errors, {"pi": -1}, "negative"),
        (with_observables, ["pi", "pi"], "twice"),
        (with_observables, ["y"], "not a variable"),
    ],
)
def test_a_faulty_edit_is_refused(edit, argument, cause):
    with pytest.raises(ModelError, match=re.escape(cause)):
        edit(TIED, argument)
