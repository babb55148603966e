import pytest

from tests.release import internals


@pytest.fixture(scope="package")
def small_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    internals.write_small_study(folder)
    return folder
