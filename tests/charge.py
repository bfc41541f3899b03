"""The conservation of charge: over a period, the mean current is the mean electron current through each barrier."""

import numpy as np

import slsim
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.studies.device.drives import transient_drive
from slsim.studies.device.experiment import Experiment
from tests.design_space import draw_case, log_uniform

NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


def draw(seed, most_wells=30):
    """A device of the design space under a sine, mostly through 0 V, in any circuit."""
    rng = np.random.default_rng([seed, 4])
    command, config = draw_case(int(rng.integers(10**6)), most_wells)
    while command != "transient" or not config.transient.voltage_V:
        command, config = draw_case(int(rng.integers(10**6)), most_wells)
    volts, duration = config.transient.voltage_V / 2, config.transient.duration_ns
    drive = {
        "voltage_V": volts * rng.choice((0, rng.uniform(0, 1.2)), p=(0.15, 0.85)),
        "ac_amplitude_V": abs(volts),
        "ac_frequency_MHz": min(log_uniform(rng, 1, 100) * 1e3 / duration, 1e7),
        "ac_phase_deg": rng.uniform(0, 360),
        "duration_ns": 100 * duration,
        "until": "settled",
    }
    return slsim.load_config(config, command, {f"transient.{key}": value for key, value in drive.items()})


def going_on(result):
    """Gives an experiment that starts where a transient has ended."""
    table, setup = result.config.transient, set_up(result.config)
    phase = (table.ac_phase_deg + 360e-3 * (table.ac_frequency_MHz or 0) * result["time"][-1]) % 360
    experiment = Experiment(setup, transient_drive(setup, table.model_copy(update={"ac_phase_deg": phase})), rtol=1e-9)
    experiment.start(experiment.drive, result["field"][-1] * units.KV_PER_CM)
    return experiment


def electron_currents(result):
    """Gives each barrier's mean electron current over one more period, the mean of its size, and the current that
    its field's drift in that time stands for; all in A/cm². Each time step is integrated by Gauss's rule.

    Fixed-density contacts fill their well in an instant, and their two barriers are left out.
    """
    config, period, experiment = result.config, result.summary["period_ns"], going_on(result)
    first, sums = experiment.model.fields(experiment.trajectory.state).copy(), 0.0
    while (start := experiment.time) < period:
        experiment.advance(period, 1)
        model, step = experiment.model, experiment.time - start
        states = experiment.trajectory.run(period, 0, start + step * (1 + NODES) / 2).states
        own = np.array([model.currents(state) for state in states])
        own = np.hstack([own[:, :1], own])[:, -first.size :]
        currents = model.sign * own[:, :: model.sign]
        sums = sums + step / 2 * WEIGHTS @ np.array([currents, np.abs(currents)])
    drift = np.abs(model.fields(experiment.trajectory.state) - first)
    barriers = np.s_[1:-1] if config.contacts.kind == "fixed-density" else np.s_[:]
    return model.current_density(np.array([*sums, drift])[:, barriers] / period)


def mismatch(result):
    """The largest difference of the two means, beyond the drift and five stated errors, over the electron current."""
    means, sizes, drifts = electron_currents(result)
    allowed = drifts + drifts.max(initial=0) + 5 * (result.summary.get("current_mean_error_A_cm2") or 0)
    excess = np.abs(means - result.summary["current_mean_A_cm2"]) - allowed
    return float((excess / sizes.mean()).max(initial=0)) if sizes.size else 0.0
