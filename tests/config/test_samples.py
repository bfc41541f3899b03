"""The keys for real samples and moving states: layers, disorder, noise, gaps, starts and exponents."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from slsim.config import Config, config_hash, config_warnings, to_toml
from slsim.config.schema.keys import find_key
from slsim.config.schema.kinds import CONTACT_KINDS, Kind
from tests.config.config_tools import TEXT, edited, load, refusal

SHORT = edited("wells = 40", "wells = 3") + "[layers]\n"
SHOT = ("noise.shot=true", "superlattice.area_um2=100")
SOURCE_NOISE = ("noise.voltage_rms_V=0.01", "noise.bandwidth_MHz=100")


def widths(written, *overrides, changes=None):
    config = load(*overrides, text=f"{SHORT}well_width_nm = {written}", changes=changes)
    return config.layer_values("well_width_nm")


@pytest.mark.parametrize("written", ["{ 2 = 10 }", "[9, 10, 9]", '{ "02" = "10" }'])
def test_one_layer_is_changed_and_the_others_stay(written):
    key = "layers.well_width_nm"
    assert widths(written) == (9, 10, 9)
    assert widths(written, f"{key}.3=8.5") == widths(written, changes={f"{key}.3": np.float64(8.5)}) == (9, 10, 8.5)
    assert widths(written, f"{key}={{1=7}}") == widths(written, changes={key: {1: 7}}) == (7, 9, 9)
    assert widths(written, f"{key}.1=7", f"{key}=[5, 6, 7]") == widths(written, changes={key: range(5, 8)}) == (5, 6, 7)
    assert widths(written, changes={f"{key}.2": None}) == widths(written, changes={key: None}) == (9, 9, 9)


def test_barriers_count_from_zero():
    config = load("layers.barrier_width_nm.0=3", "layers.barrier_width_nm.3=5", text=SHORT)
    assert config.layer_values("barrier_width_nm") == (3, 4, 4, 5)
    assert [find_key(f"layers.barrier_width_nm.{number}").value_in(config) for number in (0, 1, 4)] == [3, 4, None]


def test_a_config_with_layers_is_frozen_and_hashable():
    config = load("layers.doping_cm2.2=1e11")
    assert len({config, pickle.loads(pickle.dumps(config)), Config.model_validate(config.model_dump())}) == 1
    with pytest.raises(TypeError, match="cannot be changed"):
        config.layers.doping_cm2["2"] = 0


def test_the_hash_depends_on_the_layers_and_not_on_their_spelling():
    spellings = ("{2=10}", "[9, 10, 9]", "{2=10, 3=9}", "{3=10}")
    hashes = [config_hash(load(f"layers.well_width_nm={each}", text=SHORT), "transient") for each in spellings]
    assert hashes[0] == hashes[1] == hashes[2] != hashes[3]


def test_a_config_without_the_later_keys_is_stored_without_them():
    text = to_toml(load(text=SHORT), "transient") + to_toml(load(command="iv-sweep"), "iv-sweep")
    assert not [word for word in ("layers", "disorder", "noise", "until", "lyapunov_count", "gap") if word in text]


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("well_width_nm = { 0 = 9.5 }", "numbered 1 to 3"),
        ("barrier_width_nm = { 4 = 4.5 }", "4 barriers, numbered 0 to 3"),
        ("barrier_width_nm = [4, 4, 4]", "lists 3, but superlattice.wells = 3 makes 4 barriers"),
        ("well_width_nm = 9.5", "by number"),
        ("well_width_nm = { first = 9.5 }", "Give its number"),
        ("well_width_nm = { 2 = 9.5e-9 }", "metres, write 9.5"),
        ("doping_cm2 = [1e11, -1e11, 1e11]", "holds -1e11, which is out of range"),
        ("doping_cm2 = { 2 = nan }", "finite"),
        ("well_width_nm = { 2 = 9.5, 02 = 9.6 }", "twice"),
        ("well_width = { 2 = 9.5 }", "Did you mean well_width_nm"),
    ],
)
def test_a_bad_layer_gets_its_line_and_cause(written, words):
    message = refusal(text=SHORT + written)
    assert message.startswith("the config, line 20: ")
    assert words in message


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["model.tunneling=two-band", "materials.well_gap_eV=1.5"], "barrier_gap_eV is missing"),
        (["materials.well_gap_eV=1.5"], 'no effect without model.tunneling = "two-band"'),
        (["model.coefficients=mine.csv", "model.kind=local-field"], '"drift-diffusion" or "drift"'),
        (["disorder.seed=2"], "no effect without disorder.well_width_nm or"),
        (["disorder.well_width_nm=-0.1"], "from 0"),
        (["noise.seed=2"], "no effect without noise.shot or"),
        (SHOT[:1], "needs superlattice.area_um2"),
        (SOURCE_NOISE[:1], "bandwidth_MHz is missing"),
        (SOURCE_NOISE[1:], "no effect without noise.voltage_rms_V"),
        ([*SOURCE_NOISE, "transient.current_A_cm2=5"], "no meaning at a fixed current"),
        ([*SHOT, "transient.lyapunov=true"], "not computed with noise"),
        ([*SHOT, "transient.until=settled"], "never comes with noise"),
        (["transient.lyapunov_count=2"], "no effect without transient.lyapunov"),
        (["transient.lyapunov_count=42", "transient.lyapunov=true"], "41 fields"),
        (["transient.initial_wall=3"], 'no effect without transient.initial = "domains"'),
        (["transient.initial=domains", "transient.initial_wall=41"], "from 1 to 40"),
        (["transient.initial=[1, 2]"], "40 wells have 41 barriers"),
        (["transient.initial=[1, nan]"], "finite"),
    ],
)
def test_is_refused_by_name(overrides, words):
    message = refusal(*overrides)
    assert words in message
    assert "\n" not in message


def test_a_name_gives_the_gap():
    assert (
        load("model.tunneling=Two_Band", "materials.well=GaAs", "materials.barrier=AlAs").model.tunneling == "two-band"
    )


def test_commands_that_cannot_use_noise_say_so():
    for command in ("coeffs", "iv-sweep"):
        config = load(text=f"{TEXT}[noise]\nshot = true", command=command)
        assert config == load(command=command)
        assert "cannot use noise" in config_warnings(config)[0]
    assert "cannot use noise" in refusal(*SHOT, command="iv-sweep")
    assert "for a transient" in refusal("sweep.initial=domains", command="iv-sweep")


def test_paths_may_be_path_objects_and_count_from_the_current_folder():
    assert load(changes={"model.coefficients": Path("v.csv")}).model.coefficients == str(Path("v.csv").resolve())
    tables = load().model_dump()
    tables["transient"]["initial"] = Path("start.h5")
    assert Config.model_validate(tables).transient.initial == "start.h5"


def test_one_line_adds_a_kind_with_its_checks(monkeypatch):
    monkeypatch.setitem(CONTACT_KINDS, "toy", Kind(needs=("contacts.excess",)))
    assert load("contacts.kind=Toy", "contacts.excess=1").contacts.kind == "toy"
    assert "excess is missing" in refusal("contacts.kind=toy")
    assert '"fixed-density" or "toy"' in refusal("contacts.excess=1")
    assert "no meaning in the microscopic" in refusal(
        "contacts.kind=toy", "contacts.excess=1", "model.kind=microscopic"
    )
