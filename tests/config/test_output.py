"""What is written from a config: its TOML, its hash and the reference page."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.tables import refreshed
from slsim.config import Config, config_hash, from_toml, to_toml
from slsim.config.schema.keys import KEYS
from tests.config.config_tools import load, load_config

ROOT = Path(__file__).parents[2]
COMMANDS = ("coeffs", "iv-sweep", "transient")
OHMIC = ("contacts.kind=ohmic", "contacts.conductivity_S_m=0.5")


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "overrides",
    [
        (),
        ("superlattice.broadening_meV=[4, 0.30000000000000004]", "superlattice.levels_meV=[44, 180]"),
        ("materials.well=gaas", "materials.barrier=Al0.000001GaAs", "materials.barrier_mass=0.1"),
        ("materials.well=InGaAs", "materials.barrier_height_eV=0.5"),
        (*OHMIC, "transient.current_A_cm2=5", "sweep.method=continuation"),
        ("transient.waveform_ns_V=[[0, 1], [2, 3]]", 'transient.initial=a "b" é\\.h5', "transient.initial_point=2"),
        ("layers.well_width_nm={7=9.5, 2=8}", f"layers.barrier_width_nm={[4] * 41}", "disorder.doping_percent=5"),
        (f"transient.initial={[1.5] * 41}", "transient.until=settled", "model.coefficients=mine.csv"),
    ],
)
def test_toml_gives_back_the_same_config(command, overrides):
    config = load(*overrides, command=command)
    text = to_toml(config, command)
    assert load(text=text, command=command) == config
    stored = from_toml(text)
    assert stored == Config.model_validate(tomllib.loads(text))
    assert (to_toml(stored, command), config_hash(stored, command)) == (text, config_hash(config, command))


def test_defaults_are_filled_in_unless_they_need_the_physics():
    plain = tomllib.loads(to_toml(load("superlattice.levels_meV=[44, 180]"), "transient"))
    assert (plain["superlattice"]["subbands"], plain["solver"]["rtol"], plain["transient"]["samples"]) == (
        2,
        1e-6,
        3001,
    )
    assert plain["materials"]["barrier_permittivity"] == 10.06
    assert "sweep" not in plain
    named = tomllib.loads(to_toml(load("materials.well=gaas", "materials.barrier=alas"), "transient"))
    assert named["materials"] == {"well": "GaAs", "barrier": "AlAs"}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ((), ("solver.rtol=1e-6", "materials.well_mass=0.067", "sweep.stop_V=1")),
        (("transient.voltage_V=0",), ("transient.voltage_V=-0.0",)),
        (("superlattice.subbands=2",), ("superlattice.broadening_meV=[4, 4]",)),
        (("contacts.doping_cm3=1e17",), ("contacts.emitter_doping_cm3=1e17", "contacts.collector_doping_cm3=1e17")),
        (OHMIC, (*OHMIC, "contacts.doping_cm3=1e17", "contacts.excess=1")),
        ((), ("transient.ac_amplitude_V=0", "transient.ac_frequency_MHz=40")),
    ],
)
def test_equal_meaning_has_an_equal_hash(one, other):
    assert config_hash(load(*one), "transient") == config_hash(load(*other), "transient")


def test_another_meaning_has_another_hash():
    variants = [
        (),
        ("superlattice.subbands=2",),
        ("superlattice.broadening_meV=[4, 5]",),
        ("superlattice.doping_cm2=1.5000000000000003e11",),
        ("contacts.emitter_doping_cm3=1e17",),
        ("contacts.collector_doping_cm3=1e17",),
        ("model.kind=drift",),
        OHMIC,
        (*OHMIC, "contacts.conductivity_S_m=1"),
    ]
    hashes = [config_hash(load(*each, command=command), command) for each in variants for command in COMMANDS]
    hashes.append(config_hash(load(*OHMIC, "contacts.doping_cm3=1e17", command="coeffs"), "coeffs"))
    assert len(set(hashes)) == len(hashes)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem)
def test_the_kinds_of_a_shipped_config_can_be_switched(path):
    assert load_config(path, "coeffs", ["model.kind=drift", *OHMIC]).contacts.kind == "ohmic"
    if "coefficients" not in path.read_text():  # a table is for the reduced models alone
        switched = load_config(path, "coeffs", ["model.kind=microscopic", "contacts.kind=tunneling"])
        assert switched.model.kind == "microscopic"


def test_the_reference_page_is_current():
    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    assert page == refreshed(page), "run: make tables"
    assert all(key.field.description and key.field.description in page for key in KEYS.values())


def test_a_good_config_loads_without_the_explanations():
    reading = "c.resolve(c.read_document('configs/9-4.toml'), 'coeffs')"
    code = f"import sys, slsim.config as c; {reading}; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True).stdout.split()
    assert b"slsim.config.rules.device_rules" in modules
    assert not {b"slsim.config.explain", b"numpy"} & set(modules)
