import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import ramsey_est as ramsey
from ramsey_est.errors import ModelError, OptionError
from ramsey_est.estimation.bayes.priors import Prior, distribution_of, priors_for
from ramsey_est.estimation.bayes.target import Coordinates
from ramsey_est.model import PriorSpec
from ramsey_est.model.dynare.estimated_params import support

SPECS = [
    PriorSpec("beta", 0.7, 0.1),
    PriorSpec("beta", 0.3, 0.4, -1, 1),
    PriorSpec("gamma", 0.5, 0.25),
    PriorSpec("gamma", 1.5, 0.25, 1),
    PriorSpec("normal", -2, 3),
    PriorSpec("uniform", 1, 0.5),
    PriorSpec("inv_gamma1", 0.5, 0.2),
    PriorSpec("inv_gamma1", 1.5, 0.2, 1),
    PriorSpec("inv_gamma2", 0.5, 0.2),
    PriorSpec("inv_gamma2", 1.5, 0.2, 1),
]


def prior_of(spec):
    return Prior(distribution_of(spec), *support(spec), spec)


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: str(prior_of(spec)))
def test_a_density_has_the_stated_mean_and_standard_deviation(spec):
    prior = prior_of(spec)
    total, mean, square = (
        integrate.quad(lambda x, k=k: x**k * prior.pdf(x), *support(spec))[0] for k in range(3)
    )
    assert [total, mean, math.sqrt(square - mean**2)] == pytest.approx(
        [1, spec.mean, spec.std], rel=1e-5
    )


@pytest.mark.parametrize(
    ("spec", "dynare"),
    [
        (PriorSpec("beta", 0.3, 0.4, -1, 1), -0.0925479275),
        (PriorSpec("gamma", 0.5, 0.25, 0.2), 0.0568973710),
        (PriorSpec("inv_gamma1", 0.5, 0.2), 0.2367967562),
        (PriorSpec("inv_gamma1", 0.5, math.inf), -0.5264487272),
        (PriorSpec("inv_gamma2", 0.5, 0.2), 0.2750813121),
        (PriorSpec("inv_gamma2", 0.5, math.inf), -0.6871508232),
    ],
)
def test_the_log_density_at_a_point_is_that_of_dynare_5_3(spec, dynare):
    assert prior_of(spec).logpdf(0.6) == pytest.approx(dynare, abs=1e-8)


@pytest.mark.parametrize("ends", [(-0.5, 1.0), (9.0, 12.0), (-math.inf, -9.0)])
def test_bounds_renormalise_a_prior_even_far_in_its_tail(ends):
    prior = Prior(distribution_of(spec := PriorSpec("normal", 0, 1)), *ends, spec)
    exact, shares = stats.truncnorm(*ends), np.array([0.01, 0.5, 0.9])
    points = exact.ppf(shares)
    assert prior.ppf(shares) == pytest.approx(points)
    assert prior.cdf(points) == pytest.approx(shares)
    assert prior.logpdf(points) == pytest.approx(exact.logpdf(points))
    assert prior.logpdf(ends[1] + 1) == -math.inf


@given(st.lists(st.floats(-8, 8), min_size=4, max_size=4))
def test_coordinates_invert_and_have_the_jacobian_of_finite_differences(values):
    coordinates = Coordinates(np.array([-1, 2, -np.inf, -np.inf]), np.array([3, np.inf, 5, np.inf]))
    at = np.array([values])
    assert coordinates.to_positions(coordinates.to_parameters(at)) == pytest.approx(at, abs=1e-8)
    slopes = (coordinates.to_parameters(at + 1e-5) - coordinates.to_parameters(at - 1e-5)) / 2e-5
    assert coordinates.log_jacobian(at) == pytest.approx(np.log(abs(slopes)).sum(), abs=1e-5)


@pytest.mark.parametrize("name", ["hybrid", "nk", "phillips", "rudebusch_svensson", "taylor"])
def test_every_built_in_has_a_prior_for_every_parameter_under_every_regime(name):
    for regime in ("commitment", "discretion", "quasi", "rule"):
        estimated = ramsey.load_model(name).under(regime).spec.estimated
        assert estimated
        assert all(each.prior is not None for each in estimated)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"kapa": ("gamma", 1, 1)}, "kapa is not estimated"),
        ({"kappa": ("cauchy", 1, 1)}, "must be a shape"),
        ({"kappa": stats.poisson(1)}, "must be a shape"),
        ({"kappa": 0.3}, "must be a shape"),
        ({"kappa": ("gamma", -1, 1)}, "No gamma prior"),
        ({"kappa": ("gamma", 1, math.inf)}, "No gamma prior"),
        ({"kappa": ("beta", 0.5, 0.6)}, "No beta prior"),
        ({"kappa": ("normal", math.nan, 1)}, "No normal prior"),
        ({"kappa": ("uniform", None, None, 2, 1)}, "No uniform prior"),
        ({"kappa": stats.norm(0, -1)}, "impossible arguments"),
        ({"kappa": stats.uniform(5, 1)}, "no mass within its bounds"),
    ],
)
def test_an_impossible_prior_is_refused_by_name(freeing, priors, message):
    with pytest.raises(OptionError, match=message):
        priors_for(freeing("kappa"), priors)


def test_a_parameter_with_neither_prior_nor_bounds_is_refused(freeing):
    with pytest.raises(ModelError, match="sd_x has no prior and no finite bounds"):
        priors_for(freeing("sd_x", bounds={"sd_x": (-math.inf, math.inf)}))
