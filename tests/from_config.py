"""Models and jobs straight from a config, without the steps between."""

from slsim.models.model import build_model
from slsim.models.setup import set_up
from slsim.runs.starting import start_job
from slsim.studies import study_of


def model_of(config, sign=1):
    return build_model(set_up(config), sign)


def job_of(command, config, initial=None):
    return start_job(study_of(command), config, initial=initial)
