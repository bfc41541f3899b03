"""dJ/dV, the admittance and the impedance, against check values, transients and dense linear algebra."""

import numpy as np
import pytest

import slsim
from slsim.physics import units
from tests.solvers.solver_tools import CONFIGS, dotted, sweep
from tests.studies.noise.noise_tools import evaluated
from tests.studies.sweep.sweep_tools import run, sawtooth_device

EIGHT = {"superlattice__wells": 8}
CIRCUIT = {"superlattice__area_um2": 1e4, "circuit__series_resistance_ohm": 5, "circuit__parallel_capacitance_pF": 30}


def joined(result, name):
    return result[f"{name}_real"] + 1j * result[f"{name}_imag"]


def test_check_values(cli):
    keys = "sweep.through_V=[0.03, 0.5]", "sweep.step_V=1", "sweep.start_from=uniform", "sweep.probe_MHz=[10,100,1000]"
    result = run(cli, "9-4", "superlattice.wells=8", *keys)
    assert result["current_density"] == pytest.approx([20.0470, 4.32929], rel=1e-4)
    assert result["differential_conductance"] == pytest.approx([322.759, 6.02866], rel=1e-4)
    expected = [
        [323.268 + 21.886j, 368.608 + 203.778j, 756.153 + 784.670j],
        [13.2113 + 20.1274j, 29.4677 + 99.2667j, 189.653 + 862.171j],
    ]
    assert joined(result, "admittance") == pytest.approx(np.array(expected), rel=1e-4)
    assert result["probe_frequency"].tolist() == [10, 100, 1000]
    assert "impedance_real" not in result


@pytest.mark.parametrize(
    ("voltage", "changes"),
    [
        (0.5, {"superlattice__area_um2": 1e4}),
        (0.5, {"superlattice__area_um2": 1e4, "circuit__parallel_capacitance_pF": 30}),
        (-0.5, CIRCUIT | {"model__kind": "microscopic", "layers__well_width_nm__3": 9.3}),
        (0.3, CIRCUIT | {"contacts__kind": "fixed-density", "contacts__excess": 0.2}),
    ],
)
def test_the_impedance_is_that_of_a_transient_under_a_small_sine(voltage, changes):
    rest = sweep("9-4", sweep__through_V=[voltage], sweep__probe_MHz=100, **EIGHT, **changes)
    drive = {"voltage_V": voltage, "ac_amplitude_V": 1e-4, "ac_frequency_MHz": 100, "duration_ns": 500, "samples": 1001}
    keys = dotted(EIGHT | changes) | {f"transient.{key}": value for key, value in drive.items()} | {"solver.rtol": 1e-9}
    driven = slsim.transient(CONFIGS / "9-4.toml", keys, initial=rest)
    volts, amperes = (np.fft.rfft(driven[name][-100:])[5] for name in ("voltage", "current"))
    assert joined(rest, "impedance").item() == pytest.approx(volts / amperes, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_conductance_is_the_slope_of_the_branch(seed):
    tables = sawtooth_device(seed)
    middle = 0.37 * tables.pop("sweep")["stop_V"]
    path = {"through_V": [0, *(middle + np.sign(middle) * np.array([-1e-5, 0, 1e-5]))], "method": "quasi-static"}
    result = slsim.iv_sweep(tables | {"sweep": path})
    voltage, current = result.get("device_voltage", result["voltage"]), result["current_density"]
    slope = (current[3] - current[1]) / (voltage[3] - voltage[1])
    assert result["differential_conductance"][2] == pytest.approx(slope, rel=1e-4)


def test_a_continuation_has_it_on_unstable_branches_too():
    curve = sweep("9-4", sweep__method="continuation", sweep__stop_V=0.6, sweep__probe_MHz=[0], **EIGHT)
    assert curve["admittance_real"][:, 0] == pytest.approx(curve["differential_conductance"])
    ohms = 1 / curve["differential_conductance"]
    chords = np.diff(curve["voltage"]) / np.diff(curve["current_density"])
    even = np.abs(np.diff(ohms)) < 0.05 * np.abs(ohms[1:])
    assert (~curve["stable"][1:][even]).sum() > 10
    assert chords[even] == pytest.approx((ohms[1:] + ohms[:-1])[even] / 2, rel=0.02)


def test_a_long_lattice_agrees_with_a_dense_solution():
    megahertz, changes = [0, 1, 1e3, 1e7], {"superlattice.wells": 600, "transient.voltage_V": 20}
    rest = slsim.iv_sweep(CONFIGS / "9-4.toml", changes | {"sweep.through_V": [20], "sweep.probe_MHz": megahertz})
    model, _, theory = evaluated(changes | {"noise.shot": True, "superlattice.area_um2": 1}, rest["field"][0])
    ones, length = np.ones(601), 600 * model.device.period
    matrices = (theory.matrix + 2j * np.pi * units.MHZ * each * np.eye(601) for each in megahertz)
    expected = [1 / (length * theory.weights @ np.linalg.solve(matrix, ones)) for matrix in matrices]
    assert joined(rest, "admittance")[0] == pytest.approx(np.array(expected) * model.current_density(units.VOLT))


def test_an_oscillating_point_has_none():
    result = sweep("13.3-2.7", sweep__through_V=[0.1, 1.5], sweep__step_V=None, sweep__probe_MHz=[1], **CIRCUIT)
    assert result["state"].tolist() == ["stationary", "periodic"]
    for name in ("differential_conductance", "admittance_imag", "impedance_real"):
        assert np.isnan(result[name]).ravel().tolist() == [False, True]


def test_a_range_of_frequencies_is_scanned_merged_and_exported(cli):
    probes = 'sweep.probe_MHz={start=1, stop=100, points=3, scale="log"}'
    settings = [f"--set={each}" for each in (probes, "superlattice.wells=4", "sweep.stop_V=0.1", "sweep.step_V=0.1")]
    cli("scan", "iv-sweep", "9-4.toml", *settings, "--set=scan.superlattice.temperature_K=[5, 77]", "-o", "scan")
    cli("merge", "scan", "-o", "merged.h5")
    cli("iv-sweep", "9-4.toml", *settings, "--set=superlattice.temperature_K=77", "-o", "one.h5")
    merged, one = slsim.load_result("merged.h5"), slsim.load_result("one.h5")
    assert merged["probe_frequency"] == pytest.approx([1, 10, 100])
    assert np.array_equal(merged["admittance_imag"][1], one["admittance_imag"])
    for heading in (cli("export", name).stdout.partition("\n")[0] for name in ("one.h5", "merged.h5")):
        assert "differential_conductance_S_cm2" in heading
        assert heading.count("admittance_imag") == 3
