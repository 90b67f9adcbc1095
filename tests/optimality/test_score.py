import numpy as np
import pytest

from ramsey_est.likelihood.observed import first_covariance
from ramsey_est.optimality.free_rule import free_rule_statistic, policy_directions
from ramsey_est.optimality.innovations import System, innovations
from ramsey_est.optimality.score import Tangent, cox_statistic, span


def period_scores(tangent, regressors):
    return np.einsum("tm,tmk->tk", tangent.residuals, regressors)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"regime": "discretion"},
        {"regime": "rule"},
        {"initialization": "fresh"},
        {"initialization": "diffuse"},
        {"measurement_errors": {"x": None}},
        {"demean": False},
        {"demean": False, "initialization": "fresh", "regime": "quasi"},
        {"outliers": "1990Q1:1990Q4"},
    ],
    ids=str,
)
def test_regressors_times_residuals_are_the_compiled_gradient(us, settings):
    data = us.data.to_numpy(copy=True)
    data[[0, 30, 31], [1, 0, 2]] = np.nan
    problem = us.changed(**settings).with_sample(data)
    tangent = Tangent(problem, problem.initial)
    gradient = problem.likelihood.scores(problem.initial)[1][0]
    found = period_scores(tangent, tangent.own_regressors).sum(axis=0)
    np.testing.assert_allclose(found, gradient, rtol=1e-4)
    by_the_plain_solver = tangent.regressors(tangent.parameter_directions)
    np.testing.assert_allclose(tangent.own_regressors, by_the_plain_solver, rtol=1e-4, atol=1e-4)


def test_step_five_has_the_gradient_of_its_concentrated_likelihood(phillips):
    tangent = Tangent(phillips, phillips.initial)
    found = period_scores(tangent, tangent.own_regressors).sum(axis=0)
    np.testing.assert_allclose(found, phillips.likelihood.scores(phillips.initial)[1][0], rtol=1e-5)


def test_the_free_rule_is_the_papers_with_free_feedback_and_anchor(us):
    """Its scores, by differences in the regulator form, span the same 23 directions."""
    economy = [j for j, name in enumerate(us.names) if name not in us.weights]

    def period_loglikes(free):
        point = us.initial.copy()
        point[economy] = free[:10]
        form, F = us.solve(point).regulator.problem, free[None, 10:18]
        T = np.block([[form.A_yy, form.A_yz], [np.zeros((3, 5)), form.A_zz]])
        T[:5] += form.B_y @ F
        C = np.vstack([form.C_k, free[18:].reshape(2, 3), form.C_z])
        Z = np.vstack([np.eye(8)[3:5], F])
        start = first_covariance(T, C @ C.T, diffuse=False)
        system = System(T, C @ C.T, Z, np.zeros((3, 3)), us.centres, np.zeros(8), start)
        found = innovations(system, us.data.to_numpy())
        return -((found.standardised**2).sum(axis=1) + np.linalg.slogdet(found.variances)[1]) / 2

    best = us.solve(us.initial).regulator
    null = np.r_[us.initial[economy], best.F_y[0], best.F_z[0], best.law.loading[3:5].ravel()]
    steps = np.vstack([1e-7 * np.eye(24), -1e-7 * np.eye(24)])
    terms = np.array([period_loglikes(null + step) for step in steps])
    papers = span((terms[:24] - terms[24:]).T, 1e-5)

    tangent = Tangent(us, us.initial)
    both = np.dstack([tangent.own_regressors, tangent.regressors(policy_directions(tangent))])
    ours = span(period_scores(tangent, both), 1e-6)
    assert papers.shape[1] == ours.shape[1] == 23
    assert np.linalg.svd(papers.T @ ours)[1].min() > 0.9999
    assert free_rule_statistic(tangent)[1] == 23 - 12


def test_a_weight_on_its_bound_is_one_restriction_more(us):
    assert free_rule_statistic(Tangent(us, us.vector({"lambda_x": 0.0})))[1] == 12


def test_at_the_truth_the_statistic_has_the_mean_of_its_chi_square(simulated):
    problem = simulated("nk", demean=False)
    samples = problem.draw({}, np.random.default_rng(1), 12)
    found = [free_rule_statistic(Tangent(problem.with_sample(y), problem.initial)) for y in samples]
    values, restrictions = np.array(found).T
    assert len(set(restrictions)) == 1
    assert abs(values.mean() - restrictions[0]) < 3 * np.sqrt(2 * restrictions[0] / len(values))


def test_cox_statistic_is_the_centred_likelihood_ratio_over_its_standard_error(us):
    fixed = dict(zip(us.names, us.initial, strict=True))
    ramsey, rival = (us.changed(regime=r, fixed=fixed) for r in ("commitment", "discretion"))
    null, other = Tangent(ramsey, np.zeros(0)), Tangent(rival, np.zeros(0))
    ratio = rival.likelihood.value(np.zeros(0)) - ramsey.likelihood.value(np.zeros(0))

    # The mean and variance of the log ratio of two normal densities, under the first.
    gap = null.filtered.surprises - other.filtered.surprises
    precision, variance = np.linalg.inv(other.filtered.variances), null.filtered.variances
    relative, pull = precision @ variance, np.einsum("tij,tj->ti", precision, gap)
    excess = np.eye(3) - relative
    mean = (np.einsum("tii", excess).sum() + np.linalg.slogdet(relative)[1].sum()) / 2
    mean -= (gap * pull).sum() / 2
    spread = np.einsum("ti,tij,tj", pull, variance, pull) + np.einsum("tij,tji", excess, excess) / 2
    assert cox_statistic(null, other) == pytest.approx((ratio - mean) / np.sqrt(spread))
    assert cox_statistic(null, null) == 0
