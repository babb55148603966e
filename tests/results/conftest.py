import pytest

from locagg_core.analysis.evidence.evaluate import evaluate
from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.study.demo import demo_cohort
from tests import awkward

QUICK = {"folds": 3, "repeats": 1, "spatial_filter": "none"}


@pytest.fixture(scope="package")
def cohort():
    return demo_cohort(n_subjects=30, n_channels=19, n_times=20, effect=6.0)


@pytest.fixture(scope="package")
def model(cohort):
    return fit_model(cohort, Settings(target="group", **QUICK))


@pytest.fixture(scope="package")
def evidence(cohort):
    return evaluate(cohort, Settings(target="group", permutations=3, **QUICK))


@pytest.fixture(scope="package")
def awkward_model():
    settings = Settings(target=awkward.TARGET, positive=awkward.POSITIVE, **QUICK)
    return fit_model(awkward.awkward_cohort(), settings)
