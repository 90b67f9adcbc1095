import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ramsey_est import errors, load_model
from ramsey_est.analysis.model import Model
from ramsey_est.model import parse_model

FIXTURES = sorted((Path(__file__).parent / "dynare").glob("*.json"))
PRICE_LEVEL = "pi = 0.99*pi(+1) + 0.1*x + e; p = p(-1) + pi;"


def assert_same_responses(first, second, tolerance=1e-8):
    found, wanted = first.law.responses(30), second.law.responses(30)
    assert_allclose(found, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_responses_and_steady_state_equal_those_of_dynare(path, example):
    name, regime = path.stem.split(".")
    solution, wanted = example(name).solve(regime), json.loads(path.read_text())
    declared = solution.steady_state[: len(wanted["steady_state"])]
    irf = solution.irf(12).loc[:, (slice(None), declared.index)]
    assert_allclose(irf.T, [wanted[f"{v}_{shock}"] for shock, v in irf], rtol=0, atol=1e-7)
    assert_allclose(declared, wanted["steady_state"], rtol=0, atol=1e-7)


def random_model(seed):
    """Two jump variables, a predetermined one, a static one, two instruments and constants."""
    random = np.random.default_rng(seed)
    text = """var a b k s u v z w; varexo e f; model(linear);
        a = 0.7*a(+1) + ?*b(+1) + ?*k(+1) + ?*a(-1) + ?*s + u + z + ?*z(-1) + ?*f + ?;
        b = 0.8*b(+1) + ?*a + ?*k(-1) + ?*u(-1) + v + ?*w(+1);
        k = 0.6*k(-1) + ?*k(-2) + ?*b(-1) + ?*v(-1) + ?*w + e + ?;
        s = ?*a + ?*k + ?*v + ?*z;
        z = 0.5*z(-1) + ?*w(-1) + e + ?; w = ?*w(-1) + ?*z(-2) + f; end;
        shocks; var e = 1; var f = 2; end;
        planner_objective (a - ?)^2 + (b - ?*z)^2 + k^2 + s^2 + (u - u(-1))^2 + (v + ?*a)^2;
        ramsey_model(instruments=(u, v), planner_discount=0.95);"""
    while "?" in text:
        text = text.replace("?", f"({random.uniform(-0.3, 0.3):.4f})", 1)
    return Model(parse_model(text))


@pytest.mark.parametrize("seed", range(12))
def test_the_two_routes_to_commitment_agree_on_random_models(seed):
    model = random_model(seed)
    steps, conditions = model.solve_at({}, "regulator"), model.solve_at({}, "first_order")
    assert_same_responses(steps, conditions)
    assert_allclose(steps.steady_state, conditions.steady_state, atol=1e-8)
    assert steps.loss == pytest.approx(conditions.loss)
    assert steps.discounted_loss() == pytest.approx(conditions.discounted_loss())


@pytest.mark.parametrize("seed", range(3))
def test_quasi_commitment_runs_from_discretion_to_commitment(seed):
    model = random_model(seed)
    for q, regime in ((0, "discretion"), (1, "commitment"), (1 - 1e-13, "commitment")):
        quasi, pure = model.solve("quasi", q=q), model.solve(regime)
        assert_same_responses(quasi, pure)
        assert quasi.loss == pytest.approx(pure.loss)


@pytest.mark.parametrize("q", [0, 0.6])
def test_a_planner_who_faces_such_successors_chooses_the_same_plan(q):
    """Brute force: keep the successors' rule and value, and optimise the whole first tenure."""
    text = """var pi x; varexo e; model(linear); pi = 0.6*pi(+1) + 0.4*pi(-1) + 0.2*x + e; end;
        shocks; var e = 0; end; planner_objective pi^2 + 0.3*x^2;
        ramsey_model(instruments=(x), planner_discount=0.95);"""
    solution = Model(parse_model(text)).solve("quasi", q=q)
    successor = solution.law.design[0, 0]
    value = solution.discounted_loss({"pi": 1.0}) / (1 - 0.95)

    n = 80 if q else 1
    chance, identity = np.diag((0.95 * q) ** np.arange(n)), np.eye(n)
    expected = q * np.eye(n, k=1) + (1 - q) * successor * identity
    gap, gap_at_zero = (identity - 0.6 * expected - 0.4 * np.eye(n, k=-1)) / 0.2, -2 * identity[0]
    curvature = (1 + 0.95 * (1 - q) * value) * chance + 0.3 * gap.T @ chance @ gap
    slope = 0.3 * gap.T @ chance @ gap_at_zero
    plan = -np.linalg.solve(curvature, slope)
    assert plan[0] == pytest.approx(successor, rel=1e-9)
    assert slope @ plan + 0.3 * gap_at_zero @ gap_at_zero == pytest.approx(value, rel=1e-9)


def test_variances_under_quasi_commitment_count_the_random_lapses(written):
    model = written("pi x", "pi = 0.99*pi(+1) + 0.1*x + e;", "pi^2 + 0.25*(x - 9)^2")
    solution = model.solve("quasi", q=0.8)
    sample = solution.simulate(60_000, seed=0)
    assert_allclose(sample.var(), solution.variances, rtol=0.04)
    assert_allclose(sample.mean(), solution.steady_state, atol=0.15)
    losses = sample["pi"] ** 2 + 0.25 * (sample["x"] - 9) ** 2
    assert losses.mean() == pytest.approx(solution.loss, rel=0.01)
    assert solution.variance_decomposition().loc["x", "re-optimisation"] > 0.2


log_uniform = lambda low, high: st.floats(low, high).map(lambda power: 10**power)  # noqa: E731
forward_shares = st.sampled_from([0.001, 0.3, 0.5, 0.999])


@given(log_uniform(-4, 0), forward_shares, forward_shares, log_uniform(-8, 6), log_uniform(-8, 6))
def test_commitment_keeps_its_digits_in_the_corners(hybrid, kappa, pi, x, lambda_x, lambda_i):
    values = {"kappa": kappa, "omega_pi": pi, "omega_x": x, "rho_x": 0.999}
    values |= {"lambda_x": lambda_x, "lambda_i": lambda_i}
    by_induction = hybrid.solve("quasi", q=1 - 1e-15, **values)
    assert_same_responses(hybrid.solve(**values), by_induction, 1e-7)


def test_insisting_on_an_ill_conditioned_regulator_form_never_passes_in_silence(hybrid):
    values = {"omega_pi": 0.002, "omega_x": 0.002}
    assert hybrid.solve_at(values).route == "first_order"
    with warnings.catch_warnings(), pytest.raises((errors.RamseyWarning, errors.SolutionError)):
        warnings.simplefilter("error")
        hybrid.solve_at(values, "regulator")


@pytest.mark.parametrize(
    ("values", "reason"), [({"lambda_i": 0}, "no weight"), ({"omega_pi": 0}, "leads is singular")]
)
def test_a_model_outside_the_regulator_form_is_the_limit_of_those_inside(hybrid, values, reason):
    solution = hybrid.solve(**values)
    assert solution.route == "first_order"
    assert reason in solution.route_reason
    assert_same_responses(solution, hybrid.solve(**dict.fromkeys(values, 1e-12)), 1e-6)


@pytest.mark.parametrize("regime", ["commitment", "discretion"])
def test_an_instrument_with_no_cost_and_a_delayed_effect_offsets_all_it_can(written, regime):
    model = written("pi x i", "pi = pi(-1) + 0.2*x(-1) + e; x = 0.5*x(-1) - i(-1);", "pi^2", "i")
    assert_allclose(model.solve(regime).irf(5)["e", "pi"], [1, 1, 0, 0, 0], atol=1e-10)


@pytest.mark.parametrize("discount", [0.99, 1])
@pytest.mark.parametrize("regime", ["commitment", "discretion"])
def test_a_price_level_changes_nothing_else(written, regime, discount):
    loss = "pi^2 + 0.25*x^2"
    wide = written("pi x p", PRICE_LEVEL, loss, discount=discount).solve(regime)
    narrow = written("pi x", PRICE_LEVEL.partition(" p =")[0], loss, discount=discount).solve(
        regime
    )
    assert_allclose(wide.irf().drop(columns=("e", "p")), narrow.irf(), atol=1e-9)
    assert wide.loss == pytest.approx(narrow.loss)
    assert_allclose(wide.var(["pi", "x"]).transition, narrow.var(["pi", "x"]).transition, atol=1e-9)


def test_the_price_level_has_a_variance_under_commitment_and_none_under_discretion(written):
    model = written("pi x p", PRICE_LEVEL, "pi^2 + 0.25*x^2")
    ramsey = model.solve().variances
    assert ramsey["p"] == pytest.approx(ramsey["x"] * (0.25 / 0.1) ** 2)
    assert model.solve("discretion").variances["p"] == np.inf


def test_an_inflation_target_gives_the_price_level_a_trend(written):
    solution = written("pi x p", PRICE_LEVEL, "(pi - 2)^2 + 0.25*x^2").solve()
    assert_allclose(solution.law.trend, [0, 0, 2], atol=1e-9)
    sample = solution.simulate(20, seed=0)
    assert_allclose(sample["p"].diff()[1:], sample["pi"][1:], atol=1e-9)
    assert np.isfinite(solution.loss)


def test_a_target_is_met_without_discounting(written):
    model = written("pi x", "pi = pi(-1) + 0.2*x(-1) + e;", "(pi - 2)^2 + x^2", discount=1)
    assert_allclose(model.solve().steady_state, [2, 0], atol=1e-9)


def test_the_taylor_principle_is_the_edge_of_determinacy():
    model = load_model("nk").under("rule", "i = phi_pi*pi")
    assert model.solve(phi_pi=1.001).regime == "rule"
    with pytest.raises(errors.IndeterminacyError, match="indeterminate"):
        model.solve(phi_pi=0.999)
    with pytest.raises(errors.NoStableSolutionError, match=r"root 1\.005"):
        load_model("taylor").under("rule", "i = 0.9*pi").solve()


@pytest.mark.parametrize(
    ("regime", "values", "error", "words"),
    [
        (None, {"kapa": 1.0}, errors.ModelError, "Did you mean kappa"),
        (None, {"kappa": np.nan}, errors.ModelError, "finite"),
        (None, {"beta": 1.1}, errors.ModelError, "discount"),
        (None, {"rho_x": 1.01}, errors.ExplosiveForcingError, "z_x"),
        (None, {"lambda_i": -5}, errors.SolutionError, "negative"),
        ("discretion", {"lambda_x": -5}, errors.SolutionError, "negative"),
        ("discretion", {"lambda_i": 100}, errors.ConvergenceError, "z_pi"),
        ("quasi", {"q": 1.5}, errors.ModelError, "probability"),
        ("rule", {"rho_x": 1.001}, errors.ExplosiveForcingError, "z_x"),
    ],
)
def test_a_point_without_a_solution_gets_a_named_error(regime, values, error, words):
    with pytest.raises(error, match=words):
        load_model("nk").solve(regime, **values)


@pytest.mark.parametrize("regime", ["commitment", "discretion", "quasi"])
@pytest.mark.parametrize("loss", ["pi^2 + x^2", "pi^2 + x^2 + debt^2"])
@pytest.mark.parametrize("slope", [1, 0.7, 0.3])
def test_an_explosive_variable_out_of_reach_is_named(written, regime, loss, slope):
    """The instrument cancels out of the debt, exactly or up to rounding."""
    equations = f"pi = {slope}*x + e; debt = 1.1*debt(-1) + pi/{10 * slope:g} - 0.1*x;"
    with pytest.raises(errors.SolutionError, match="debt"):
        written("pi x debt", equations, loss).solve(regime)


def test_a_jump_variable_out_of_reach_is_solved_forward():
    irf = load_model("nk").solve(kappa=0).irf(3)["e_pi"]
    assert_allclose(irf["pi"], irf["z_pi"] / (1 - 0.99 * 0.8))


def test_a_model_survives_pickling(hybrid):
    model = hybrid.under("quasi")
    assert_same_responses(pickle.loads(pickle.dumps(model)).solve(), model.solve(), 0)
