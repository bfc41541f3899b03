"""A config means the same as a path, as a loaded Config, as nested dicts and as the TOML that a result stores."""

import pickle
import tomllib
from itertools import product

import pytest

import slsim
from slsim.config import config_hash, config_warnings, to_toml
from tests.config.config_tools import TEXT, edited, load

FILES = {
    "plain": TEXT,
    "lists": edited("broadening_meV = 4.0", "broadening_meV = [4, 5]") + "[layers]\ndoping_cm2 = { 2 = 1e11 }",
    "numbers": f'{TEXT}[materials]\nbarrier_mass = 0.067\n[model]\ntunneling = "published"',
    "names": f'{TEXT}ac_amplitude_V = 0.1\nac_frequency_MHz = 40\n[materials]\nwell = "GaAs"\nbarrier = "AlAs"',
    "ohmic": edited('"tunneling"\ndoping_cm3 = 2e18', '"ohmic"\nconductivity_S_m = 0.5'),
}
CHANGES = [
    {},
    {"materials.barrier": "AlAs", "materials.barrier_height_eV": 1.05},
    {"materials.barrier": "AlAs"},
    {"materials.well": "InGaAs", "materials.barrier": "InAlAs", "model.tunneling": "two-band"},
    {"materials.well": None, "materials.barrier": None},
    {"superlattice.broadening_meV": 6},
    {"superlattice.broadening_meV": [4, 5, 6]},
    {"superlattice.levels_meV": [44]},
    {"contacts.doping_cm3": 1e17},
    {"contacts.kind": None},
    {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 1},
    {"transient.current_A_cm2": 5},
    {"transient.ac_amplitude_V": None},
    {"layers.doping_cm2.3": 2e11},
]


def meaning(config, command, changes):
    try:
        resolved = slsim.load_config(config, command, changes)
    except slsim.InputError as error:
        return [line.partition(": ")[2] for line in str(error).splitlines()]
    return resolved, to_toml(resolved, command), config_hash(resolved, command), config_warnings(resolved)


@pytest.mark.parametrize(("name", "command"), list(product(FILES, ("coeffs", "transient"))))
def test_every_form_takes_every_change_alike(tmp_path, name, command):
    path, shown = tmp_path / "a.toml", tmp_path / "shown.toml"
    path.write_text(FILES[name], encoding="utf-8")
    loaded = slsim.load_config(path, command)
    shown.write_text(to_toml(loaded, command), encoding="utf-8")
    for changes, form in product(
        CHANGES, (loaded, pickle.loads(pickle.dumps(loaded)), tomllib.loads(FILES[name]), shown)
    ):
        assert meaning(form, command, changes) == meaning(path, command, changes), changes


def test_a_name_replaces_a_default_but_not_a_number_that_was_given():
    def mass(text):
        return slsim.load_config(load(text=text), "transient", CHANGES[1]).materials.barrier_mass

    assert (load().materials.barrier_mass, mass(TEXT), mass(FILES["numbers"])) == (0.067, None, 0.067)


def test_a_marked_default_that_was_edited_is_the_users_number():
    shown = to_toml(load(), "transient").replace("barrier_mass = 0.067", "barrier_mass = 0.1")
    assert load(text=shown, changes=CHANGES[1]).materials.barrier_mass == 0.1


def test_a_message_blames_no_key_that_was_only_filled_in(cli):
    refused = cli("coeffs", "room-temperature.toml", "--set=superlattice.broadening_meV=[2.5, 8, 24]", status=2)
    assert "superlattice.broadening_meV asks for 3 subbands" in refused.stderr


def test_dicts_are_checked_like_a_file():
    tables = tomllib.loads(TEXT)
    assert slsim.load_config(load().model_dump(), "transient") == load()
    assert slsim.load_config(tables, "transient", {"superlattice": {"wells": 7}}) == load("superlattice.wells=7")
    assert tables == tomllib.loads(TEXT)
    with pytest.raises(slsim.InputError, match="Did you mean well_width_nm"):
        slsim.load_config(tables | {"superlattice": {"well_widht_nm": 9}}, "coeffs")
    for config, changes in ((7, None), (tables, ["superlattice.wells=7"])):
        with pytest.raises(slsim.InputError, match="dict"):
            slsim.load_config(config, "coeffs", changes)


def test_a_key_that_is_left_over_is_harmless_and_one_given_with_its_switch_is_warned_of():
    ohmic = ("contacts.kind=ohmic", "contacts.conductivity_S_m=0.5")
    assert not config_warnings(load(*ohmic)) + config_warnings(load("sweep.method=continuation", command="iv-sweep"))
    assert "no effect" in config_warnings(load(*ohmic, "contacts.doping_cm3=1e17"))[0]
    loaded = slsim.load_config(load(*ohmic, command="coeffs"), "coeffs", {"contacts.doping_cm3": 1e17})
    assert "contacts.doping_cm3 has no effect" in config_warnings(slsim.load_config(loaded, "coeffs"))[0]
