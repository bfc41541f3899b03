"""Every model with every contact and drive: what must hold in any stored result."""

import numpy as np
import pytest
from scipy.constants import Boltzmann, e
from scipy.integrate import cumulative_simpson

import slsim
from tests.models.short_lattice import (
    CAPACITY,
    CONTACTS,
    DOPING_CM2,
    ELECTRONS_PER_FIELD,
    FIELD_MODELS,
    PERIOD_CM,
    assert_close,
    config,
    every_pair,
)
from tests.physics.printed import MEV, neutral_contact

AREA = {"area_um2": 400.0}
RESISTOR = {"series_resistance_ohm": 2000.0}
SWAPPED = {"contacts.emitter_doping_cm3": 1.2e18, "contacts.collector_doping_cm3": 2e18}
DRIVES = {
    "constant": {"voltage_V": 0.25},
    "sine through zero": {"voltage_V": 0.05, "ac_amplitude_V": 0.2, "ac_frequency_MHz": 400.0},
    "ramps and steps": {"waveform_ns_V": [[0, 0.1], [1, 0.3], [2, 0.3], [2, -0.2], [3.1, -0.2], [4.5, 0.15]]},
    "current": {"current_A_cm2": 4.0},
}


def contact_fermi_level(doping_cm3, temperature_K=60.0):
    """In meV."""
    return neutral_contact(1e6 * doping_cm3, Boltzmann * temperature_K)[0] / MEV


def stored_voltage(result):
    """In V, from the stored profiles alone."""
    if "barrier_drop" in result.variables:
        contacts = result["emitter_drop"] + result["collector_drop"]
        drops = result["barrier_drop"].sum(axis=1) + result["well_drop"].sum(axis=1)
        return 1e-3 * (drops + result["polarity"] * contacts + contact_fermi_level(2e18) - contact_fermi_level(1.2e18))
    fields, source = (
        result["field"],
        result["current_density" if result.config.transient and result.config.transient.current_A_cm2 else "voltage"],
    )
    return 1e3 * PERIOD_CM * np.where(source >= 0, fields[:, 1:].sum(axis=1), fields[:, :-1].sum(axis=1))


def assert_consistent(result):
    """Poisson's equation, the bias condition to 1e-9, Ohm's law in the resistor, and amperes."""
    resistance = result.config.circuit.series_resistance_ohm
    across = result["device_voltage"] if resistance else result["voltage"]
    assert_close(result["density"], DOPING_CM2 + ELECTRONS_PER_FIELD * np.diff(result["field"]), 1e-8)
    assert (result["density"] >= 0).all()
    assert_close(result["current"], 400e-8 * result["current_density"], 1e-12)
    assert_close(across + resistance * result["current"], result["voltage"], 1e-9)
    assert_close(stored_voltage(result), across, 1e-9)


@every_pair
@pytest.mark.parametrize("drive", DRIVES)
def test_transients(kind, contacts, drive):
    table = DRIVES[drive] | {"duration_ns": 5.0, "samples": 48}
    for circuit in ({}, RESISTOR) if drive != "current" else ({},):
        result = slsim.transient(config(kind, contacts, superlattice=AREA, circuit=circuit, transient=table))
        assert result.status == "complete"
        assert_consistent(result)
        if drive == "current":
            assert_close(result["current_density"], np.full(48, 4.0), 1e-12)


@every_pair
@pytest.mark.parametrize("circuit", [{}, RESISTOR], ids=["direct", "resistor"])
def test_a_sweep_finds_what_transients_do(kind, contacts, circuit):
    sweep = {"start_V": -0.03, "stop_V": 0.03, "step_V": 0.02, "direction": "up"}
    device = config(kind, contacts, superlattice=AREA, circuit=circuit, sweep=sweep)
    result = slsim.iv_sweep(device)
    assert result["state"].tolist() == ["stationary"] * 4
    assert_consistent(result)
    for point in (0, 3):
        drive = {"transient.voltage_V": result["voltage"][point], "transient.duration_ns": 60, "transient.samples": 2}
        settled = slsim.transient(device, drive)
        assert settled["current_density"][-1] == pytest.approx(result["current_density"][point], rel=1e-4)
        assert_close(settled["field"][-1], result["field"][point], 1e-4)


@every_pair
def test_a_fixed_current_settles_at_the_voltage_that_drives_it(kind, contacts):
    device = config(kind, contacts, sweep={"start_V": 0.02, "stop_V": 0.02, "step_V": 1.0, "direction": "up"})
    current = slsim.iv_sweep(device)["current_density"][0]
    result = slsim.transient(device, {"transient.current_A_cm2": current, "transient.duration_ns": 200})
    assert result.summary["state"] == "stationary"
    assert result["voltage"][-1] == pytest.approx(0.02, rel=1e-4)


@every_pair
@pytest.mark.parametrize("drive", ["voltage_V", "current_A_cm2"])
def test_a_negative_drive_meets_the_mirrored_device(kind, contacts, drive):
    size = {"voltage_V": 0.25, "current_A_cm2": 4.0}[drive]
    device = config(kind, contacts, transient={drive: -size, "duration_ns": 5.0, "samples": 11})
    backward = slsim.transient(device)
    forward = slsim.transient(device, {f"transient.{drive}": size} | (SWAPPED if contacts == "tunneling" else {}))
    assert_close(backward["current_density"], -forward["current_density"], 1e-12)
    assert_close(backward["voltage"], -forward["voltage"], 1e-12)
    assert_close(backward["field"], -forward["field"][:, ::-1], 1e-12)
    assert_close(backward["density"], forward["density"][:, ::-1], 1e-12)


@pytest.mark.parametrize("kind", FIELD_MODELS)
def test_the_wells_gain_the_charge_that_the_contacts_bring(kind):
    drive = {"voltage_V": 0.2, "ac_amplitude_V": 0.1, "ac_frequency_MHz": 300.0, "duration_ns": 4.0, "samples": 2001}
    result = slsim.transient(config(kind, "ohmic", transient=drive, solver={"rtol": 1e-9}))
    conduction = 5 * result["field"][:, [0, -1]]  # A/cm² for 0.5 S/m
    conduction[:, 1] *= result["density"][:, -1] / DOPING_CM2
    entered, left = 1e-9 / e * cumulative_simpson(conduction, x=result["time"], axis=0).T
    assert_close(result["density"].sum(axis=1)[1:] - 6 * DOPING_CM2, entered - left, 1e-6)
    passed = cumulative_simpson(result["current_density"], x=result["time"])
    assert_close(passed, 1e9 * e * entered + CAPACITY * (result["field"][1:, 0] - result["field"][0, 0]), 1e-6)


@pytest.mark.parametrize("contacts", ["ohmic", "tunneling"])
def test_a_change_of_sign_moves_no_charge(contacts):
    steps = [[0, 0.2], [2, 0.2], [2, -0.2]]
    for kind in (*FIELD_MODELS, "microscopic")[: 5 if contacts == "tunneling" else 4]:
        before = slsim.transient(config(kind, contacts, transient={"voltage_V": 0.2, "duration_ns": 2, "samples": 2}))
        after = slsim.transient(
            config(kind, contacts, transient={"waveform_ns_V": steps, "duration_ns": 4, "samples": 3})
        )
        assert after["voltage"].tolist() == [0.2, -0.2, -0.2]
        assert_close(after["density"][1], before["density"][1], 1e-9, kind)


@every_pair
def test_a_step_down_that_reverses_the_emitters_field_leaves_no_negative_density(kind, contacts):
    drive = {"waveform_ns_V": [[0, 0.5], [20, 0.5], [20, 0.03]], "duration_ns": 22.0, "samples": 221}
    result = slsim.transient(config(kind, contacts, transient=drive))
    assert result["field"][:, 0].min() < 0
    assert result["density"].min() >= -1e-5 * DOPING_CM2


@pytest.mark.parametrize("kind", FIELD_MODELS)
def test_a_fixed_density_stays_in_the_well_beside_the_emitter(kind):
    drive = DRIVES["sine through zero"] | {"duration_ns": 5.0, "samples": 48}
    result = slsim.transient(config(kind, "fixed-density", transient=drive))
    first = np.where(result["voltage"] > 0, result["density"][:, 0], result["density"][:, -1])
    assert_close(first, np.full(48, 1.2 * DOPING_CM2), 1e-12)


@pytest.mark.parametrize("kind", FIELD_MODELS)
def test_a_current_at_zero_bias_comes_with_a_warning(kind):
    sweep = {"stop_V": 0.0, "step_V": 1.0, "direction": "up"}
    for contacts in CONTACTS:
        result = slsim.iv_sweep(config(kind, contacts, sweep=sweep))
        assert result["state"][0] == "stationary"
        carries = abs(result["current_density"][0]) > 1e-9
        assert carries == {"tunneling": True, "ohmic": False, "fixed-density": kind != "drift"}[contacts]
        assert carries == any("current at 0 V" in warning for warning in result.warnings)


@pytest.mark.parametrize("temperature_K", [0.0, 60.0, 300.0])
@pytest.mark.parametrize("dopings", [(2e18, 2e18), (2e18, 5e17), (4e17, 3e18), (3e16, 1e17)])
def test_the_microscopic_equilibrium_has_one_flat_fermi_level(dopings, temperature_K):
    sweep = {"stop_V": 0.0, "step_V": 1.0, "direction": "up"}
    changes = dict(zip(SWAPPED, dopings, strict=True))
    result = slsim.iv_sweep(config("microscopic", superlattice={"temperature_K": temperature_K}, sweep=sweep), changes)
    assert result["state"][0] == "stationary"
    assert result["current_density"][0] == pytest.approx(0, abs=1e-7)
    barriers, wells = result["barrier_drop"][0], result["well_drop"][0]
    centres = result["emitter_drop"][0] + np.cumsum(barriers[:-1] + wells) - wells / 2
    collector_bottom = centres[-1] + wells[-1] / 2 + barriers[-1] + result["collector_drop"][0]
    emitter, collector = (contact_fermi_level(doping, temperature_K) for doping in dopings)
    levels = [*(result["chemical_potential"][0] - centres), collector - collector_bottom]
    assert levels == pytest.approx([emitter] * 7, abs=1e-6)


def test_the_microscopic_drops_follow_from_the_field():
    result = slsim.transient(config("microscopic", transient={"voltage_V": 0.9, "duration_ns": 5.0, "samples": 11}))
    displacement = 0.1 * 13 / (9 / 12.9 + 4 / 10.06) * result["field"]  # mV/nm
    assert_close(result["barrier_drop"], 4 * displacement / 10.06, 1e-12)
    assert_close(result["well_drop"], 9 * (displacement[:, 1:] + displacement[:, :-1]) / 2 / 12.9, 1e-12)
    screening_nm = 6.407808 * np.sqrt(neutral_contact(2e24, Boltzmann * 60)[1] / neutral_contact(2e24, 0)[1])
    assert_close(result["emitter_drop"], screening_nm * displacement[:, 0] / 12.9, 1e-6)


@pytest.mark.parametrize("contacts", ["ohmic", "fixed-density"])
def test_the_microscopic_model_refuses_other_contacts_by_name(contacts):
    with pytest.raises(slsim.InputError, match=f"(?s)(?=.*microscopic)(?=.*{contacts})"):
        slsim.transient(config("microscopic", contacts, transient={"voltage_V": 0.1, "duration_ns": 1.0}))
