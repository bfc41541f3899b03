"""A capacitance across the device, under each drive, with noise, and in the stability of stationary states."""

import numpy as np
import pytest
from scipy.integrate import simpson

import slsim
from tests.solvers.solver_tools import CONFIGS, dotted, sweep, transient
from tests.studies.noise.noise_tools import EIGHT_WELLS, deviation, linear_theory, noisy
from tests.studies.sweep.sweep_tools import run

OHMS, PICOFARADS = "circuit.series_resistance_ohm", "circuit.parallel_capacitance_pF"
AREA = "superlattice.area_um2=1e4"


def test_check_values_of_charging(cli):
    drive = "transient.voltage_V=0.5", "transient.duration_ns=50", "transient.samples=101"
    result = run(
        cli, "9-4", "superlattice.wells=8", AREA, f"{OHMS}=100", f"{PICOFARADS}=20", *drive, command="transient"
    )
    samples = [0, 1, 4, 20, 100]
    assert result["current_density"][samples] == pytest.approx([50, 45.8306, 39.2458, 13.9539, 12.9785], rel=1e-4)
    assert result["device_voltage"][samples] == pytest.approx([0, 0.041694, 0.107542, 0.360461, 0.370215], rel=1e-4)


@pytest.mark.parametrize(("picofarads", "expected"), [(0, (27.156, 5.6065, 6.5327)), (10, (24.158, 5.9944, 6.4025))])
def test_check_values_of_an_oscillation(cli, picofarads, expected):
    circuit = AREA, f"{OHMS}=500", f"{PICOFARADS}={picofarads}"
    summary = run(cli, "13.3-2.7", *circuit, "transient.voltage_V=1.8", command="transient").summary
    assert [summary[key] for key in ("period_ns", "current_min_A_cm2", "current_max_A_cm2")] == pytest.approx(
        expected, rel=1e-4
    )
    point = run(cli, "13.3-2.7", *circuit, "sweep.through_V=[1.8]")
    found = 1e3 / point["frequency"], point["current_min"], point["current_max"]
    assert np.ravel(found) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["drift-diffusion", "microscopic"])
@pytest.mark.parametrize(
    "drive",
    [{"transient__current_A_cm2": -12}, {"transient__voltage_V": 0.4, "circuit__series_resistance_ohm": 200}],
)
def test_the_device_gets_what_the_capacitor_does_not(kind, drive):
    """The bare device, held at the voltages that it had, takes the source's charge less C ΔV."""
    same = {"superlattice__wells": 6, "superlattice__area_um2": 1e4, "model__kind": kind, "solver__rtol": 1e-8}
    same |= {"transient__duration_ns": 10, "transient__samples": 2001}
    loaded = transient("9-4", circuit__parallel_capacitance_pF=15, **same, **drive)
    time, voltage = loaded["time"], loaded.get("device_voltage", loaded["voltage"])
    keys = dotted(same) | {"transient.waveform_ns_V": np.transpose([time, voltage]).tolist()}
    keys["transient.samples"] = 4001
    bare = slsim.transient(CONFIGS / "9-4.toml", keys, initial=loaded["field"][0])
    # At the corners of the waveform the displacement current jumps, so take it halfway between them.
    supplied, taken = 1e3 * simpson(loaded["current"], x=time), 1e3 * 10 * bare["current"][1::2].mean()
    assert supplied - taken == pytest.approx(15 * (voltage[-1] - voltage[0]), rel=1e-4)  # in pC


def test_at_a_held_voltage_it_adds_its_charging_current():
    ramp = {"superlattice__wells": 6, "superlattice__area_um2": 1e4, "transient__duration_ns": 8}
    ramp |= {"transient__waveform_ns_V": [[0, 0.1], [10, 0.3]]}
    bare, loaded = (transient("9-4", circuit__parallel_capacitance_pF=each, **ramp) for each in (0, 5))
    assert np.array_equal(bare["field"], loaded["field"])
    assert loaded["current"] - bare["current"] == pytest.approx(5e-12 * 0.2 / 10e-9)


def test_it_moves_the_onset_of_an_oscillation_alike_in_all_commands():
    same = {"superlattice__area_um2": 1e4, "circuit__series_resistance_ohm": 2000, "superlattice__wells": 30}
    onsets = []
    for picofarads in (0, 30):
        circuit = same | {"circuit__parallel_capacitance_pF": picofarads}
        curve = sweep("13.3-2.7", sweep__method="continuation", sweep__stop_V=2.5, **circuit)
        first = np.flatnonzero(curve["bifurcation_changes_stability"])[0]
        onsets.append(onset := curve["bifurcation_voltage"][first])
        if curve["bifurcation_kind"][first] == "hopf":
            path = [0, onset - 0.005, onset + 0.005]
            slow = sweep("13.3-2.7", sweep__method="quasi-static", sweep__through_V=path, sweep__step_V=None, **circuit)
            assert slow["state"][1:].tolist() == ["stationary", "periodic"]
            # There the impedance at the source has a zero.
            probe = curve["bifurcation_frequency"][first]
            again = sweep(
                "13.3-2.7", sweep__method="continuation", sweep__stop_V=2.5, sweep__probe_MHz=probe, **circuit
            )
            point = again["bifurcation_point"][first]
            assert np.hypot(again["impedance_real"][point], again["impedance_imag"][point]) < 1
    assert curve["bifurcation_kind"][first] == "hopf"
    assert abs(onsets[1] - onsets[0]) > 0.02


def test_an_oscillation_is_not_periodic_while_a_large_capacitance_still_charges():
    """Behind it the device is held at a constant voltage, to which its mean current must belong."""
    keys = {"superlattice__area_um2": 1e4, "sweep__through_V": [1.2, 1.5], "sweep__step_V": None}
    loaded = sweep("13.3-2.7", circuit__series_resistance_ohm=50, circuit__parallel_capacitance_pF=5e4, **keys)
    held = sweep("13.3-2.7", **keys | {"sweep__through_V": loaded["device_voltage"].tolist()})
    assert loaded["state"].tolist() == ["periodic"] * 2
    assert loaded["current_density"] == pytest.approx(held["current_density"], rel=3e-4)


def test_it_slows_a_wall_down_and_does_not_pin_it():
    keys = {"transient__current_A_cm2": 2, "superlattice__area_um2": 1e4, "transient__duration_ns": 1.5e5}
    result = transient(
        "front-velocity", circuit__parallel_capacitance_pF=1e3, transient__until="end", superlattice__wells=60, **keys
    )
    time, place = result["time"], result["accumulation_front"][:, 0]
    on_its_way = (place > np.nanmin(place) + 1) & (place < np.nanmax(place) - 4) & (time < time[np.nanargmax(place)])
    slope = np.polyfit(time[on_its_way], place[on_its_way], 1)[0]
    velocity, error = (result.summary[f"front_velocity{part}_wells_per_ns"] for part in ("", "_error"))
    assert abs(velocity - slope) < 2 * error < 0.3 * slope


def test_it_filters_the_shot_noise():
    """The bare device's noise is a current source beside its admittance Y, of which R takes 1/(1 + R(Y + iωC))."""
    bare = EIGHT_WELLS | {"transient.voltage_V": 0.02}
    current, spectrum, _ = linear_theory(bare)
    ohms, area_cm2 = 2e3, 1e-6
    circuit = {OHMS: ohms, PICOFARADS: 1.0, "transient.voltage_V": 0.02 + ohms * area_cm2 * current}
    result = noisy("9-4", bare, circuit, {"transient.duration_ns": 2e4, "transient.samples": 2})
    assert abs(deviation(result.summary, "current_mean", current, "_A_cm2")) < 4
    band = (result["spectrum_frequency"] > 5) & (result["spectrum_frequency"] < 600)
    megahertz = result["spectrum_frequency"][band]
    probes = {"sweep.through_V": [circuit["transient.voltage_V"]], "sweep.probe_MHz": megahertz.tolist()}
    rest = slsim.iv_sweep(CONFIGS / "9-4.toml", bare | circuit | probes | {"noise.shot": False})
    impedance = (rest["impedance_real"] + 1j * rest["impedance_imag"])[0]
    passed = np.abs((impedance - ohms) / impedance) ** 2
    assert passed[-1] < 0.1 * passed[0]
    ratios = result["current_spectral_density"][band] / (passed * spectrum(megahertz))
    assert [np.mean(half) for half in np.array_split(ratios, 2)] == pytest.approx([1, 1], abs=0.1)
