"""Every key of the schema acts, or says that it does not. A key that is added without a case here fails."""

from functools import cache
from typing import Any, NamedTuple

import pytest

import slsim
from slsim.cli.app import run
from slsim.commands import TABLES_OF
from slsim.config import config_warnings
from slsim.config.schema.keys import KEYS

DEVICE = {
    "superlattice": {
        "wells": 4,
        "well_width_nm": 9,
        "barrier_width_nm": 4,
        "doping_cm2": 1.5e11,
        "broadening_meV": 4,
    },
    "coeffs": {"points": 5},
    "sweep": {"start_V": 0.1, "stop_V": 0.2, "step_V": 0.1},
    "transient": {"voltage_V": 0.2, "duration_ns": 200, "samples": 41},
    "boundaries": {"key": "superlattice.doping_cm2", "start": 1e11, "stop": 2e11, "stop_V": 0.1, "continuations": 2},
}
# The runs, and what each sets beyond DEVICE.
RUNS = {
    "coeffs": ("coeffs", {}),
    "transient": ("transient", {}),
    "relax": ("iv-sweep", {}),
    "quasi-static": ("iv-sweep", {"sweep.method": "quasi-static"}),
    "continuation": ("iv-sweep", {"sweep.method": "continuation"}),
    "boundaries": ("boundaries", {}),
}
FUNCTIONS = {
    "coeffs": slsim.coeffs,
    "transient": slsim.transient,
    "iv-sweep": slsim.iv_sweep,
    "boundaries": slsim.boundaries,
}


class Case(NamedTuple):
    """A new value for a key, and the other keys that it needs in order to act."""

    value: Any
    given: dict[str, Any] = {}  # noqa: RUF012 (never changed)


AREA = {"superlattice.area_um2": 100}
HEIGHT = {"materials.barrier_height_eV": 1.0}
TWO_BAND = {"model.tunneling": "two-band", "materials.well_gap_eV": 1.5, "materials.barrier_gap_eV": 3.1}
SINE = {"transient.ac_amplitude_V": 0.01, "transient.ac_frequency_MHz": 10}
LIGHT = {"radiation.frequency_THz": 3, "radiation.field_kV_cm": 5}
SHORT = {"transient.duration_ns": 1}
SOURCE_NOISE = {"noise.voltage_rms_V": 0.001, "noise.bandwidth_MHz": 1000} | SHORT
CASES = {
    "superlattice.wells": Case(5),
    "superlattice.well_width_nm": Case(9.5),
    "superlattice.barrier_width_nm": Case(3.9),
    "superlattice.doping_cm2": Case(1.4e11),
    "superlattice.broadening_meV": Case(5),
    "superlattice.temperature_K": Case(10),
    "superlattice.subbands": Case(2),
    "superlattice.levels_meV": Case((45, 180)),
    "superlattice.area_um2": Case(100),
    "materials.well": Case("InGaAs", HEIGHT),
    "materials.barrier": Case("AlAs", HEIGHT),
    "materials.well_mass": Case(0.07),
    "materials.barrier_mass": Case(0.07),
    "materials.barrier_height_eV": Case(0.9),
    "materials.well_permittivity": Case(12),
    "materials.barrier_permittivity": Case(11),
    "materials.well_gap_eV": Case(1.4, TWO_BAND),
    "materials.barrier_gap_eV": Case(3.0, TWO_BAND),
    "contacts.kind": Case("tunneling", {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 0.5}),
    "contacts.doping_cm3": Case(1e18),
    "contacts.emitter_doping_cm3": Case(1e18),
    "contacts.collector_doping_cm3": Case(1e18),
    "contacts.conductivity_S_m": Case(0.6, {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 0.5}),
    "contacts.excess": Case(0.2, {"contacts.kind": "fixed-density", "contacts.excess": 0.1}),
    "model.kind": Case("narrow-line"),
    "model.tunneling": Case("bardeen", {"materials.barrier_mass": 0.08}),
    "model.coefficients": Case("curves.csv"),
    "layers.well_width_nm": Case((9, 9.1, 9, 9)),
    "layers.barrier_width_nm": Case((4, 4, 4.1, 4, 4)),
    "layers.doping_cm2": Case((1.5e11, 1.4e11, 1.5e11, 1.5e11)),
    "disorder.well_width_nm": Case(0.01),
    "disorder.barrier_width_nm": Case(0.01),
    "disorder.doping_percent": Case(1),
    "disorder.seed": Case(2, {"disorder.doping_percent": 1}),
    "radiation.frequency_THz": Case(2, LIGHT),
    "radiation.field_kV_cm": Case(6, LIGHT),
    "circuit.series_resistance_ohm": Case(100, AREA),
    "circuit.parallel_capacitance_pF": Case(5, AREA | {"circuit.series_resistance_ohm": 1e5}),
    "measurement.current_offset_A": Case(1e-6, AREA),
    "measurement.compliance_A": Case(1e-6, AREA),
    "measurement.window_V": Case((0.1, 1)),
    "coeffs.start_kV_cm": Case(1),
    "coeffs.stop_kV_cm": Case(100),
    "coeffs.points": Case(6),
    "sweep.start_V": Case(0.15),
    "sweep.stop_V": Case(0.15),
    "sweep.step_V": Case(0.05),
    "sweep.direction": Case("down"),
    "sweep.through_V": Case((0.1, 0.3)),
    "sweep.probe_MHz": Case((1, 10)),
    "sweep.start_from": Case("uniform"),
    "sweep.method": Case("continuation"),
    "sweep.orbits": Case(True),
    "sweep.initial": Case("start.h5"),
    "sweep.initial_point": Case(0, {"sweep.initial": "start.h5"}),
    "sweep.max_steps_per_point": Case(1),
    "sweep.lyapunov": Case(True),
    "sweep.lyapunov_count": Case(2, {"sweep.lyapunov": True}),
    "sweep.oscillator": Case(True),
    "transient.oscillator": Case(True),
    "boundaries.key": Case("layers.doping_cm2.2"),
    "boundaries.start": Case(1.2e11),
    "boundaries.stop": Case(1.8e11),
    "boundaries.scale": Case("log", {"boundaries.continuations": 3}),
    "boundaries.start_V": Case(0.09),
    "boundaries.stop_V": Case(0.05),
    "boundaries.continuations": Case(3),
    "transient.voltage_V": Case(0.1),
    "transient.duration_ns": Case(100),
    "transient.samples": Case(5),
    "transient.until": Case("settled"),
    "transient.switch_field_kV_cm": Case(40, {"transient.until": "switched", "transient.switch_field_kV_cm": 30}),
    "transient.initial": Case("start.h5"),
    "transient.initial_point": Case(0, {"transient.initial": "start.h5"}),
    "transient.initial_wall": Case(4, {"transient.initial": "domains"}),
    "transient.ac_amplitude_V": Case(0.02, SINE),
    "transient.ac_frequency_MHz": Case(20, SINE),
    "transient.ac_phase_deg": Case(90, SINE),
    "transient.waveform_ns_V": Case(((0, 0.1), (10, 0.2))),
    "transient.current_A_cm2": Case(5),
    "transient.lyapunov": Case(True),
    "transient.lyapunov_count": Case(2, {"transient.lyapunov": True}),
    "noise.shot": Case(True, AREA | SHORT),
    "noise.voltage_rms_V": Case(0.002, SOURCE_NOISE),
    "noise.bandwidth_MHz": Case(2000, SOURCE_NOISE),
    "noise.seed": Case(2, SOURCE_NOISE),
    "solver.rtol": Case(1e-4),
    "solver.max_steps": Case(2),
}
NOT_IN_A_PERIOD = ("superlattice.wells", "superlattice.area_um2", "contacts.excess")
SAME_AS_THE_DEFAULT = ("contacts.kind", "model.tunneling")  # with equal masses, "bardeen" is "published"
PAIRS = [
    (name, key)
    for name, (command, own) in RUNS.items()
    for key in CASES
    if KEYS[key].table in TABLES_OF[command] and key not in own
    # Every run builds its device in the same way, so the transient stands for the sweeps.
    if command != "iv-sweep" or KEYS[key].table not in TABLES_OF["coeffs"]
    if command != "boundaries" or KEYS[key].table == "boundaries"
    if KEYS[key].table != "measurement"  # it acts on measured curves: see tests/measured/test_instrument.py
]


@pytest.fixture(scope="module", autouse=True)
def _files(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("effect"))
        slsim.save_result(slsim.transient(DEVICE), "start.h5")
        slsim.save_result(slsim.coeffs(DEVICE, {"superlattice.broadening_meV": 6, "coeffs.points": 200}), "curves.h5")
        assert run(["export", "curves.h5", "-o", "curves.csv"]) == 0
        yield


@cache
def numbers(command, config):
    try:
        result = FUNCTIONS[command](config)
    except slsim.SolverError as error:
        return str(error)
    return result.variables, result.summary, result.statistics


def effect(name, given, key):
    """Change the key on top of a loaded config, and tell what came of it."""
    command, own = RUNS[name]
    before = slsim.load_config(DEVICE, command, own | given)
    try:
        after = slsim.load_config(before, command, {key: CASES[key].value})
    except slsim.InputError as error:
        return "refused" if KEYS[key].table in str(error) else str(error)
    if any(key in warning for warning in config_warnings(after)):
        return "warned"
    if numbers(command, before) != numbers(command, after):
        return "acts"
    return "warned" if any(key in warning for warning in FUNCTIONS[command](after).warnings) else "silent"


def test_every_key_has_a_case():
    assert set(CASES) == set(KEYS)


@pytest.mark.parametrize(("name", "key"), PAIRS)
def test_a_key_acts_or_says_that_it_does_not(name, key):
    case, answers = CASES[key], ("acts", "warned", "refused")
    if name == "continuation" or key == "sweep.orbits" or (name, key) == ("quasi-static", "sweep.start_from"):
        assert effect(name, {} if key.startswith("sweep.") else case.given, key) in answers
    else:
        assert effect(name, case.given, key) == ("warned" if name == "coeffs" and key in NOT_IN_A_PERIOD else "acts")
    if case.given and key not in SAME_AS_THE_DEFAULT:
        assert effect(name, {}, key) in answers


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("key", [key for key in CASES if key.startswith("contacts.") and "doping" in key])
def test_the_doping_of_ohmic_contacts_says_that_it_does_nothing(name, key):
    assert effect(name, CASES["contacts.kind"].given, key) == ("warned" if name == "coeffs" else "refused")


def test_the_warning_is_in_the_result_and_on_standard_error(cli):
    finished = cli("coeffs", "room-temperature.toml", "--set=contacts.doping_cm3=1e17", "--quiet", "-o", "out.h5")
    assert "warning: contacts.doping_cm3 has no effect" in finished.stderr
    assert "contacts.doping_cm3 has no effect" in slsim.load_result("out.h5").warnings[0]
