import pytest

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.settings import Settings
from locagg_core.study.demo import demo_cohort


@pytest.fixture(scope="session")
def small():
    return demo_cohort(n_subjects=36, n_channels=19, n_times=14, effect=5.0)


@pytest.fixture(scope="session")
def small_model(small):
    return fit_model(small, Settings(target="group", spatial_filter="laplacian", ensemble=False))
