"""How a transient is checked and started."""

import math

import numpy as np

from slsim.models.setup import Setup
from slsim.physics import units
from slsim.runs.job import Job
from slsim.runs.study import Run, Study
from slsim.studies.device.field_range import check_voltage


def _check(setup: Setup) -> None:
    """Check the voltage at the start, and the lowest and the highest that the run is sure to reach."""
    table = setup.config.transient
    if table is None or table.current_A_cm2 is not None:
        return
    if table.voltage_V is not None and not table.ac_amplitude_V:  # the usual case, which a scan meets at every point
        check_voltage(setup, "transient.voltage_V", table.voltage_V, uniform=table.initial == "uniform")
        return
    key = "transient.waveform_ns_V" if table.waveform_ns_V else "transient.voltage_V"
    times, voltages = np.array(table.waveform_ns_V or [(0.0, table.voltage_V)]).T
    sine = table.ac_amplitude_V * math.sin(math.radians(table.ac_phase_deg))
    check_voltage(setup, key, float(voltages[times == 0][-1]) + sine, uniform=table.initial == "uniform")
    reached = [*voltages[times <= table.duration_ns], np.interp(table.duration_ns, times, voltages)]
    if not table.ac_amplitude_V:
        for extreme in (min, max):
            check_voltage(setup, key, float(extreme(reached)))
    elif not table.waveform_ns_V and table.duration_ns * (table.ac_frequency_MHz or 0.0) * units.MHZ >= 1:
        for side in (-1, 1):
            check_voltage(setup, f"{key} with ac_amplitude_V", float(voltages[0]) + side * table.ac_amplitude_V)


def _job(run: Run) -> Job:
    from slsim.studies.transient.job import TransientJob

    table, noise = run.setup.config.transient, run.setup.config.noise
    assert table
    if noise and noise.is_on:
        from slsim.studies.transient.noise.job import NoisyTransientJob

        return NoisyTransientJob(run, table, noise)
    return TransientJob(run, table)


STUDY = Study("transient", _check, _job, starts_from_profile=lambda config: True)
