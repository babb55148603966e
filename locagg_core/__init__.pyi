from .errors import InputError as InputError
from .results.model_file import read_model as read_model
from .results.model_file import write_model as write_model
from .study.cohort import Cohort as Cohort
from .study.read import read_cohort as read_cohort
from .study.recipe import Recipe as Recipe
