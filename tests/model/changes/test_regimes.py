import re

import pytest

from ramsey_est.errors import ModelError, RamseyError
from ramsey_est.model import (
    REGIMES,
    builtin_names,
    parse_model,
    read_model,
    roles,
    with_regime,
    with_restriction,
    with_values,
)

WITH_RULE = """var pi x i v; varexo e u; parameters kappa phi rho lambda;
kappa = 0.1; phi = 1.5; rho = 0.5; lambda = 0.25;
model; pi = 0.99*pi(+1) + kappa*x + e; {rule}; x = x(+1) - (i - pi(+1)); v = rho*v(-1) + u; end;
shocks; var e = 1; var u = 1; end; varobs pi i; {objective}
estimated_params; kappa; phi; rho; end;"""
LOSS = "planner_objective pi^2 + lambda*x^2;"


def estimated(spec):
    return [each.name for each in spec.estimated]


@pytest.mark.parametrize("rule", [None, "i = 0.8*i(-1) + 0.2*(1.5*pi + 0.5*x) + z_i"])
def test_hybrid_under_the_taylor_rule_responds_as_in_dynare(responses, rule):
    spec = with_regime(read_model("hybrid"), "rule", rule)
    path = responses(spec, {"e_pi": 1}, periods=220)["i"]
    assert path[:3] == pytest.approx([0.181030866804, 0.265236227427, 0.318492466033], abs=1e-4)


def test_under_a_rule_the_weights_give_way_to_its_coefficients():
    spec = with_regime(read_model("hybrid"), "rule")
    assert spec.rule_coefficients == ("rho_r", "phi_pi", "phi_x")
    assert estimated(spec)[-4:] == ["sd_i", *spec.rule_coefficients]
    assert spec.objective and "lambda_x" not in estimated(spec)


@pytest.mark.parametrize("name", builtin_names())
def test_any_tour_of_the_regimes_returns_to_the_same_model(name):
    spec = changed = read_model(name)
    for regime in (*REGIMES, "quasi", "commitment"):
        changed = with_regime(changed, regime)
        assert changed.regime == regime
    assert changed == spec


def test_values_and_restrictions_survive_a_change_of_regime(numbers):
    spec = with_values(with_regime(read_model("hybrid"), "rule"), {"lambda_i": 7, "phi_x": 1})
    spec = with_regime(with_restriction(spec, "lambda_x = 2*kappa"), "discretion")
    assert numbers(spec, spec.objective)[("x", 0), ("x", 0)] == 0.04
    assert {each.name: each.initial for each in spec.estimated}["lambda_i"] == 7
    assert "lambda_x" not in estimated(spec) and "phi_x" not in spec.defaults


def test_the_keep_probability_avoids_a_name_of_the_file(small):
    assert with_regime(small(), "quasi").defaults["q"] == 0.9
    spec = with_regime(small(tail="parameters q; q = 3;"), "quasi")
    assert (spec.defaults["q"], spec.defaults[spec.keep_probability]) == (3, 0.9)


def test_a_restricted_keep_probability_stays_a_parameter():
    spec = with_restriction(with_regime(read_model("nk"), "quasi"), "q = 1/2")
    assert spec.defaults["q"] == 0.5 and "q" not in estimated(spec)


def test_the_default_rule_gets_a_shock_only_where_the_observables_need_one(small):
    assert with_regime(small(tail="varobs pi;"), "rule").shocks == ("e",)
    spec = with_regime(small(tail="varobs pi x;"), "rule")
    assert spec.rule_text == "x = rho_r*x(-1) - (1 - rho_r)*phi_pi*pi + e_policy"
    assert "sd_policy" in estimated(spec) and "sd_policy" not in spec.rule_coefficients


def test_an_inflation_target_is_not_taken_for_a_shift_of_the_rate():
    text = read_model("nk").source.replace("pi^2", "(pi - z_i)^2").replace("(i - z_i)", "i")
    spec = with_regime(parse_model(text), "rule")
    assert spec.rule_text.endswith("+ e_policy")
    assert "rho_i" not in estimated(spec)


def test_new_names_in_a_rule_become_estimated_coefficients():
    spec = with_regime(read_model("nk"), "rule", "i = a_pi*pi(+1) + 1e-1*b*x + kappa*z_i;")
    assert spec.rule_coefficients == ("a_pi", "b") == tuple(estimated(spec)[-2:])
    assert "a_pi, b" in spec.notes[-1]


def test_two_instruments_take_two_rules(small):
    spec = small(phillips="pi = x + t + z;", policy="var t; ramsey_model(instruments=(x, t));")
    assert len(with_regime(spec, "rule", "x = -pi; t = -g*pi").equations) == 4
    with pytest.raises(ModelError, match="several instruments"):
        with_regime(spec, "rule")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("discretio",), "Did you mean discretion"),
        (("discretion", "i = pi"), "goes with"),
        (("rule", "i = 1.5*pie"), "Did you mean pi"),
        (("rule", "i = 1.5*pi + a*gap"), "multiplies no variable"),
        (("rule", "i = pi*x"), "nonlinear"),
        (("rule", "1.5*pi"), "is an equation"),
        (("rule", "i = pi; x = 0"), "needs 1 equation"),
        (("rule", None, "r"), "not a variable"),
    ],
)
def test_a_faulty_regime_or_rule_is_refused(arguments, cause):
    with pytest.raises(RamseyError, match=re.escape(cause)):
        with_regime(read_model("nk"), *arguments)


@pytest.mark.parametrize("rule", ["i = phi*pi + v", "[name='Taylor rule'] i = phi*pi(+1) + v"])
def test_a_file_s_own_rule_can_give_way_to_optimal_policy_and_come_back(rule):
    spec = parse_model(WITH_RULE.format(rule=rule, objective=LOSS))
    assert (spec.regime, spec.rule_coefficients) == ("rule", ("phi",))
    optimal = with_regime(spec, "discretion")
    assert (len(optimal.equations), optimal.instruments) == (3, ("i",))
    assert estimated(optimal) == ["kappa"]
    assert with_regime(optimal, "rule") == spec


@pytest.mark.parametrize(
    ("rule", "objective", "cause"),
    [("i = phi*pi + v", "", "no loss"), ("i = v + phi*pi(+1)", LOSS, "which equation")],
)
def test_a_rule_is_not_dropped_on_a_guess(rule, objective, cause):
    with pytest.raises(ModelError, match=cause):
        with_regime(parse_model(WITH_RULE.format(rule=rule, objective=objective)), "commitment")


@pytest.mark.parametrize(
    ("declared", "observed", "expected"),
    [
        ("pie y_gap ffr", "", "pie:inflation y_gap:output_gap ffr:policy_rate"),
        ("p y r", "", ""),
        ("pi infl x", "", "x:output_gap"),
        ("pi pi_obs", "pi_obs", "pi_obs:inflation"),
        ("i k", "", ""),
        ("x (long_name='exports') pi (long_name='wage inflation')", "", ""),
        ("R (long_name='Nominal interest rate (% a year)') i", "", "R:policy_rate"),
        ("r (long_name='real interest rate')", "", ""),
        ("pi (long_name='inflation') a (long_name='annualized inflation')", "a", "a:inflation"),
    ],
)
def test_a_role_goes_only_to_a_variable_that_alone_fits_it(declared, observed, expected):
    names = re.sub(r"\(.*?'\)", "", declared).split()
    equations = "".join(f"{name} = e;" for name in names)
    spec = parse_model(f"var {declared}; varexo e; model; {equations} end; varobs {observed};")
    assert roles(spec) == dict(pair.split(":") for pair in expected.split())
