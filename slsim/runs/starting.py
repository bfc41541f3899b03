"""From a config to its running job, with the files that the config names. Every run of slsim starts here."""

import math

from slsim.config import Config, config_warnings
from slsim.config.schema import with_values
from slsim.config.schema.run_tables import Noise
from slsim.models.setup import set_up
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.physics import units
from slsim.runs.adaptation import adapted_profile
from slsim.runs.identity import input_digests
from slsim.runs.initial_profile import Start, configured_start, initial_key
from slsim.runs.job import Job
from slsim.runs.study import Run, Study

_SAME_PHASE_DEG = 0.01  # well above the rounding of the phase that the warning suggests


def start_job(study: Study, config: Config, notify: Notify | None = None, initial: Vector | None = None) -> Job:
    """Make the job of a checked config. `initial` gives the fields at the start in kV/cm, in place of the config's."""
    command = study.command
    if initial is not None and (key := initial_key(command)):
        config = with_values(config, key.table, initial=tuple(initial.tolist()))
    inputs, warnings, fields = input_digests(command, config), config_warnings(config), None
    start, setup = configured_start(command, config), set_up(config, notify)
    if start:
        fields_kV_cm, adaptation = adapted_profile(setup.device, start.fields_kV_cm)
        fields, warnings = fields_kV_cm * units.KV_PER_CM, warnings + adaptation + restart_warnings(config, start)
    study.check(setup)
    return study.job(Run(command, setup, fields, warnings, inputs))


def restart_warnings(config: Config, start: Start) -> tuple[str, ...]:
    """Say what does not simply go on from the run that the start comes from."""
    warnings = start.warnings + _phase_warnings(config, start.sine_phase_deg)
    if config.noise and repeats_noise(config.noise, start.noise):
        warnings += (
            f"The noise starts again: the initial result had noise.seed = {config.noise.seed} too, so "
            "this run repeats its random numbers. For independent noise, choose another noise.seed.",
        )
    return warnings


def repeats_noise(noise: Noise | None, before: Noise | None) -> bool:
    """Say whether two runs draw the same random numbers for a source of noise."""
    if noise is None or before is None or noise.seed != before.seed:
        return False
    return (noise.shot and before.shot) or min(noise.voltage_rms_V, before.voltage_rms_V) > 0


def _phase_warnings(config: Config, reached_deg: float | None) -> tuple[str, ...]:
    """Say so if the sine does not go on from the phase that it had reached in the run before."""
    table = config.transient
    if reached_deg is None or table is None or not table.ac_amplitude_V:
        return ()
    if abs(math.remainder(reached_deg - table.ac_phase_deg, 360)) < _SAME_PHASE_DEG:
        return ()
    return (
        f"The sine's phase restarts at {table.ac_phase_deg:g}°, but the initial result had reached {reached_deg:.6g}°. "
        f"To go on without a jump, set transient.ac_phase_deg = {reached_deg:.6g}.",
    )
