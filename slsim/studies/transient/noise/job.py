"""The current and the profiles in time, with shot noise or a noisy source."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.run_tables import Noise, Transient
from slsim.errors import InputError
from slsim.models.model import DeviceModel, build_model
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.runs.job import Rows
from slsim.runs.study import Run
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stochastic.trajectory import NoiseSettings, NoisyTrajectory, hopping_time, power_of_two
from slsim.studies.device.driven_device import DrivenDevice, Frames
from slsim.studies.device.drives import transient_drive
from slsim.studies.device.libraries import request_noise_libraries
from slsim.studies.motion.domains import domain_profile
from slsim.studies.transient.noise.probes import plan_probes
from slsim.studies.transient.noise.summary import NoiseSummary
from slsim.studies.transient.sampled_run import SampledRun

PARTS_OF_A_HOP, PARTS_OF_A_CYCLE = 4, 16
"""The statistics resolve at least 1/PARTS_OF_A_HOP of the time in which an electron crosses a barrier, and
1/PARTS_OF_A_CYCLE of a sine's period."""

FEWEST_ELECTRONS = 100
"""With fewer in a well, their number fluctuates by over 10 %, and the single electrons matter."""

OFTEN_EMPTIED = 1e-3
"""If the noise empties a well in more than OFTEN_EMPTIED × all steps, putting electrons back may affect the result."""

_NOT_GAUSSIAN = "Shot noise is taken as Gaussian, which needs many electrons. Try a larger superlattice.area_um2."
_SKIPPED_SAMPLES = (
    "This run cannot go on: release 0.2.0 stopped it after passing samples that it had not stored. "
    "Start over with --force and no --resume."
)


def noise_settings(noise: Noise, model: DeviceModel, drive: Drive, duration: float) -> NoiseSettings:
    """The resolution belongs to the device and the sine, so that the duration changes neither steps nor bandwidth.

    `model` is dark, since radiation can bring the net current to zero while electrons hop as fast as ever.
    """
    hop = hopping_time(model.equations)
    resolution = hop / PARTS_OF_A_HOP if hop < math.inf else duration
    if drive.amplitude:
        resolution = min(resolution, math.tau / drive.angular_frequency / PARTS_OF_A_CYCLE)
    settings = NoiseSettings(noise.seed, power_of_two(resolution))
    if not (noise.voltage_rms_V and noise.bandwidth_MHz):
        return settings
    source_time = 1 / (math.tau * noise.bandwidth_MHz * units.MHZ)
    return settings._replace(source_rms=noise.voltage_rms_V * units.VOLT, source_time=source_time)


class NoisyTransientJob(SampledRun):
    """Takes the samples and the probes' readings in the order of their times, and at the end gives the statistics."""

    def __init__(self, run: Run, table: Transient, noise: Noise) -> None:
        self._noise, setup, self._initial = noise, run.setup, run.fields
        request_noise_libraries(setup.notify)
        model, drive, rtol = build_model(setup.dark), transient_drive(setup, table), setup.config.solver.rtol
        settings = noise_settings(noise, model, drive, table.duration_ns)
        self._device = DrivenDevice(setup, drive, lambda equations: NoisyTrajectory(equations, rtol, settings), rtol)
        if table.initial == "domains":
            self._initial = domain_profile(setup, drive, table.initial_wall)
        self._electrons = float(model.dopings.min()) * setup.area if noise.shot else math.inf
        self._plan_probes = partial(plan_probes, drive, table, settings.resolution, self._electrons)
        self._probes = self._plan_probes(-math.inf)
        super().__init__(run, table, self._device, "total current density, as its mean over the interval before")
        self._last_sample = np.zeros(2)  # its time and the charge delivered until then

    def _start(self) -> None:
        self._device.start(self._device.drive, self._initial)

    def _advance(self, poll: Poll) -> Rows:
        if not self._trace.complete:
            return self._next_samples()
        self._final, self.done = NoiseSummary(self._device, self._probes).describe(), True
        return {}

    def snapshot(self) -> Snapshot:
        if not self._started:
            return {}
        return super().snapshot() | {"noise.last_sample": self._last_sample} | self._probes.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        if snapshot:
            self._last_sample = snapshot["noise.last_sample"]
            self._probes = self._plan_probes(float(snapshot["probe.unread_until"]))
            self._probes.restore(snapshot)
            if (self._trace.next_times()[:1] < self._device.time).any():
                raise InputError(_SKIPPED_SAMPLES)

    def _next_samples(self) -> Rows:
        device, capacity = self._device, self._device.trajectory.sample_capacity
        probes = self._probes.all()
        wanted = [self._trace.next_times()[:capacity], *(probe.next_times(capacity) for probe in probes)]
        # Each list may go on after its last time, so the run must not pass any of those.
        times = np.unique(np.concatenate(wanted))[:capacity]
        times = times[times <= min(own[-1] for own in wanted if own.size)]
        frames = device.advance(math.inf, self._steps_left(times[0]), times)
        reached = times[: len(frames.states)]
        places = [np.searchsorted(reached, own[own <= reached.max(initial=-1.0)]) for own in wanted]
        for probe, chosen in zip(probes, places[1:], strict=True):
            if chosen.size:
                probe.take(frames.part(chosen))
        if not places[0].size:
            return {}
        return {"time": self._rows(reached[places[0]], frames.part(places[0]))}

    def _rows(self, times: Vector, frames: Frames) -> NDArray[Any]:
        """Make each current the mean since the sample before. That at time 0 is the one without noise."""
        if self._device.drive.fixed_current:
            return self._trace.rows(times, frames)
        intervals, charges = np.diff([times, frames.integrals], prepend=self._last_sample[:, None])
        self._last_sample = np.array([times[-1], frames.integrals[-1]])
        means = np.divide(charges, intervals, out=frames.currents.copy(), where=intervals > 0)
        return self._trace.rows(times, replace(frames, currents=means))

    def _run_warnings(self) -> tuple[str, ...]:
        if not self._noise.shot:
            return ()
        if (electrons := self._electrons) < FEWEST_ELECTRONS:
            return (f"The device is too small: a well holds only {electrons:.3g} electrons. {_NOT_GAUSSIAN}",)
        if (share := self._device.trajectory.emptied_share) > OFTEN_EMPTIED:
            return (f"The device is too small: the noise emptied a well in {share:.1%} of the steps. {_NOT_GAUSSIAN}",)
        return ()
