"""From a config to its running job, with the files that the config names. Every run of slsim starts here."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from slsim.config import Command, Config, config_warnings
from slsim.config.schema.run_tables import Noise
from slsim.results.result import Result
from slsim.runs.identity import input_digests
from slsim.runs.initial_profile import START_TABLES, Start, configured_start, start_from
from slsim.runs.job import Job

_SAME_PHASE_DEG = 0.01  # well above the rounding of the phase that the warning suggests


def start_job(
    command: Command,
    config: Config,
    notify: Callable[[str], None] | None = None,
    initial: NDArray[np.float64] | None = None,
) -> Job:
    """Make the job of a resolved config. `initial` gives the fields at the start in kV/cm, in place of the config's."""
    from slsim.studies.start import make_job
    from slsim.studies.start_profile import adapted_profile

    if initial is not None:
        name = START_TABLES[command]
        table = getattr(config, name).model_copy(update={"initial": tuple(initial.tolist())})
        config = config.model_copy(update={name: table})
    inputs, warnings, fields = input_digests(command, config), config_warnings(config), None
    if start := configured_start(command, config):
        fields, adaptation = adapted_profile(config, start.fields_kV_cm)
        warnings += adaptation + restart_warnings(config, start)
    return cast(Job, _Annotated(make_job(command, config, fields, notify), warnings, inputs))


def stored_fields(result: Result, row: int = -1) -> NDArray[np.float64]:
    """Give the fields of one sample or sweep point, for `start_job`. Raises InputError if that row has none."""
    return start_from(result, row).fields_kV_cm


def restart_warnings(config: Config, start: Start) -> tuple[str, ...]:
    """Say what does not simply go on from the run that the start comes from."""
    repeated = (
        f"The noise starts again: the initial result had noise.seed = {config.noise and config.noise.seed} too, so "
        "this run repeats its random numbers. For independent noise, choose another noise.seed.",
    )
    phase = _phase_warnings(config, start.sine_phase_deg)
    return start.warnings + phase + repeated * repeats_noise(config.noise, start.noise)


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


class _Annotated:
    """A job whose outcome also has what was found before the start, and shares nothing with any cache."""

    def __init__(self, job: Job, warnings: tuple[str, ...], inputs: dict[str, str]) -> None:
        self._job, self._warnings, self._inputs = job, warnings, inputs

    def __getattr__(self, name: str) -> Any:
        return getattr(self._job, name)

    def outcome(self) -> Result:
        outcome = self._job.outcome()
        outcome = replace(outcome, warnings=self._warnings + outcome.warnings, inputs=self._inputs)
        # Devices and tables are cached, and the caller may change what it is handed. A Config cannot be changed.
        return deepcopy(outcome, {id(outcome.config): outcome.config})
