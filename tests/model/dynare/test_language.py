import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramsey_est.model import Label, parse_model, read_model
from ramsey_est.model.spec import CONSTANT

FILES = Path(__file__).parent / "files"
PI, X = ("pi", 0), ("x", 0)
VALUES = "beta = 0.99; rho = 0.5; lambda = 0.25;"


def test_a_file_with_most_of_the_language_means_what_it_means_to_dynare(numbers, responses):
    dynare = json.loads((FILES / "language_dynare.json").read_text())
    spec = read_model(FILES / "language.mod")
    assert spec.defaults | numbers(spec, spec.derived) == pytest.approx(dynare["parameters"])
    covariance = np.zeros((4, 4))
    for pair, value in numbers(spec, spec.covariance).items():
        i, j = map(spec.shocks.index, pair)
        covariance[i, j] = covariance[j, i] = value
    assert covariance.ravel() == pytest.approx(dynare["covariance"])
    for shock, column in zip(spec.shocks, np.linalg.cholesky(covariance).T, strict=True):
        paths = responses(spec, dict(zip(spec.shocks, column, strict=True)), periods=80)
        for name in ("pi_n", "y_s", "E", "k"):
            expected = dynare["responses"][f"{name}_{shock}"]
            assert paths[name][:6] == pytest.approx(expected, abs=1e-9)


def test_labels_and_tags_keep_characters_that_are_syntax_elsewhere():
    spec = read_model(FILES / "language.mod")
    assert spec.labels["pi_s"] == Label(r"{\pi^{s}}", "inflation; % a year // in s")
    assert spec.equations[0].tag == "prices in n"
    assert spec.description.startswith("Two regions under one rule")


def test_one_note_covers_all_that_is_skipped():
    (note,) = read_model(FILES / "language.mod").notes
    assert all(part in note for part in ("stoch_simul", "MATLAB", "later values", "shocks"))


def test_the_source_stands_alone_without_its_includes(numbers):
    spec = read_model(FILES / "language.mod")
    again = parse_model(spec.source)
    assert "@" not in spec.source
    assert (again.source, again.defaults) == (spec.source, spec.defaults)
    for first, second in zip(spec.equations, again.equations, strict=True):
        assert numbers(spec, first.terms) == numbers(again, second.terms)


@pytest.mark.parametrize(
    "parts",
    [
        {"values": f"{VALUES} kappa = rho/5;"},
        {"values": f"{VALUES} fifth = rho/5; kappa = fifth;"},
        {"values": f"{VALUES} kappa = 9; set_param_value('kappa', rho/5);"},
        {"values": f"{VALUES} kappa = 9;", "tail": "steady_state_model; kappa = rho/5; end;"},
    ],
)
def test_a_computed_parameter_follows_the_deep_ones(small, numbers, parts):
    spec = small(**parts)
    assert list(spec.defaults) == ["beta", "rho", "lambda"]
    assert list(spec.derived) == ["kappa"]
    assert numbers(spec, spec.equations[0].terms, rho=1.5)[X] == pytest.approx(-0.3)


def test_a_reassignment_does_not_reach_back(small):
    spec = small(values=f"{VALUES} kappa = rho/5; rho = rho + 0.25;")
    assert (spec.defaults["kappa"], spec.defaults["rho"]) == (0.1, 0.75)
    assert not spec.derived


def test_values_after_the_first_computation_do_not_count_but_varobs_does(small):
    spec = small(tail="steady; check; rho = 0.6; stoch_simul; rho = 0.7; varobs pi;")
    assert (spec.defaults["rho"], spec.observables) == (0.6, ("pi",))


def test_the_first_policy_command_sets_the_regime(small):
    spec = small(policy="discretionary_policy(instruments=(x)) pi;", tail="ramsey_policy;")
    assert spec.regime == "discretion"
    assert any("planner_discount" in note for note in spec.notes)


def test_instruments_may_go_unnamed(small):
    spec = small(policy="ramsey_policy(planner_discount=0.9, irf=(10));")
    assert (spec.regime, spec.instruments, spec.discount.value) == ("commitment", (), 0.9)


def test_a_misspelt_assignment_is_named_in_the_note(small):
    assert "the undeclared lamda (line 10)" in small(tail="lamda = 3;").notes[0]


def test_targets_and_lags_in_the_objective_are_multiplied_out(small, numbers):
    spec = small(objective="planner_objective (pi - 2)^2 + lambda*(x - x(-1))^2/2;")
    assert numbers(spec, spec.objective) == {
        (PI, PI): 1,
        (PI, CONSTANT): -4,
        (CONSTANT, CONSTANT): 4,
        (X, X): 0.125,
        (("x", -1), X): -0.25,
        (("x", -1), ("x", -1)): 0.125,
    }


def test_welfare_is_read_as_minus_the_loss(small, numbers):
    spec = small(objective="planner_objective -0.5*(pi^2 + lambda*x^2);")
    assert numbers(spec, spec.objective) == {(PI, PI): 0.5, (X, X): 0.125}
    assert "welfare" in spec.notes[0]


def test_optim_weights_serve_as_the_objective(small, numbers):
    spec = small(
        closing="x = -pi; end;",
        objective="stoch_simul; w = 2; optim_weights; pi 1; x w*lambda; x, pi 0.1; end;",
        policy="osr_params rho; osr;",
    )
    assert (spec.regime, spec.rule_coefficients) == ("rule", ("rho",))
    assert numbers(spec, spec.objective) == {(PI, PI): 1, (X, X): 0.5, (PI, X): 0.1}


def test_steady_state_of_a_variable_is_zero_or_what_the_file_says(small, numbers):
    assert CONSTANT not in small(forcing="z = steady_state(z) + e;").equations[1].terms
    spec = small(forcing="z = 3 + steady_state(2*x) + e;", tail="steady_state_model; x = 1; end;")
    assert numbers(spec, spec.equations[1].terms)[CONSTANT] == -5


def test_overwrite_forgets_earlier_shocks_and_a_silent_shock_is_noted(small):
    spec = small(tail="shocks(overwrite); var e; periods 1:2; values 0.1; end;")
    assert not spec.covariance
    assert "No variance is given for e" in spec.notes[0]


@pytest.mark.parametrize(
    "name",
    ["ln", "log10", "cbrt", "tan", "asin", "acos", "sinh", "cosh", "tanh", "erfc", "sin", "atan"],
)
def test_functions_agree_with_the_standard_library(small, numbers, name):
    spec = small(values=f"{VALUES} kappa = {name}(rho);")
    for value in (0.3, 1.0):
        expected = getattr(math, name, math.log)(value)
        assert numbers(spec, spec.derived, rho=value)["kappa"] == pytest.approx(expected)


scalars = st.recursive(
    st.sampled_from(["2", "0.5", "0", "rho", "kappa"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "({})^2", "{}/4"]), inner)
    ),
    max_leaves=5,
)
linear = st.recursive(
    st.sampled_from(["pi", "x", "z", "1"]),
    lambda inner: (
        st.builds("{} - {}".format, inner, inner) | st.builds("{}*({})".format, scalars, inner)
    ),
    max_leaves=6,
)


@given(linear, linear)
def test_a_multiplied_out_objective_has_the_value_of_its_text(small, numbers, first, second):
    text = f"({first})*({second}) + 1e6*pi^2"
    spec = small(objective=f"planner_objective {text};")
    point = {"pi": 0.003, "x": -1.3, "z": 0.4, CONSTANT[0]: 1}
    total = sum(
        w * point[a[0]] * point[b[0]] for (a, b), w in numbers(spec, spec.objective).items()
    )
    # Python is the independent judge of this text, which the test itself wrote.
    assert total == pytest.approx(eval(text.replace("^", "**"), {**point, **spec.defaults}))


def test_a_steady_state_block_may_be_conditional_on_the_instrument(small):
    spec = small(tail="steady_state_model; pi = x - 1; z = 2*pi; end;")
    assert spec.defaults == small().defaults
