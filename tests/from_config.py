"""Models and jobs straight from a config, without the steps between."""

from slsim.models.model import build_model
from slsim.models.setup import set_up
from slsim.models.tables.compiled_curves import curve_library
from slsim.models.tables.table import curve_at
from slsim.runs.starting import start_job
from slsim.studies import study_of


def model_of(config, sign=1, rtol=1e-8):
    """By default its tables are as good as tables get."""
    return build_model(set_up(config), sign, rtol)


def job_of(command, config, initial=None):
    return start_job(study_of(command), config, initial=initial)


def look_up(table, reader, u):
    """All components of a table in one variable. Python cannot call `find` by its address, as `visit` would."""
    table.visits.next_u[reader] = u
    curve_library(table.device)["find"](table, reader, 1)
    return [curve_at(table, reader, component, u)[0] for component in range(table.components)]
