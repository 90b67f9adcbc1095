import numpy as np
import pytest
from scipy import special, stats

import ramsey_est as ramsey
from ramsey_est.errors import EstimationError, OptionError
from ramsey_est.estimation.bayes import sampling
from ramsey_est.estimation.bayes.target import Target

SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def pairs(first, second):
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)


def assert_matches_quadrature(posterior, priors, grids, area, share=1.0):
    """`priors` are scipy's. A grid holds the midpoints of cells, each of that `area`."""
    points = pairs(*grids)
    logs = posterior.problem.likelihood.values(points)
    logs += priors[0].logpdf(points[:, 0]) + priors[1].logpdf(points[:, 1])
    exact = special.logsumexp(logs) + np.log(area / share)
    assert posterior.converged
    assert posterior.log_marginal_likelihood_error < 0.02
    assert posterior.log_marginal_likelihood == pytest.approx(exact, abs=0.04)
    masses = special.softmax(logs).reshape(len(grids[0]), -1)
    for j, (name, draws) in enumerate(posterior.draws.items()):
        marginal = masses.sum(axis=1 - j)
        below = np.interp(draws.quantile(SHARES), grids[j], marginal.cumsum() - marginal / 2)
        errors = np.sqrt(SHARES * (1 - SHARES) / posterior.diagnostics.least_ess)
        assert (abs(below - SHARES) < 4 * errors).all(), name


def test_with_the_likelihood_off_the_sampler_returns_the_priors(freeing):
    priors = {
        "kappa": (stats.lognorm(0.5, scale=0.1), stats.lognorm(0.5, scale=0.1).cdf),
        "omega_x": (("uniform", None, None, 0.1, 0.6), stats.uniform(0.1, 0.5).cdf),
        "rho_pi": (("beta", 0, 0.2**0.5, -1, 1), stats.beta(2, 2, -1, 2).cdf),
        "rho_x": (("normal", 0.999, 0.2), stats.truncnorm(-10, 0, 0.999, 0.2).cdf),
        "lambda_i": (("gamma", 3, 1, 1), stats.gamma(4, 1, 0.5).cdf),
        "sd_x": (("inv_gamma2", 0.5, 0.25), stats.invgamma(6, scale=2.5).cdf),
    }
    given = {name: prior for name, (prior, _) in priors.items()}
    drawn = ramsey.sample(freeing(*priors), priors=given, prior_only=True, ensembles=2, steps=300)
    assert drawn.converged
    for name, (_, cdf) in priors.items():
        assert stats.kstest(drawn.draws[name], cdf).statistic < 0.025, name
    assert drawn.log_marginal_likelihood == pytest.approx(0, abs=0.02)
    assert any("bounds of rho_x keep only 50%" in warning for warning in drawn.warnings)


def test_quantiles_and_marginal_likelihood_match_quadrature_across_two_modes(freeing):
    # The sign of a shock has no effect, so the modes mirror each other and the prior weighs them.
    problem = freeing("lambda_x", "sd_pi", bounds={"sd_pi": (-10, 10)})
    priors = (stats.gamma(2, scale=0.1), stats.norm(0.15, 0.35))
    given = dict(zip(problem.names, priors, strict=True))
    posterior = ramsey.sample(problem, priors=given, ensembles=2, steps=200)
    sizes = midpoints(0.28, 0.6, 40)
    grids = (midpoints(0, 0.8, 200), np.concatenate([-sizes[::-1], sizes]))
    assert 0.2 < (posterior.draws["sd_pi"] < 0).mean() < 0.35
    assert_matches_quadrature(posterior, priors, grids, 0.004 * 0.008)


def test_the_prior_is_renormalised_where_part_of_it_has_no_solution(freeing):
    # A forcing process has a stationary law only for a root inside the circle.
    problem = freeing("rho_pi", "sd_pi", bounds={"rho_pi": (-2, 2)})
    posterior = ramsey.sample(problem, ensembles=2, steps=200)
    priors = (stats.uniform(-2, 4), stats.gamma(2.25, scale=0.16 / 0.6))
    grids = (midpoints(-0.8, 0.2, 80), midpoints(0.25, 0.65, 80))
    assert posterior.evidence.solvable_share == pytest.approx(0.5, abs=0.02)
    assert_matches_quadrature(posterior, priors, grids, 0.4 / 80**2, share=0.5)
    assert posterior.prior_draws(500)["rho_pi"].abs().max() < 1


def test_at_the_step_limit_it_says_that_it_has_not_converged(freeing, brief):
    model = ramsey.RamseyStateSpace(freeing("rho_pi"))
    with pytest.warns(ramsey.RamseyWarning, match="did not converge"):
        posterior = model.sample(ensembles=2, walkers=8, max_steps=100, prior_only=True)
    assert not posterior.to_dict()["converged"]
    assert "NOT converged after 100 steps" in posterior.warnings[0]
    assert "DID NOT CONVERGE" in " ".join(posterior.summary().facts)
    assert "not converged" in posterior.table().loc["rho_pi", "note"]


def test_it_runs_until_the_effective_size_is_reached(freeing, brief):
    options = {"ensembles": 2, "walkers": 8, "prior_only": True}
    posterior = ramsey.sample(freeing("rho_pi"), ess=1500, **options)
    assert posterior.converged
    assert 500 < posterior.steps < 2500
    assert posterior.table()[["ess", "tail_ess"]].min(axis=None) >= 1500


def test_workers_give_the_same_draws_and_another_seed_does_not(freeing, brief, monkeypatch):
    monkeypatch.setattr(sampling, "_SECONDS_WORTH_WORKERS", 0)
    problem = freeing("rho_pi", "sd_pi")
    options = {"ensembles": 2, "walkers": 8, "steps": 100, "prior_only": True}
    alone = ramsey.sample(problem, 3, **options)
    assert np.array_equal(ramsey.sample(problem, 3, jobs=2, **options).chains, alone.chains)
    assert not np.isin(ramsey.sample(problem, 4, **options).chains, alone.chains).any()


def test_a_prior_without_any_solution_is_explained(freeing):
    with pytest.raises(EstimationError, match="Move the priors"):
        ramsey.sample(freeing("rho_pi", bounds={"rho_pi": (1.5, 2)}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ensembles": 1}, "ensembles must be"),
        ({"walkers": 3}, "walkers must be"),
        ({"steps": 250}, "100 at a time"),
        ({"max_steps": 9_000_000}, "fewer walkers or steps"),
        ({"ess": 1e3}, "whole number"),
        ({"level": 95}, "level must lie"),
        ({"seed": -1}, "seed must be"),
        ({"resume": True}, "name the folder"),
    ],
)
def test_impossible_options_are_refused_before_sampling(posterior, options, message):
    with pytest.raises(OptionError, match=message):
        ramsey.sample(posterior.problem, **options)


def test_an_interrupted_likelihood_prints_nothing(run_cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Target, "log_density", interrupted)
    code, out, err = run_cli("estimate", "--model", "phillips", "--method", "mcmc", "--json")
    assert (code, out) == (130, "")
    assert "Traceback" not in err
