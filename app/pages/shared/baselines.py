"""The standard models that a study can be compared with."""

from locagg_core.analysis.settings import BASELINES
from locagg_core.data.cohort import Cohort


def baselines_for(cohort: Cohort) -> dict[str, str]:
    """Return each baseline's label by its name. The Riemannian one needs band covariances."""
    return {name: BASELINES[name] for name in BASELINES if name != "riemann" or cohort.coupling}
