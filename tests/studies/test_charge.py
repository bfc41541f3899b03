"""Means and spectra count all the charge that has moved, also in the pulses where the source passes 0 V or steps."""

from functools import cache

import numpy as np
import pytest

import slsim
from slsim.physics import units
from slsim.physics.build import build_device
from slsim.studies.motion.observation import Observation
from slsim.studies.motion.oscillation import measure_aperiodic
from tests import charge
from tests.design_space import check, compute, draw_case
from tests.solvers.solver_tools import dotted, layered

WIDE_WELLS = layered(10, 15.0, 5.0, 6e9, 1.0, 10.0, barrier_material="Al0.3Ga0.7As") | {
    "contacts": {"kind": "ohmic", "conductivity_S_m": 5.0},
    "transient": {"voltage_V": 0.01, "ac_amplitude_V": 0.13, "ac_frequency_MHz": 1e5, "duration_ns": 4, "samples": 2},
}
AREA = 1e8
CIRCUITS = {
    "held": {},
    "capacitance": {"circuit__parallel_capacitance_pF": 5e4},
    "resistor": {"circuit__series_resistance_ohm": 8e-8},
    "both": {"circuit__series_resistance_ohm": 8e-5, "circuit__parallel_capacitance_pF": 5e4},
}


@cache
def wide_wells(**changes):
    return slsim.transient(WIDE_WELLS, dotted({"superlattice__area_um2": AREA} | changes))


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_the_mean_under_a_sine_through_zero_is_that_of_the_electrons(circuit):
    result = wide_wells(**CIRCUITS[circuit])
    means, _, _ = charge.electron_currents(result)
    assert means.mean() == pytest.approx(result.summary["current_mean_A_cm2"], rel=1e-3)
    assert charge.mismatch(result) < 1e-3
    if circuit == "held":
        assert result.summary["current_mean_A_cm2"] == pytest.approx(0.18, abs=0.005)
        assert any("do not average the trace" in each for each in result.warnings)


@pytest.mark.parametrize("circuit", ["held", "both"])
def test_faint_noise_gives_the_same_mean(circuit):
    noisy = wide_wells(noise__shot=True, **CIRCUITS[circuit])
    means, _, _ = charge.electron_currents(wide_wells(**CIRCUITS[circuit]))
    assert noisy.summary["current_mean_A_cm2"] == pytest.approx(means.mean(), rel=5e-3)


def test_the_spectrum_has_the_lines_of_the_pulses():
    """Ampère's law in one barrier gives each line as iωεF + J, from fields that have no pulses."""
    result, count = wide_wells(), 2**14
    cycle = slsim.transient(
        result.config, {"transient.duration_ns": 0.01, "transient.samples": count + 1}, initial=result
    )
    fields, densities = cycle["field"][:-1, 5] * units.KV_PER_CM, cycle["current_density"][:-1]
    permittivity = build_device(result.config).permittivity / units.A_PER_CM2
    # Between the pulses, the electrons carry the stored current less the displacement current.
    electrons = densities - permittivity * np.gradient(fields, 0.01 / count)
    for flip in np.flatnonzero(np.diff(np.sign(cycle["voltage"][:-1]))):
        electrons[flip : flip + 2] = electrons[[flip - 1, flip + 2]]
    harmonics = np.arange(1, 6)
    displacement = 2j * np.pi * harmonics / 0.01 * permittivity * np.fft.rfft(fields)[harmonics]
    expected = 2 * np.abs((displacement + np.fft.rfft(electrons)[harmonics]) / count) ** 2
    assert result["power_spectrum"][:5] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("capacitance_pF", [0.0, 5e4])
def test_a_noisy_trace_has_the_charge_of_a_step(capacitance_pF):
    """In so short a time, the lattice is a plate capacitor."""
    drive = {"waveform_ns_V": [[0, 0.01], [1.5e-4, 0.01], [1.5e-4, 0.03]], "duration_ns": 3e-4, "samples": 4}
    tables = WIDE_WELLS | {"transient": drive, "circuit": {"parallel_capacitance_pF": capacitance_pF}}
    result = slsim.transient(tables, {"superlattice.area_um2": AREA, "noise.shot": True})
    pulse, device = result["current"][2] - result["current"][1::2].mean(), build_device(result.config)
    own_pF = device.permittivity * AREA * units.UM2 / (10 * device.period) / units.PICOFARAD
    assert pulse * 1e-13 == pytest.approx(0.02 * (own_pF + capacitance_pF) * 1e-12, rel=1e-2, abs=0)


@pytest.mark.parametrize("circuit", ["held", "both"])
def test_a_mean_over_many_returns_counts_the_pulses_too(circuit):
    """The orbit is measured as a torus would be, at ever new phases."""
    result = wide_wells(**CIRCUITS[circuit])
    observation = Observation(charge.going_on(result), 0.0, 0.01 / 300.7, keeps_shapes=False)
    observation.extend(30_000, lambda: None)
    mean = measure_aperiodic(observation, on_torus=True).current.mean * build_device(result.config).permittivity
    assert mean / units.A_PER_CM2 == pytest.approx(charge.electron_currents(result)[0].mean(), rel=1e-2)


def test_the_exponent_follows_the_charge_into_the_capacitance():
    """The map of one cycle is differenced, and LAPACK gives its eigenvalues."""
    result = wide_wells(transient__lyapunov=True, **CIRCUITS["both"])
    one_cycle = {"transient.duration_ns": 0.01, "transient.lyapunov": False, "solver.rtol": 1e-10}
    start = result["field"][-1]
    ends = [
        slsim.transient(result.config, one_cycle, initial=start + move)["field"][-1]
        for move in (0, *1e-4 * np.eye(start.size))
    ]
    multiplier = np.abs(np.linalg.eigvals((np.array(ends[1:]) - ends[0]) / 1e-4)).max()
    assert result.summary["lyapunov_per_ns"] == pytest.approx(np.log(multiplier) / 0.01, rel=5e-3)


@pytest.mark.parametrize("seed", [1, 2, 3, 59])
def test_seeded_devices_conserve_the_charge(seed):
    """In the last, fixed-density contacts on two wells forget the state at each flip."""
    assert charge.mismatch(compute("transient", charge.draw(seed), 600)) < 1e-3


@pytest.mark.slow
def test_a_sample_taken_while_a_well_runs_empty_has_no_negative_density():
    command, config = draw_case(370)
    check(compute(command, slsim.load_config(config, command, {"transient.samples": 5001}), 600))
