"""Models and jobs straight from a config, without the steps between."""

from slsim.models.tables.polynomials import look_up

from slsim.models.model import build_model
from slsim.models.setup import set_up
from slsim.models.tables.compiled_curves import curve_library
from slsim.runs.starting import start_job
from slsim.studies import study_of


def model_of(config, sign=1, rtol=1e-8):
    """By default its tables are as good as tables get."""
    return build_model(set_up(config), sign, rtol)


def job_of(command, config, initial=None):
    return start_job(study_of(command), config, initial=initial)


def look_up_growing(device, packed, entry, field):
    """Both curves of a table that grows. Python cannot call the compiled finder by its address, as `look_up` would."""
    header = packed[int(packed[2 * entry + 1]) :]
    packed[2 * entry] = curve_library(device)["find"](device, packed.ctypes.data, header.ctypes.data, field)
    return look_up(packed, entry, field)[:2]
