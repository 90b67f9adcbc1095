import pytest

import ramsey_est as ramsey

NEAR_THE_MODE = {
    "kappa": 0.003,
    "sigma": 0.026,
    "omega_pi": 0.504,
    "omega_x": 0.28,
    "rho_pi": -0.3,
    "rho_x": 0.2,
    "rho_i": 0.6,
    "lambda_x": 0.1,
    "lambda_i": 2.0,
    "sd_pi": 0.4,
    "sd_x": 0.3,
    "sd_i": 0.6,
}


@pytest.fixture(scope="session")
def freeing():
    """The default problem with all but the named parameters held near their estimates."""
    data = ramsey.load_data(start="1984Q1", end="2007Q4")

    def problem(*names, **settings):
        fixed = {name: value for name, value in NEAR_THE_MODE.items() if name not in names}
        return ramsey.Problem(data, "hybrid", fixed=fixed, **settings)

    return problem


@pytest.fixture(scope="session")
def posterior(freeing):
    """rho_pi is well identified, and lambda_i has a prior too tight for the data to move."""
    problem = freeing("rho_pi", "lambda_i")
    priors = {"lambda_i": ("gamma", 2, 0.01)}
    return ramsey.RamseyStateSpace(problem).sample(
        0, priors=priors, ensembles=2, steps=100, ess=200
    )
