import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from statsmodels.tsa.api import VAR

import ramsey_est as ramsey
from ramsey_est.errors import EstimationError, OptionError
from ramsey_est.estimation.bayes import sampling
from ramsey_est.estimation.bayes.options import Options
from ramsey_est.optimality import Battery, OptimalityTests, Outcome, catalogue, robust_set
from ramsey_est.optimality.battery import resampled
from ramsey_est.optimality.innovations import innovations
from ramsey_est.optimality.structural_form import system_at

QUICK = {"starts": 1, "jobs": 1}
# Held at the truth, so that the searches are short.
KNOWN = {"omega_pi": 0.5, "omega_x": 0.3, "rho_pi": -0.2, "rho_x": 0.2, "rho_i": 0.5}
KNOWN |= {"sd_pi": 0.4, "sd_x": 0.3}

NO_REGULATOR_FORM = """
var pi x i price z_pi z_x; varexo e_pi e_x e_i; parameters kappa lambda_x;
kappa = 0.1; lambda_x = 0.25;
model(linear);
pi = 0.6*pi(+1) + 0.3*pi(-1) + kappa*x + z_pi;
x = 0.5*x(+1) - 0.3*((i + i(+1))/2 - pi(+1)) + z_x;
price = price(-1) + pi;
z_pi = 0.5*z_pi(-1) + e_pi;
z_x = 0.7*z_x(-1) + e_x;
end;
shocks; var e_pi = 1; var e_x = 1; var e_i = 1; end;
planner_objective pi^2 + lambda_x*x^2 + 0.5*(i - e_i)^2;
ramsey_model(instruments=(i), planner_discount=0.99);
estimated_params; kappa, 0.1, 0.01, 1; lambda_x, 0.25, 0, 10; end;
"""


@pytest.fixture(scope="module")
def on_us_data(us):
    return ramsey.optimality_tests(us, 1, starts=2, jobs=1, counterfactual=True)


def test_every_tabled_test_runs_on_the_default_model(on_us_data):
    assert list(on_us_data.tests) == [
        *("free_rule", "var", "discretion", "discretion_reverse"),
        *("rule", "rule_reverse", "full_commitment"),
    ]
    assert on_us_data.table()[["statistic", "pvalue", "mc_error"]].notna().all().all()
    loglikes = on_us_data.criteria()["loglike"]
    assert loglikes["quasi"] >= max(loglikes["commitment"], loglikes["discretion"])
    assert on_us_data.q["lower"] <= on_us_data.q["estimate"] <= on_us_data.q["upper"]
    assert on_us_data.counterfactual["regime"] == "commitment"  # one replication rejects nothing
    assert "economy and policy jointly" in on_us_data.verdict
    assert on_us_data.verdict.startswith("No verdict: with 1 replications")


def test_the_var_statistic_is_statsmodels_var_on_the_same_periods(us, on_us_data):
    point = us.vector(on_us_data.fits["commitment"]["parameters"])
    unrestricted = VAR(us.likelihood.data).fit(2, trend="n").llf
    expected = 2 * (unrestricted - us.likelihood.terms(point)[0, 2:].sum())
    assert on_us_data.tests["var"].statistic == pytest.approx(expected)
    assert on_us_data.tests["var"].asymptotic_pvalue is None  # a VAR does not nest a VARMA


def test_results_survive_json_and_keep_users_text_as_text(on_us_data):
    again = OptimalityTests.from_dict(json.loads(json.dumps(on_us_data.to_dict())))
    assert again.to_dict() == on_us_data.to_dict()
    assert str(again.summary()) == str(on_us_data.summary())
    hostile = replace(again, tests={"restriction": Outcome("<b>", "<b>", not_run="<b>")})
    assert "<b>" not in hostile._repr_html_()


@pytest.mark.parametrize(
    ("forward", "reverse", "winner", "words"),
    [
        (True, False, "discretion", "commitment is rejected and discretion is not"),
        (False, True, "commitment", "discretion is rejected and commitment is not"),
        (True, True, "both rejected", "both are rejected"),
        (False, False, "cannot tell", "cannot tell them apart"),
    ],
)
def test_a_comparison_has_four_verdicts(on_us_data, forward, reverse, winner, words):
    decided = {"discretion": forward, "discretion_reverse": reverse}
    tests = {key: replace(on_us_data.tests[key], rejected=value) for key, value in decided.items()}
    results = replace(on_us_data, tests=tests, replications=199, joint_pvalue=0.2)
    assert results.comparisons == {"discretion": winner}
    assert words in results.verdict
    assert results.conclusion == ("mixed" if forward else "not rejected")


@pytest.mark.parametrize(("lead", "favoured"), [(20, "discretion"), (2, None), (-20, "rule")])
def test_of_two_rivals_that_beat_commitment_one_must_lead_clearly(on_us_data, lead, favoured):
    tests = {k: replace(t, rejected="reverse" not in k) for k, t in on_us_data.tests.items()}
    fits = {"discretion": {"bic": 0.0}, "rule": {"bic": lead}}
    results = replace(on_us_data, tests=tests, fits=fits, replications=199, joint_pvalue=0.005)
    assert results.favoured == favoured
    assert ("neither clearly leads" in results.verdict) == (favoured is None)


@pytest.mark.parametrize(("pvalue", "close"), [(0.005, False), (0.05, True), (0.2, False)])
def test_a_verdict_within_monte_carlo_error_of_the_level_says_so(on_us_data, pvalue, close):
    results = replace(on_us_data, replications=199, joint_pvalue=pvalue)
    assert ("close call" in results.findings[0]) == close


@pytest.mark.parametrize("regime", ["discretion", "rule"])
def test_400_quarters_under_a_rival_regime_get_the_right_verdict(simulated, regime):
    problem = simulated("hybrid", 400, regime=regime, fixed=KNOWN)
    results = ramsey.optimality_tests(problem, 9, tests=[regime], level=0.1, **QUICK)
    assert (results.conclusion, results.favoured) == ("rejected", regime)


def test_phillips_has_one_restriction_and_says_what_cannot_be_run(phillips):
    results = ramsey.optimality_tests(phillips, 3, **QUICK)
    score, ratio = results.tests["free_rule"], results.tests["var"]
    assert score.restrictions == ratio.restrictions == 1
    assert score.statistic == pytest.approx(ratio.statistic, rel=0.1, abs=0.01)
    assert results.table().loc["discretion", "decision"] == "not run"
    assert "Under discretion, pi, x do not follow" in results.verdict


def test_a_backward_looking_model_is_an_exact_var_with_no_discretion(simulated):
    results = ramsey.optimality_tests(simulated("taylor"), 1, **QUICK)
    assert "same policy" in results.tests["discretion"].not_run
    assert results.tests["var"].asymptotic_pvalue > 0.01
    assert results.tests["free_rule"].asymptotic_pvalue > 0.01


def test_the_free_rule_needs_no_regulator_form_and_bears_a_price_level(simulated, tmp_path):
    path = tmp_path / "long_rate.mod"
    path.write_text(NO_REGULATOR_FORM)
    true = simulated(path, 200)
    assert true.solve({}).regulator is None
    found = [
        ramsey.optimality_tests(problem, 1, tests="free_rule", counterfactual=True, **QUICK)
        for problem in (true, simulated(path, 200, regime="rule"))
    ]
    assert found[0].tests["free_rule"].asymptotic_pvalue > 0.01
    assert found[1].tests["free_rule"].asymptotic_pvalue < 1e-6
    assert found[0].counterfactual["loss_forgone"] == 0
    assert ramsey.counterfactual(simulated(path, 200, regime="rule"), {}).loss_forgone > 0


def test_a_false_restriction_is_rejected_and_a_true_one_is_not(simulated):
    problem = simulated("hybrid", 200, fixed=KNOWN)
    true, false = (
        ramsey.optimality_tests(problem, 9, tests=(), restrictions=text, level=0.1, **QUICK)
        for text in ("lambda_i = 8*lambda_x", "lambda_i = lambda_x/10")
    )
    assert true.tests["restriction"].statistic >= 0
    assert not true.tests["restriction"].rejected
    assert false.tests["restriction"].rejected


def test_a_change_of_preferences_is_found_near_its_date(simulated):
    early = simulated("hybrid", 200, 1, {"lambda_i": 0.2}, fixed=KNOWN, demean=False)
    late = simulated("hybrid", 200, 2, {"lambda_i": 20.0}, fixed=KNOWN, demean=False)
    problem = early.with_sample(np.vstack([early.data[:120], late.data[120:]]))
    found = ramsey.optimality_tests(problem, 9, tests=(), break_date="unknown", level=0.1, **QUICK)
    change = found.preference_change
    assert found.tests["stable_preferences"].rejected
    assert "1927Q1" <= change["date"] <= "1933Q1"
    assert change["after"]["lambda_i"] > 5 * change["before"]["lambda_i"]
    calm = ramsey.optimality_tests(early, 1, tests=(), break_date="1930q1", **QUICK)
    assert calm.tests["stable_preferences"].asymptotic_pvalue > 0.01


def test_the_weight_set_holds_the_truth_and_not_everything(simulated, monkeypatch):
    monkeypatch.setitem(robust_set.GRID_POINTS, 1, 13)
    problem = simulated("hybrid", 200, fixed=KNOWN | {"lambda_x": 0.25})
    ends = robust_set.weight_set(problem, {})["ranges"]["lambda_i"]
    assert 0.1 < ends["lower"] < 2 < ends["upper"] < 40


def test_resampled_surprises_are_white_and_gaps_stay(us):
    data = us.data.to_numpy(copy=True)
    data[40, 1] = np.nan
    fit = Battery.of(us.with_sample(data), ()).fits([0])["commitment"]
    sample = resampled(fit, np.random.default_rng(0))
    assert (np.isnan(sample) == np.isnan(data)).all()
    system = system_at(fit.problem, fit.point)[0]
    drawn = np.delete(innovations(system, sample).standardised, 40, axis=0)
    assert len(np.unique(drawn.round(6), axis=0)) < 75  # drawn with replacement
    np.testing.assert_allclose(np.cov(drawn.T), np.eye(3), atol=0.45)


def test_failed_replications_are_counted_and_shown(phillips, monkeypatch):
    calls, real = iter(range(100)), catalogue.free_rule_statistic

    def fails_now_and_then(tangent):
        if next(calls) % 2:
            raise EstimationError("No maximum.")
        return real(tangent)

    monkeypatch.setattr(catalogue, "free_rule_statistic", fails_now_and_then)
    results = ramsey.optimality_tests(phillips, 6, tests="free_rule", **QUICK)
    assert results.tests["free_rule"].failed == 3
    assert results.tests["free_rule"].pvalue >= 4 / 7
    assert "3 of 6 replications of free_rule failed" in str(results.summary())


def test_a_fit_an_estimate_and_a_problem_are_tested_alike(phillips):
    fitted = ramsey.RamseyStateSpace(phillips).fit(starts=2, profile_for=[])
    found = [
        ramsey.optimality_tests(each, 2, tests="var", bootstrap="resample", **QUICK).to_dict()
        for each in (fitted, fitted.estimate, phillips)
    ]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"replications": 0}, "number of replications"),
        ({"replications": 10**7}, "number of replications"),
        ({"level": 0.95}, "level"),
        ({"tests": ["taylor"]}, "not a test"),
        ({"tests": []}, "Nothing is asked"),
        ({"bootstrap": "wild"}, "parametric or resample"),
        ({"restrictions": ["beta = 0.9"]}, "that is estimated"),
        ({"break_date": "1979Q3"}, "from 1987Q1 to 2005Q1"),
        ({"var_lags": 0}, "lags"),
    ],
    ids=str,
)
def test_bad_options_are_refused_with_the_remedy(us, options, words):
    with pytest.raises(OptionError, match=words):
        ramsey.optimality_tests(us, **options)


def test_a_bayes_factor_is_the_ratio_of_two_integrals(simulated, monkeypatch):
    brief = {"ensembles": 2, "walkers": 16, "steps": 200}
    monkeypatch.setattr(sampling, "Options", lambda **given: Options(**given | brief))
    known = KNOWN | {"kappa": 0.02, "sigma": 0.05, "lambda_x": 0.25, "lambda_i": 2.0, "sd_i": 0.5}
    del known["rho_i"]
    problem = simulated("hybrid", fixed=known)
    rule = "i = 0.8*i(-1) + 0.3*pi + 0.1*x + z_i"
    results = ramsey.optimality_tests(
        problem, 1, tests="rule", rule=rule, bayes_factors=True, **QUICK
    )
    grid = np.linspace(-0.99, 0.99, 400)
    prior = stats.beta(3.046875, 1.640625, -1, 2).logpdf(grid)  # mean 0.3, deviation 0.4
    ramseys, rules = (
        special.logsumexp(prior + each.likelihood.values(grid[:, None]))
        for each in (problem, problem.under("rule", rule))
    )
    found = results.criteria().loc["rule", "log_bayes_factor"]
    assert found == pytest.approx(rules - ramseys, abs=0.1)
    assert "Log Bayes factors over commitment: rule -" in results.verdict


def test_a_verdict_for_a_fit_in_which_policy_cannot_move_inflation_says_so(on_us_data):
    stored = on_us_data.to_dict() | {"replications": 199, "joint_pvalue": 0.005}
    for key, each in stored["tests"].items():
        each["rejected"] = key == "discretion"
    fit = stored["fits"]["discretion"]
    assert -0.1 < fit["rate_on_inflation"] == fit["check"]["rate_rise"]["rate_on_inflation"] < 0

    def headline(fit):
        changed = stored | {"fits": stored["fits"] | {"discretion": fit}}
        return ramsey.OptimalityTests.from_dict(changed).findings[0]

    assert "But the fit under discretion fails its check: policy hardly moves" in headline(fit)
    assert str(on_us_data.summary()).startswith("Check of the fit under commitment: FAILED")
    earlier = {key: value for key, value in fit.items() if key != "check"}
    assert "But in the fit under discretion policy can hardly move" in headline(earlier)
    assert "hardly" not in headline(earlier | {"rate_on_inflation": -0.4})
