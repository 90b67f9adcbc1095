import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from ramsey_est.likelihood.observed import first_covariance
from ramsey_est.optimality.innovations import (
    System,
    from_innovations,
    innovations,
    smoothed_states,
)

PERIODS = 6


def random_case(seed, gaps):
    random = np.random.default_rng(seed)
    T, C, Z = random.normal(size=(3, 3)), random.normal(size=(3, 3)), random.normal(size=(2, 3))
    T *= 0.9 / abs(np.linalg.eigvals(T)).max()
    start = first_covariance(T, C @ C.T, diffuse=False)
    system = System(T, C @ C.T, Z, 0.1 * np.eye(2), random.normal(size=2), np.zeros(3), start)
    data = random.normal(size=(PERIODS, 2))
    data[random.random(data.shape) < 0.25 * gaps] = np.nan
    return system, data


@given(st.integers(0, 10_000), st.booleans())
def test_filter_and_smoother_equal_conditioning_on_the_whole_sample_at_once(seed, gaps):
    system, data = random_case(seed, gaps)
    start = linalg.solve_discrete_lyapunov(system.transition, system.noise)
    ahead = [np.linalg.matrix_power(system.transition, k) @ start for k in range(PERIODS)]
    span = range(PERIODS)
    states = np.block([[ahead[s - t] if s >= t else ahead[t - s].T for t in span] for s in span])
    seen = ~np.isnan(data).ravel()
    design = np.kron(np.eye(PERIODS), system.design)[seen]
    covariance = design @ states @ design.T + 0.1 * np.eye(seen.sum())
    deviations = (data - system.level).ravel()[seen]

    filtered = innovations(system, data)
    deviance = (filtered.standardised**2).sum() + np.linalg.slogdet(filtered.variances)[1].sum()
    expected = stats.multivariate_normal(cov=covariance).logpdf(deviations)
    assert np.isclose(-(deviance + seen.sum() * np.log(2 * np.pi)) / 2, expected)
    smoothed = states @ design.T @ np.linalg.solve(covariance, deviations)
    np.testing.assert_allclose(smoothed_states(system, data).ravel(), smoothed, atol=1e-7)


@given(st.integers(0, 10_000), st.booleans())
def test_a_sample_is_rebuilt_from_its_own_surprises(seed, gaps):
    system, data = random_case(seed, gaps)
    filtered = innovations(system, data)
    rebuilt = from_innovations(system, filtered, filtered.standardised)
    np.testing.assert_allclose(rebuilt[~np.isnan(data)], data[~np.isnan(data)], atol=1e-8)


@given(st.integers(0, 10_000))
def test_a_settled_gain_is_kept_only_until_the_next_gap(seed):
    system, _ = random_case(seed, False)
    data = np.random.default_rng(seed).normal(size=(120, 2))
    data[70, 0] = np.nan
    mean, covariance, found = system.mean, system.covariance, innovations(system, data)
    for row, surprise in zip(data, found.surprises, strict=True):
        seen = ~np.isnan(row)
        Z, error = system.design[seen], (row - system.level - system.design @ mean)[seen]
        np.testing.assert_allclose(surprise[seen], error, atol=1e-8)
        gain = np.linalg.solve(Z @ covariance @ Z.T + 0.1 * np.eye(len(Z)), Z @ covariance).T
        mean = system.transition @ (mean + gain @ error)
        covariance = system.transition @ (covariance - gain @ Z @ covariance) @ system.transition.T
        covariance = (covariance + covariance.T) / 2 + system.noise


def test_rounding_beside_a_known_state_does_not_stop_the_covariance_from_settling():
    """A level seen with error is learnt like a mean: its variance is 1/(1 + t), never steady."""
    rounding = np.array([[0, 1e-17, 0], [1e-17, 0, 0], [0, 0, 0]])
    system = System(
        transition=np.diag([0.0, 0, 1]),
        noise=rounding,
        design=np.array([[0.0, 0, 1]]),
        error=np.eye(1),
        level=np.zeros(1),
        mean=np.zeros(3),
        covariance=np.diag([0.0, 0, 1]) + rounding,
    )
    variances = innovations(system, np.zeros((30, 1))).variances
    np.testing.assert_allclose(variances.ravel(), 1 + 1 / (1 + np.arange(30)), rtol=1e-12)
