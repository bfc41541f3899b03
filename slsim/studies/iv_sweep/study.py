"""How a sweep is checked and started."""

import math

from slsim.config import Config
from slsim.config.schema.run_tables import Sweep
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.runs.job import Job
from slsim.runs.study import Run, Study
from slsim.studies.device.field_range import check_voltage


def _table(config: Config) -> Sweep:
    assert config.sweep
    return config.sweep


def _check(setup: Setup) -> None:
    """A relaxed sweep that is partly inside the model runs, and marks the rest of its points as failed."""
    table = _table(setup.config)
    keys = ("sweep.through_V",) * 2 if table.through_V else ("sweep.start_V", "sweep.stop_V")
    ends = sorted(zip(keys, table.ends_V, strict=True), key=lambda end: abs(end[1]))
    if table.method != "continuation":
        ends = ends[:1] if math.prod(table.ends_V) > 0 else []
    for key, voltage_V in ends:
        check_voltage(setup, key, voltage_V)


def sweep_job(run: Run, voltages: Vector | None = None, checked: bool = True) -> Job:
    """`voltages` are in V, and take the place of the config's. See `SweepJob` for `checked`."""
    table = _table(run.setup.config)
    if table.method == "continuation":
        from slsim.studies.iv_sweep.continuation import ContinuationJob

        return ContinuationJob(run, table)
    from slsim.studies.iv_sweep.job import SweepJob

    return SweepJob(run, table, voltages, checked)


STUDY = Study("iv-sweep", _check, sweep_job, starts_from_profile=lambda config: _table(config).method != "continuation")
