import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov

from ramsey_est import load_model
from ramsey_est.errors import ModelError, NonStationaryError, OptionError
from ramsey_est.solver import observable_basis, observed_part, stationary_covariance

OBSERVED = ("pi", "x", "i")


def fresh_path(law, state, periods=8):
    state = law.fresh_start.matrix @ state + law.fresh_start.offset
    powers = [np.linalg.matrix_power(law.transition, t) for t in range(periods)]
    return law.steady_state + np.array(powers) @ state @ law.design.T


@pytest.mark.parametrize("route", ["regulator", "first_order"])
def test_the_observable_basis_of_hybrid_has_two_latent_states_and_the_same_moments(hybrid, route):
    law = hybrid.solve_at({}, route).law
    swapped = observable_basis(law, OBSERVED)
    assert swapped.state_names == (*OBSERVED, "pi(-1)", "x(-1)", "i(-1)", "z_pi", "z_i")
    assert_allclose(swapped.responses(20), law.responses(20), atol=1e-11)
    wanted = solve_discrete_lyapunov(swapped.transition, swapped.impact @ swapped.impact.T)
    assert_allclose(stationary_covariance(swapped), wanted, atol=1e-9)


def test_a_fresh_start_is_the_same_by_either_route_and_in_either_basis(example):
    model = example("inflation_target")
    laws = [model.solve_at({}, route).law for route in ("regulator", "first_order")]
    laws += [observable_basis(law, OBSERVED) for law in laws]
    paths = [fresh_path(law, law.impact[:, 0]) for law in laws]
    assert_allclose(paths, [paths[0]] * 4, atol=1e-10)
    # With no promise to honour, the bank first yields to its wish for a high gap.
    assert fresh_path(laws[0], np.zeros(3))[0, 1] > laws[0].steady_state[1] + 0.1


def test_earlier_state_names_are_kept_while_they_serve(hybrid):
    like = (*OBSERVED, "pi(-1)", "x(-1)", "i(-1)", "z_pi", "z_x")
    assert observable_basis(hybrid.solve().law, OBSERVED, like).state_names == like


def test_a_singular_change_of_basis_keeps_the_forcing_variable_and_says_so():
    var = load_model("phillips").solve(rho_pi=0).var()
    assert var.names == ("pi", "x")
    deaf = load_model("nk").under("rule", "i = 1.5*pi").solve().var()
    assert len(deaf.latent) == 1
    assert "change of basis to i" in deaf.notes[0]


def test_the_number_of_states_does_not_depend_on_the_values(hybrid):
    quasi = hybrid.under("quasi")
    for values in ({"q": 0}, {"q": 1}, {"rho_i": 0, "sd_i": 0, "lambda_x": 0}):
        assert len(observed_part(quasi.solve(**values).law, OBSERVED).state_names) == 8


@pytest.mark.parametrize("regime", ["commitment", "discretion"])
def test_a_unit_root_that_no_observable_needs_is_dropped(example, regime):
    law = example("open_economy").solve(regime).law
    with pytest.raises(NonStationaryError, match=r"root of 1, mostly in price\(-1\)"):
        stationary_covariance(law)
    for part in (
        observed_part(law, OBSERVED),
        observed_part(observable_basis(law, OBSERVED), OBSERVED),
    ):
        assert set(law.variable_names) - set(part.variable_names) == {"price", "exchange"}
        assert np.isfinite(stationary_covariance(part)).all()
        # The M basis has coefficients above 1,000 here. A response is a difference of products of
        # two of them, so each period rounds by their square.
        rounding = np.finfo(float).eps * max(abs(part.transition).max(), 10) ** 2
        assert_allclose(part.irf(), law.irf()[part.irf().columns], atol=20 * rounding)
    assert observed_part(law, ["exchange"]).state_names == law.state_names


def test_a_debt_that_policy_must_hold_down_is_kept_though_it_is_not_in_the_loss(written):
    equations = "pi = 0.99*pi(+1) + 0.1*x + e; debt = 1.05*debt(-1) - pi;"
    law = written("pi x debt", equations, "pi^2 + x^2").solve().law
    assert observed_part(law, ["pi"]).state_names == law.state_names


def test_variance_shares_sum_to_one_and_are_the_limit_of_forecast_errors(hybrid):
    solution = hybrid.solve()
    shares = solution.variance_decomposition()
    assert_allclose(shares.sum(axis=1), 1)
    assert_allclose(shares, solution.variance_decomposition(horizon=500), atol=1e-12)
    assert_allclose((solution.law.responses(500) ** 2).sum(axis=(0, 1)), solution.variances)


def test_a_sample_is_stationary_from_its_first_period_and_follows_its_seed(hybrid):
    solution = hybrid.solve()
    firsts = [solution.simulate(1, seed).loc[0, "i"] for seed in range(300)]
    assert np.var(firsts) == pytest.approx(solution.variances["i"], rel=0.25)
    assert solution.simulate(5, 1).equals(solution.simulate(5, 1))


def test_bad_requests_are_refused(hybrid):
    solution = hybrid.solve()
    with pytest.raises(OptionError, match="horizon"):
        solution.irf(0)
    with pytest.raises(OptionError, match="periods"):
        solution.simulate(10**9)
    with pytest.raises(ModelError, match="no variable y"):
        solution.var(["y"])
    with pytest.raises(OptionError, match="commitment only"):
        hybrid.under("discretion").solve_at({}, "regulator")
