import numpy as np
import pytest
from numpy.testing import assert_allclose

from ramsey_est import load_model
from ramsey_est.errors import ModelError, OptionError


def test_a_rule_is_its_own_implementable_rule(hybrid):
    rule = hybrid.solve("rule").implementable_rule()
    assert str(rule) == "i = 0.8*i(-1) + 0.3*pi + 0.1*x"
    assert rule.long_run_inflation == pytest.approx(1.5)
    assert rule.policy_shocks == ("e_i",)


@pytest.mark.parametrize("regime", ["commitment", "discretion"])
def test_an_exact_rule_holds_in_a_sample_without_policy_shocks(hybrid, regime):
    solution = hybrid.solve(regime, sd_i=0)
    rule, sample = solution.implementable_rule(), solution.simulate(30, seed=0)
    fitted = sum(
        value * sample[name].shift(lag) for (name, lag), value in rule.coefficients.items()
    )
    assert rule.exact
    assert_allclose(fitted[5:], sample["i"][5:], atol=1e-9)


def test_a_rule_cut_short_is_marked_approximate(hybrid):
    rule = hybrid.solve().implementable_rule(lags=1)
    assert not rule.exact
    assert str(rule).startswith("i ≈ ")
    assert 0 < rule.error < hybrid.solve().implementable_rule(lags=0).error


def test_one_shock_cannot_single_out_a_rule_in_two_variables(example, hybrid):
    rule = example("inflation_target").solve().implementable_rule()
    assert (rule.exact, rule.unique) == (True, False)
    assert np.isnan(rule.long_run_inflation)
    assert hybrid.solve().implementable_rule().unique


def test_the_labels_of_the_rule_are_the_same_at_every_point():
    taylor = load_model("taylor")
    usual, other = (taylor.solve(rho_pi=rho).implementable_rule() for rho in (0, 0.5))
    assert usual.exact
    assert other.exact
    assert usual.coefficients.index.equals(other.coefficients.index)


def test_a_rule_has_the_constant_that_its_steady_state_needs(example):
    model = example("inflation_target").under("rule", "i = 0.5 + 1.5*pi")
    assert model.solve().implementable_rule(0, observables=["pi"]).constant == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "lags"), [("phillips", 1), ("taylor", 1), ("rudebusch_svensson", 4)]
)
def test_these_models_follow_a_finite_var_exactly(name, lags):
    assert str(load_model(name).solve().finite_var()).endswith(f"VAR({lags}) exactly.")


def test_the_finite_var_of_hybrid_is_the_population_regression(hybrid):
    solution = hybrid.solve()
    var, sample = solution.finite_var(1), solution.simulate(30_000, 0)[["pi", "x", "i"]].to_numpy()
    assert_allclose(var.coefficients, np.linalg.lstsq(sample[:-1], sample[1:])[0], atol=0.02)
    assert not var.exact
    assert var.reveals_shocks
    assert solution.finite_var(20).error < var.error / 3


def test_shocks_that_the_past_does_not_reveal_are_said_to_be_hidden():
    assert "do not reveal" in str(load_model("nk").solve().finite_var())


def test_the_best_rule_for_white_noise_costs_is_the_rule_of_discretion():
    best = load_model("phillips").best_simple_rule("x = phi*pi", rho_pi=0)
    assert best.coefficients["phi"] == pytest.approx(-0.1275 / 0.02125, rel=1e-4)
    assert best.notes == ()


def test_a_best_rule_on_a_bound_says_so():
    best = load_model("phillips").best_simple_rule("x = phi*pi")
    assert best.coefficients["phi"] == -10
    assert "phi is on a bound" in str(best)


def test_no_regime_beats_commitment_and_the_best_rule_beats_the_usual_one(hybrid):
    table = hybrid.compare_regimes(q=0.5)
    losses = table["discounted_loss"]
    assert losses["commitment"] < losses["quasi"] < losses["discretion"]
    assert losses["commitment"] < losses["best_rule"] < losses["rule"]
    assert_allclose(table["inflation_equivalent"] ** 2, losses - losses["commitment"])
    assert table.loc["quasi", "note"] == "q = 0.5."


def test_the_discounted_loss_sums_the_squared_responses():
    solution = load_model("phillips").solve()
    irf = solution.irf(400)["e_pi"]
    wanted = (0.99 ** irf.index.to_numpy() * (irf["pi"] ** 2 + 0.02125 * irf["x"] ** 2)).sum()
    assert solution.discounted_loss() == pytest.approx(wanted)


def test_a_regime_without_a_solution_keeps_its_row_and_its_reason(written):
    table = written("a b", "a = 0.9*a(+1) + b + e;", "a^2 + b^2", "b").compare_regimes()
    assert np.isfinite(table.loc["discretion", "mean_loss"])
    assert np.isnan(table.loc["rule", "mean_loss"])
    assert "Write the rule out" in table.loc["rule", "note"]


def test_the_undiscounted_frontier_has_the_slope_of_its_weight():
    frontier = load_model("phillips").variance_frontier(grid=[0.0999, 0.1001], beta=1)
    change = frontier.diff().iloc[1]
    assert change["pi"] / change["x"] == pytest.approx(-0.1, rel=1e-4)


def test_analysis_that_makes_no_sense_is_refused(hybrid):
    with pytest.raises(OptionError, match="no coefficient"):
        hybrid.best_simple_rule("i = 1.5*pi")
    with pytest.raises(OptionError, match="no frontier"):
        hybrid.under("rule").variance_frontier()
    with pytest.raises(ModelError, match="lambda_y"):
        hybrid.variance_frontier("lambda_y")
    with pytest.raises(ModelError, match="kapa"):
        hybrid.compare_regimes(kapa=1)


def test_solve_takes_a_rule_as_an_equation():
    model, rule = load_model("nk"), "i = 2*pi + z_i"
    assert model.solve(rule=rule).irf().equals(model.under("rule", rule).solve().irf())
