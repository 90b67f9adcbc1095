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
    expected = problem.solve({}).loss - problem.model.solve("commitment").loss
    assert counterfactual(problem, {}).loss_forgone == pytest.approx(expected, rel=0.1)


def test_under_a_rule_each_loss_is_that_of_its_path_without_the_policy_shock(us):
    problem = us.under("rule")
    found = counterfactual(problem, {}, weights={"lambda_x": 0.5})
    assert found.actual.equals(us.data)

    def loss_after_the_first_period(path):
        pi, x, i = (path - us.centres).to_numpy().T
        return (np.sum(pi**2 + 0.5 * x**2) + 2 * np.sum(np.diff(i) ** 2)) / len(path)

    # The first change of the rate is from a smoothed value, the same on both paths.
    first = [
        np.sqrt((loss - loss_after_the_first_period(path)) * len(path) / 2)
        for loss, path in ((found.actual_loss, found.actual), (found.ramsey_loss, found.ramsey))
    ]
    gap = abs(found.actual["i"].iloc[0] - found.ramsey["i"].iloc[0])
    assert min(abs(abs(first[0] - first[1]) - gap), abs(sum(first) - gap)) < 1e-6
    assert "switched off" in found.description
    assert "weights were not estimated" in found.description
    assert "not estimated" in found.finding


def test_the_replay_is_ramsey_policy_on_the_shocks_that_made_the_data(us):
    shocks = np.random.default_rng(0).normal(size=(96, 3))
    shocks[:20] = 0

    def path(regime, shocks):
        responses = us.model.solve(regime).law.showing(["pi", "x", "i"]).responses(96)
        return np.array([np.einsum("ks,ksv", shocks[t::-1], responses[: t + 1]) for t in range(96)])

    problem = us.changed(regime="discretion", demean=False).with_sample(path("discretion", shocks))
    found = counterfactual(problem, {})
    np.testing.assert_allclose(found.ramsey, path("commitment", shocks), atol=1e-3)
    calm = path("commitment", shocks * [1, 1, 0])
    np.testing.assert_allclose(found.without_shock, calm, atol=1e-3)
    assert found.loss_forgone > 0
    assert found.inflation_equivalent == pytest.approx(found.loss_forgone**0.5)


def test_the_var_likelihood_has_no_counterfactual(phillips):
    with pytest.raises(OptionError, match="shocks unidentified"):
        counterfactual(phillips, {})
