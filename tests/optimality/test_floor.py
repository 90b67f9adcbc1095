import numpy as np
import pytest
from numpy.testing import assert_allclose

import ramsey_est as ramsey
from ramsey_est.errors import OptionError
from ramsey_est.optimality.floor_tangent import FloorTangent
from ramsey_est.optimality.free_rule import free_rule_statistic
from ramsey_est.optimality.score import Tangent, cox_statistic


def test_the_regression_gives_the_score(floored, us_data):
    problem, truth = floored("commitment")
    dated = ramsey.Problem(us_data, outliers="1984Q1:1984Q4")
    for tangent in (FloorTangent(problem, truth), Tangent(dated, dated.initial)):
        score = np.einsum("tm,tmk->k", tangent.residuals, tangent.own_regressors)
        exact = tangent.problem.likelihood.scores(tangent.point)[1][0]
        assert_allclose(score, exact, rtol=1e-3, atol=1e-3)


def test_statistics_are_near_their_limits_under_the_null_and_large_under_a_rule(floored):
    (problem, truth), (rival, other) = floored("commitment"), floored("rule")

    def statistics(sample):
        null = FloorTangent(problem.with_sample(sample), truth)
        value, count = free_rule_statistic(null)
        return value / count, cox_statistic(null, FloorTangent(rival.with_sample(sample), other))

    found = np.array(
        [statistics(each) for each in problem.draw(truth, np.random.default_rng(0), 40)]
    )
    assert found[:, 0].mean() == pytest.approx(1, abs=0.35)
    assert abs(found[:, 1].mean()) < 0.6 and 0.6 < found[:, 1].std() < 1.5
    assert (statistics(rival.data.to_numpy()) > np.quantile(found, 0.95, axis=0)).all()


def test_every_test_runs_or_says_why(floored):
    problem, _ = floored("commitment", free=("lambda_x", "lambda_i"))
    options = {"restrictions": ["lambda_x = 0.25"], "break_date": "2012Q1", "starts": 1, "jobs": 1}
    found = ramsey.optimality_tests(problem, replications=2, **options)
    skipped = {key: each.not_run for key, each in found.tests.items() if each.not_run}
    assert list(skipped) == ["full_commitment"] and "floor" in skipped["full_commitment"]
    assert len(found.tests) == 9 and not any(each.failed for each in found.tests.values())


@pytest.mark.parametrize("option", [{"weight_set": True}, {"bootstrap": "resample"}])
def test_what_needs_a_linear_model_is_refused(floored, option):
    with pytest.raises(OptionError, match="not supported with a floor"):
        ramsey.optimality_tests(floored("commitment")[0], **option)
