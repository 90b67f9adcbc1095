"""What the parameters imply, against the plain solver and against profiles."""

import numpy as np
import pytest

import ramsey_est as ramsey
from ramsey_est.estimation.implied import Implications, weak_policy_warning


def at_the_files_values(problem):
    found, point = Implications(problem, problem.initial), problem.initial[None]
    return {name: found.quantity(name, found.measure(name, point)) for name in found.meanings}


@pytest.mark.parametrize("regime", ["commitment", "discretion", "quasi", "rule"])
@pytest.mark.parametrize("name", ["hybrid", "taylor", "rudebusch_svensson", "drift"])
def test_each_quantity_is_what_the_plain_solver_gives(us_data, name, regime):
    problem = ramsey.Problem(us_data, name, regime=regime)
    found, solution = at_the_files_values(problem), problem.solve({})
    for variable in ("pi", "x", "i"):
        deviation = solution.variances[variable] ** 0.5
        assert found[f"sd({variable})"].estimate == pytest.approx(deviation, rel=1e-6)
    paths = solution.irf(20)[problem.model.policy_shocks[0]]
    rise = paths["i"][paths["i"][:4].abs().idxmax()]
    for key, variable in (("rate_on_inflation", "pi"), ("rate_on_gap", "x")):
        assert found[key].estimate == pytest.approx(
            paths[variable][paths[variable].abs().idxmax()] / rise
        )
    rule, long_run = solution.implementable_rule(), found["long_run_inflation"]
    if regime == "rule":
        assert long_run.estimate == pytest.approx(1.5)
    elif rule.exact and rule.inertia_root > 1:
        assert (long_run.estimate, long_run.note) == (np.inf, "the rule is super-inertial")
    else:
        assert long_run.estimate == pytest.approx(rule.long_run_inflation, rel=1e-5)


def test_under_a_rule_the_long_run_response_has_its_coefficients_profile_interval(hybrid):
    problem = ramsey.Problem(hybrid.solve("rule").simulate(400, seed=1), hybrid, regime="rule")
    fit = ramsey.estimate(problem, starts=4, profile_for=["phi_pi"])
    found, own = fit.implied["long_run_inflation"], fit.intervals["phi_pi"]
    alone = ramsey.estimate(problem, starts=4, profile_for=[]).implied["long_run_inflation"]
    for each in (found, alone):
        assert [each.lower, each.upper] == pytest.approx([own.lower, own.upper], rel=0.01)


def test_weak_policy_is_said_only_where_it_is_weak(us_data):
    problem = ramsey.Problem(us_data)
    assert weak_policy_warning(problem, problem.vector({"kappa": 1e-4}))
    assert not weak_policy_warning(problem, problem.vector({"kappa": 0.3, "sigma": 0.5}))


def test_a_model_with_no_policy_shock_or_shock_sizes_implies_nothing_of_them(us_data):
    assert at_the_files_values(ramsey.Problem(us_data, "phillips")).keys() <= {"long_run_inflation"}
