"""How the search for boundaries is checked and started."""

from slsim.models.setup import Setup
from slsim.runs.job import Job
from slsim.runs.study import Run, Study
from slsim.studies.boundaries.plane import Plane


def _check(setup: Setup) -> None:
    """The config must hold at both ends of the key's range. The device may leave the model on the way."""
    plane = Plane(setup.config)
    for position in (0.0, 1.0):
        plane.config_at(position)


def _job(run: Run) -> Job:
    from slsim.studies.boundaries.job import BoundariesJob

    return BoundariesJob(run)


STUDY = Study("boundaries", _check, _job)
