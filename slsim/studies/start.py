"""From a command and its config to a job. Each study is imported only when it is asked for."""

import math
from collections.abc import Callable

import numpy as np

from slsim.config import Command, Config
from slsim.config.schema import Sweep, Transient
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device
from slsim.runs.job import Job
from slsim.studies.checks.field_range import check_voltage
from slsim.studies.coeffs.job import CoeffsJob, field_range_kV_cm


def check(command: Command, config: Config) -> None:
    """Raise InputError for what only the physics can show to be wrong. It is quick, and compiles nothing."""
    build_device(config)
    if command == "coeffs":
        field_range_kV_cm(config)
    elif config.circuit.series_resistance_ohm > 0:
        return  # the resistor may take any share of the voltage
    elif command == "transient" and config.transient:
        _check_transient(config, config.transient)
    elif config.sweep:
        _check_sweep(config, config.sweep)


def make_job(
    command: Command,
    config: Config,
    initial_kV_cm: Vector | None = None,
    notify: Callable[[str], None] | None = None,
) -> Job:
    check(command, config)
    fields = None if initial_kV_cm is None else initial_kV_cm * units.KV_PER_CM
    if command == "transient" and config.transient and config.noise and config.noise.is_on:
        from slsim.studies.transient.noise.job import NoisyTransientJob

        return NoisyTransientJob(config, config.transient, config.noise, fields, notify)
    if command != "coeffs":
        from slsim.studies.device.libraries import request_libraries

        request_libraries(notify)
    if command == "transient" and config.transient:
        from slsim.studies.transient.job import TransientJob

        return TransientJob(config, config.transient, fields, notify)
    if command == "iv-sweep" and config.sweep and config.sweep.method == "continuation":
        from slsim.studies.iv_sweep.continuation import ContinuationJob

        return ContinuationJob(config, config.sweep, notify)
    if command == "iv-sweep" and config.sweep:
        from slsim.studies.iv_sweep.relaxed import SweepJob

        return SweepJob(config, config.sweep, fields, notify)
    return CoeffsJob(config)


def _check_transient(config: Config, table: Transient) -> None:
    """Check the voltage at the start, and the lowest and the highest that the run is sure to reach."""
    if table.current_A_cm2 is not None:
        return
    if table.voltage_V is not None and not table.ac_amplitude_V:  # the usual case, which a scan meets at every point
        check_voltage(config, "transient.voltage_V", table.voltage_V, uniform=table.initial == "uniform")
        return
    key = "transient.waveform_ns_V" if table.waveform_ns_V else "transient.voltage_V"
    times, voltages = np.array(table.waveform_ns_V or [(0.0, table.voltage_V)]).T
    sine = table.ac_amplitude_V * math.sin(math.radians(table.ac_phase_deg))
    check_voltage(config, key, float(voltages[times == 0][-1]) + sine, uniform=table.initial == "uniform")
    reached = [*voltages[times <= table.duration_ns], np.interp(table.duration_ns, times, voltages)]
    if not table.ac_amplitude_V:
        for extreme in (min, max):
            check_voltage(config, key, float(extreme(reached)))
    elif not table.waveform_ns_V and table.duration_ns * (table.ac_frequency_MHz or 0.0) * units.MHZ >= 1:
        for side in (-1, 1):
            check_voltage(config, f"{key} with ac_amplitude_V", float(voltages[0]) + side * table.ac_amplitude_V)


def _check_sweep(config: Config, table: Sweep) -> None:
    """A relaxed sweep that is partly inside the model runs, and marks the rest of its points as failed."""
    ends = sorted([("sweep.start_V", table.start_V), ("sweep.stop_V", table.stop_V)], key=lambda end: abs(end[1]))
    if table.method == "relax":
        ends = ends[:1] if table.start_V * table.stop_V > 0 else []
    for key, voltage_V in ends:
        check_voltage(config, key, voltage_V)
