import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.ensemble import ExtraTreesClassifier

from locagg_core.analysis.evidence.stock_rivals import forest, tangent_space
from locagg_core.analysis.fitting.coupling import regularised
from tests.resting import coupled_cohort


def test_the_forest_is_scikit_learns_in_any_unit():
    rng, y = np.random.default_rng(0), np.arange(40.0) % 2
    X = rng.normal(size=(50, 2, 3))
    X[:40, 0] += y[:, None]
    flat = X.reshape(50, -1)
    peer = ExtraTreesClassifier(200, max_features="sqrt", min_samples_leaf=2, random_state=3)
    expected = peer.fit(flat[:40], y).predict_proba(flat[40:])[:, 1]
    found = forest(1e-13 * X[:40], y, 1e-13 * X[40:], "binomial", 3)
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_the_tangent_space_is_pyriemanns_at_the_training_peoples_mean():
    covariance = coupled_cohort(n_subjects=10).coupling.covariance
    _, new = tangent_space(covariance[:8], covariance[8:])
    band = regularised(covariance[:, 1])
    features = TangentSpace().fit(band[:8]).transform(band)
    np.testing.assert_allclose(new[:, 1], features[8:] / features[:8].std(axis=0), atol=1e-6)
