import numpy as np
import pytest


@pytest.fixture(scope="session")
def consistent():
    """Both compiled filters equal statsmodels', and the score equals central differences."""

    def check(ss, tolerance=1e-6, point=None):
        point = ss.start_params if point is None else point
        plain = ss.filter(point, cov_type="none")
        assert ss.loglike(point) == pytest.approx(plain.llf, rel=1e-8)
        burn = ss.loglikelihood_burn
        np.testing.assert_allclose(ss.loglikeobs(point)[burn:], plain.llf_obs[burn:], 1e-6, 1e-6)
        steps = tolerance * np.diag(abs(point) + 0.01)
        differences = ss.loglike_batch(point + steps) - ss.loglike_batch(point - steps)
        differences /= 2 * np.diag(steps)
        np.testing.assert_allclose(
            ss.score(point), differences, atol=tolerance * abs(differences).max()
        )

    return check
