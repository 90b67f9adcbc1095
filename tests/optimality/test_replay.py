import numpy as np
import pytest

from ramsey_est import counterfactual
from ramsey_est.errors import OptionError


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("regime", ["commitment", "quasi"])
def test_exactly_optimal_policy_forgoes_nothing(simulated, regime, seed):
    values = {"q": 1.0} if regime == "quasi" else {}  # that one is replayed, period by period
    found = counterfactual(simulated("hybrid", seed=seed, values=values, regime=regime), values)
    assert (found.loss_forgone, found.inflation_equivalent) == (0, 0)
    np.testing.assert_allclose(found.ramsey, found.actual, atol=1e-5)
    assert (found.without_shock["i"] - found.actual["i"]).std() > 0.1
    assert "forgoes nothing" in found.finding


def test_in_a_long_sample_discretion_forgoes_the_difference_in_mean_losses(simulated):
    problem = simulated("hybrid", 20_000, regime="discretion")
    losses = [problem.model.solve(each, sd_i=0.0).loss for each in ("discretion", "commitment")]
    found = counterfactual(problem, {})
    assert [found.actual_loss, found.ramsey_loss] == pytest.approx(losses, rel=0.1)
    assert found.loss_forgone == pytest.approx(losses[0] - losses[1], rel=0.1)
    assert problem.solve({}).loss_without_policy_shock == pytest.approx(losses[0])


def test_under_a_rule_the_weights_are_said_not_to_be_estimates(us):
    found = counterfactual(us.under("rule"), {}, weights={"lambda_x": 0.5})
    assert found.actual.equals(us.data)
    assert "switched off" in found.description
    assert "weights were not estimated" in found.description
    assert "not estimated" in found.finding


@pytest.mark.parametrize("fitted", ["discretion", "rule"])
def test_the_replay_is_ramsey_policy_on_the_shocks_that_made_the_data(us, fitted):
    shocks = np.random.default_rng(0).normal(size=(96, 3))
    shocks[:20] = 0

    def path(regime, shocks):
        responses = us.model.solve(regime).law.showing(["pi", "x", "i"]).responses(96)
        return np.array([np.einsum("ks,ksv", shocks[t::-1], responses[: t + 1]) for t in range(96)])

    def loss(regime):
        pi, x, i = path(regime, shocks * [1, 1, 0]).T
        return np.mean(pi**2 + 0.25 * x**2 + 2 * np.diff(i, prepend=0) ** 2)

    problem = us.changed(regime=fitted, demean=False).with_sample(path(fitted, shocks))
    found, calm = counterfactual(problem, {}), path("commitment", shocks * [1, 1, 0])
    if fitted == "rule":
        np.testing.assert_allclose(found.ramsey, calm, atol=1e-3)
    else:
        np.testing.assert_allclose(found.ramsey, path("commitment", shocks), atol=1e-3)
        np.testing.assert_allclose(found.without_shock, calm, atol=1e-3)
    expected = [loss(fitted), loss("commitment")]
    assert [found.actual_loss, found.ramsey_loss] == pytest.approx(expected, rel=1e-3)
    assert found.loss_forgone > 0
    assert found.inflation_equivalent == pytest.approx(found.loss_forgone**0.5)


def test_the_var_likelihood_has_no_counterfactual(phillips):
    with pytest.raises(OptionError, match="shocks unidentified"):
        counterfactual(phillips, {})
