import numpy as np
import pytest
from sklearn.metrics import log_loss, mean_poisson_deviance, mean_squared_error

from locagg_core.model.solver.families import FAMILIES
from tests.model.problems import simulate


@pytest.mark.parametrize("name", FAMILIES)
def test_family_derivatives_and_deviance(name):
    family, y = FAMILIES[name], simulate(name)[1]
    eta, step = np.linspace(-3, 3, len(y)), 1e-6
    slope = (family.nll(y, eta + step) - family.nll(y, eta - step)) / (2 * step)
    curvature = (family.mean(eta + step) - family.mean(eta - step)) / (2 * step)
    np.testing.assert_allclose(slope, family.mean(eta) - y, atol=1e-6)
    np.testing.assert_allclose(curvature, family.variance(family.mean(eta)), atol=1e-6)
    np.testing.assert_allclose(family.link(family.mean(eta)), eta, atol=1e-12)
    peer = {
        "gaussian": mean_squared_error,
        "binomial": lambda *pair: 2 * log_loss(*pair),
        "poisson": mean_poisson_deviance,
    }[name]
    assert family.deviance(y, eta).mean() == pytest.approx(peer(y, family.mean(eta)))
    assert np.isfinite(family.nll(y[:2], np.array([-1e4, 1e4]))).all()
