"""A continuation at one value of the key. Its bifurcations are the seeds from which curves are followed."""

import math
from typing import NamedTuple

import numpy as np

from slsim.errors import ModelLimitError, SolverError
from slsim.models.model import DeviceModel
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.runs.job import Rows, run_job
from slsim.runs.study import Run
from slsim.studies.iv_sweep.continuation import ContinuationJob
from slsim.studies.iv_sweep.curve_rows import joined
from slsim.studies.iv_sweep.voltages import SignedRange


class Seeds(NamedTuple):
    states: list[Vector]
    omegas: list[float]
    """0 at a fold."""
    reach: float
    """The size of the voltage that the continuation came to, in V."""
    stable_states: int = -1
    """At the leg's start, or −1 if some may be missing."""
    limit: str = ""
    """Why the model ends before the leg does."""
    trouble: str = ""


def find_seeds(setup: Setup, model: DeviceModel, leg: SignedRange, poll: Poll) -> Seeds:
    """`setup` has the config of the continuation, and `model` its polarity."""
    assert setup.config.sweep
    job, pieces, limit, trouble = (
        ContinuationJob(Run("iv-sweep", setup, None, (), {}), setup.config.sweep),
        list[Rows](),
        "",
        "",
    )
    try:
        run_job(job, pieces.append, poll, lambda share: None)
    except ModelLimitError as error:
        limit = str(error)
    except SolverError as error:
        trouble = str(error)
    if (points := (rows := joined(*pieces)).get("point")) is None:
        return Seeds([], [], leg.start, -1, limit, trouble)
    states, omegas = list(job.returning_folds), [0.0] * len(job.returning_folds)
    for row in rows.get("bifurcation", ()):
        if row["bifurcation_changes_stability"]:
            states.append(model.state(points["field"][row["bifurcation_point"]] * units.KV_PER_CM))
            omegas.append(math.tau * units.MHZ * row["bifurcation_frequency"])
    voltage, summary = np.abs(points["voltage"]), job.outcome().summary
    if voltage.max() < leg.stop * (1 - 1e-9) and not (limit or trouble):
        limit = f"The stationary curve turns back at {leg.sign * voltage.max():.4g} V, and then leaves the model."
    whole_to = abs(summary.get("all_branches_to", summary.get("all_branches_from", math.inf)))
    is_whole = whole_to > leg.start or not leg.start
    stable_states = np.count_nonzero(points["stable"] & np.isclose(voltage, leg.start, 1e-12, 0)) if is_whole else -1
    return Seeds(states, omegas, float(voltage.max()), int(stable_states), limit, trouble or " ".join(job.troubles()))
