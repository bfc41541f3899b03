"""Ranges, physics slips, and the checks that span several keys."""

import numpy as np
import pytest

from tests.config.config_tools import TEXT, edited, load, refusal

WAVEFORM = "transient.waveform_ns_V=[[0, 0], [5, 0], [5, 1.5]]"
CURRENT = "transient.current_A_cm2=5"
SINE = ("transient.ac_amplitude_V=0.1", "transient.ac_frequency_MHz=40")
OHMIC = ("contacts.kind=ohmic", "contacts.conductivity_S_m=0.5")
FIXED = ("contacts.kind=fixed-density", "contacts.excess=-0.5")
RESISTOR = ("circuit.series_resistance_ohm=50", "superlattice.area_um2=1e4")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["superlattice.well_width_nm=9e-9"], "metres, write 9"),
        (["superlattice.barrier_width_nm=4e-7"], "centimetres, write 4"),
        (["superlattice.doping_cm2=1e17"], "volume doping"),
        (["superlattice.doping_cm2=1.5e15"], "m⁻², write 1.5e11"),
        (["superlattice.broadening_meV=[4, 0.008]"], "eV, write 8"),
        (["superlattice.temperature_K=-196.15"], "°C, write 77"),
        (["superlattice.temperature_K=nan"], "finite"),
        (["superlattice.wells=inf"], "finite"),
        (["superlattice.wells=20001"], "limit"),
        ([f"superlattice.well_width_nm=1{'0' * 400}"], "out of range"),
        (["superlattice.subbands=13"], "1 to 12"),
        ([f"superlattice.broadening_meV={[4] * 13}"], "1 to 12"),
        (["superlattice.broadening_meV=[]"], "1 to 12"),
        (["superlattice.broadening_meV=[4, 5]", "superlattice.subbands=3"], "lists 2, but subbands is 3"),
        (["superlattice.broadening_meV=[4]", "superlattice.levels_meV=[44, 180]"], "levels_meV lists 2"),
        (["superlattice.levels_meV=[44, 44]"], "increase"),
        (["superlattice.levels_meV=[0.044, 0.18]"], "eV, write 44"),
        (["superlattice.levels_meV=[-1, 44]"], "out of range"),
        (["materials.barrier_height_eV=1000"], "meV, write 1"),
        (["materials.well_mass=6.1033e-32"], "kilograms, write 0.067"),
        (["contacts.doping_cm3=1e11"], "sheet doping"),
        (["contacts.kind=ohmic"], "conductivity_S_m is missing"),
        ([*OHMIC, "contacts.conductivity_S_m=0"], "above 0"),
        (["contacts.kind=fixed-density"], "excess is missing"),
        ([*FIXED, "contacts.excess=-1"], "above -1"),
        ([*OHMIC, "model.kind=microscopic"], '"ohmic" has no meaning in the microscopic'),
        ([*FIXED, "model.kind=microscopic"], '"fixed-density" has no meaning in the microscopic'),
        (OHMIC[1:], 'no effect without contacts.kind = "ohmic"'),
        (RESISTOR[:1], "area_um2"),
        ([*RESISTOR, "circuit.series_resistance_ohm=-1"], "from 0"),
        (["solver.rtol=1e-13"], "1e-12 to 0.01"),
        (["solver.rtol=0.1"], "1e-12 to 0.01"),
        (["transient.duration_ns=6e-7"], "seconds, write 600"),
        (["transient.samples=1e8"], "limit"),
        (["transient.lyapunov=true", "superlattice.wells=2000", "transient.lyapunov_count=1001"], "1000"),
        (["transient.samples=1e6", "superlattice.wells=2000"], "1,000,000 samples of 2,000 wells"),
        (SINE[:1], "ac_frequency_MHz is missing"),
        (SINE[1:], "no effect without transient.ac_amplitude_V"),
        (["transient.initial_point=3"], "no effect without transient.initial"),
        ([CURRENT, WAVEFORM], "one drive"),
        ([CURRENT, *SINE], "A sine"),
        ([CURRENT, *RESISTOR], "A resistor"),
        ([WAVEFORM, "transient.lyapunov=true"], "not a waveform"),
        (["transient.waveform_ns_V=[]"], "0 corners"),
        (["transient.waveform_ns_V=[0, 1.5]"], "pairs"),
        (["transient.waveform_ns_V=[[0, nan]]"], "finite"),
        (["transient.waveform_ns_V=[[1, 1.5]]"], "starts at 1 ns"),
        (["transient.waveform_ns_V=[[0, 1], [5, 1], [4, 2]]"], "back from 5 to 4"),
        (["transient.waveform_ns_V=[[0, 1], [5e-9, 2]]"], "seconds"),
    ],
)
def test_a_transient_is_refused_by_name(overrides, words):
    message = refusal(*overrides)
    assert words in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("command", "overrides", "words"),
    [
        ("iv-sweep", ["sweep.step_V=-0.01"], "wrong sign"),
        ("iv-sweep", ["sweep.stop_V=-1"], "Write -0.01"),
        ("iv-sweep", ["sweep.step_V=0"], "no step"),
        ("iv-sweep", ["sweep.step_V=1e-5"], "1,200,002 points"),
        ("iv-sweep", ["sweep.step_V=1e-320"], "limit"),
        ("iv-sweep", ["sweep.step_V=1e-4", "superlattice.wells=20000"], "120,002 points of 20,000 wells"),
        ("iv-sweep", ["sweep.method=continuation", "sweep.stop_V=0"], "needs a range"),
        ("coeffs", ["coeffs.points=1e6"], "limit"),
        ("coeffs", ["coeffs.start_kV_cm=5", "coeffs.stop_kV_cm=5"], "must be above"),
    ],
)
def test_a_range_is_refused_by_name(command, overrides, words):
    assert words in refusal(*overrides, command=command)


def test_a_waveform_may_have_as_many_corners_as_the_limit(monkeypatch):
    monkeypatch.setattr("slsim.config.limits.WAVEFORM_CORNERS", 2)
    assert len(load("transient.waveform_ns_V=[[0, 1], [5, 1]]").transient.waveform_ns_V) == 2
    assert "3 corners. Give 1 to 2" in refusal("transient.waveform_ns_V=[[0, 1], [5, 1], [6, 2]]")


def test_sweeps_that_are_allowed():
    stepless = {"text": edited("step_V = 0.01", ""), "command": "iv-sweep"}
    assert "step_V is missing" in refusal(**stepless)
    assert load("sweep.method=continuation", **stepless).sweep.step_V is None
    assert load("sweep.method=continuation", "sweep.stop_V=-2", command="iv-sweep").sweep.stop_V == -2
    assert load("sweep.step_V=-0.1", "sweep.stop_V=-2", command="iv-sweep").sweep.step_V == -0.1
    assert load("sweep.start_V=6", command="iv-sweep").sweep.start_V == 6


@pytest.mark.parametrize(
    ("key", "ends"),
    {
        "superlattice.wells": (1, 20000),
        "superlattice.well_width_nm": (1, 100),
        "superlattice.barrier_width_nm": (0.3, 50),
        "superlattice.doping_cm2": (1e7, 1e13),
        "superlattice.broadening_meV": (0.01, 100),
        "superlattice.temperature_K": (0, 800),
        "contacts.doping_cm3": (1e14, 1e20),
        "transient.voltage_V": (-1e4, 1e4),
        "transient.duration_ns": (1e-4, 1e20),
        "solver.rtol": (1e-12, 1e-2),
    }.items(),
)
def test_the_ranges_reach_well_past_real_devices(key, ends):
    table, name = key.split(".")
    for value in np.array(ends):
        assert getattr(getattr(load(changes={key: value}), table), name) == value


def test_a_command_ignores_the_values_of_the_others_but_not_their_keys():
    faulty = edited("stop_V = 6.0\nstep_V = 0.01", 'step_V = "small"')
    assert load(text=faulty) == load()
    assert load("solver.rtol=5", "transient.samples=0", text=faulty, command="coeffs") == load(command="coeffs")
    assert "sweep.stpe_V" in refusal("sweep.stpe_V=1", command="coeffs")
    assert "sweep.stpe_V" in refusal(changes={"sweep.stpe_V": 1})


def test_kinds_can_be_switched_but_not_forgotten():
    assert load(*OHMIC).contacts.kind == "ohmic"
    ohmic = edited('"tunneling"', '"ohmic"\nconductivity_S_m = 0.5')
    assert load(*FIXED, text=ohmic).contacts.excess == -0.5
    assert load("contacts.kind=tunneling", "model.kind=microscopic", text=ohmic).model.kind == "microscopic"
    assert "no effect" in refusal("contacts.doping_cm3=1e17", text=ohmic)
    assert "no effect" in refusal(text=edited('kind = "tunneling"', "conductivity_S_m = 0.5"))
    both = edited("doping_cm3 = 2e18", "emitter_doping_cm3 = 1e17\ncollector_doping_cm3 = 2e18")
    assert "no effect" in refusal(text=both, changes={"contacts.doping_cm3": 1e18})


def test_a_drive_from_outside_replaces_that_of_the_file():
    def drive(*overrides, **options):
        run = load(*overrides, text=TEXT + "ac_amplitude_V = 0.1\nac_frequency_MHz = 40", **options).transient
        return run.voltage_V, run.waveform_ns_V, run.current_A_cm2, run.ac_amplitude_V

    assert drive("transient.voltage_V=2") == (2, None, None, 0.1)
    assert drive(WAVEFORM) == (None, ((0, 0), (5, 0), (5, 1.5)), None, 0.1)
    assert drive(CURRENT) == drive(changes={"transient.current_A_cm2": 5}) == (None, None, 5, 0)
    assert "one drive" in refusal(text=TEXT + "current_A_cm2 = 5")
    assert "one drive" in refusal(changes={"transient.voltage_V": None})
