"""The [scan] table."""

from decimal import Decimal

import numpy as np
import pytest

from slsim.config import followed_axis, parse_document, read_document, scan_axes, with_changes
from slsim.config.schema.grids import stepped
from slsim.errors import InputError
from tests.config.config_tools import TEXT, load


def axes(table, *overrides):
    return scan_axes(parse_document(f"{TEXT}[scan]\n{table}", overrides))


def test_ranges_have_exact_ends_and_the_decimals_that_one_would_type():
    found = axes(
        '"transient.voltage_V" = { start = -0.3, stop = 0.4, points = 8 }\n'
        '"contacts.doping_cm3" = { start = 1e16, stop = 2e18, points = 20, scale = "log" }\n'
        'Solver.RTOL = { Start = "1e-4", stop = 1e-8, points = 5.0, scale = "Log" }\n'
        '"superlattice.temperature_K" = { start = 4, stop = 4, points = 1 }'
    )
    voltages, dopings, tolerances, temperatures = found.values()
    assert voltages == (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4)
    assert (dopings[0], dopings[-1]) == (1e16, 2e18)
    np.testing.assert_allclose(dopings, np.geomspace(1e16, 2e18, 20), rtol=1e-12)
    assert tolerances == found["solver.rtol"] == (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
    assert temperatures == (4,)


def test_whole_number_keys_get_whole_numbers():
    (wells,) = axes('[scan."superlattice.wells"]\nstart = 10\nstop = 1e3\npoints = 5\nscale = "log"').values()
    assert wells == (10, 32, 100, 316, 1000)
    assert {type(count) for count in wells} == {int}


def test_listed_values_are_read_like_those_of_their_key(tmp_path):
    table = '"model.kind" = ["Drift"]\n"superlattice.broadening_meV" = [4, [4, "5"]]\n"transient.initial" = ["a.h5"]'
    (tmp_path / "a.toml").write_text(f"{TEXT}[scan]\n{table}", encoding="utf-8")
    found = scan_axes(read_document(tmp_path / "a.toml"))
    assert list(found.values()) == [("drift",), (4, (4, 5)), (str(tmp_path.resolve() / "a.h5"),)]
    assert load(changes={key: values[-1] for key, values in found.items()}).superlattice.subbands == 2


def test_set_changes_replaces_or_fixes_an_axis():
    table = '"transient.voltage_V" = { start = 1, stop = 4, points = 2, scale = "log" }'
    key = "transient.voltage_V"
    assert axes(table, f"scan.{key}.points=3") == {key: (1, 2, 4)}
    assert axes(table, f'scan."{key}"={{start=1, stop=4, points=3}}') == {key: (1, 2.5, 4)}
    assert axes(table, f"{key}=2", "scan.superlattice.wells=[2, 3]") == {"superlattice.wells": (2, 3)}


@pytest.mark.parametrize(
    ("axis", "words"),
    [
        ('"transient.voltage_V" = 1.5', "a list of values"),
        ('"transient.voltage_V" = []', "a list of values"),
        ('"transient.voltage_V" = [1, 2, 1.0]', "2 times"),
        ('"transient.voltage_V" = [1, nan]', "finite"),
        ('"transient.voltage_V" = [1, true]', "not a number"),
        ('"transient.voltage_V" = [1, .5]', "Write 0.5"),
        ('"transient.voltage_V" = { start = 1, stop = 2 }', "lacks points"),
        ('"transient.voltage_V" = { start = 1, stop = 2, step = 0.1 }', "no key step"),
        ('"transient.voltage_V" = { start = 1, stop = 2, points = 1 }', "from 2"),
        ('"transient.voltage_V" = { start = 1, stop = 2, points = 1e12 }', "limit"),
        ('"transient.voltage_V" = { start = 0, stop = 2, points = 3, scale = "log" }', "not 0"),
        ('"transient.voltage_V" = { start = 1, stop = 2, points = 3, scale = "ln" }', '"linear" or "log"'),
        ('"transient.voltage_V" = {\n  start = 1,\n  stop = 2,\n  points = 3 3\n}', "one line"),
        ('"superlattice.wells" = { start = 1, stop = 3, points = 5 }', "fewer points"),
        ('"superlattice.well_width_nm" = { start = 4e-9, stop = 9, points = 5 }', "metres"),
        ('"model.kind" = { start = 1, stop = 2, points = 2 }', "List the values"),
        ('"model.kind" = ["drift", "micro"]', "microscopic"),
        ('"model.kind" = { values = ["drift"], follow = true }', "single numbers"),
        ('"transient.voltage_V" = { values = [1, 2], follow = 1 }', "true or false"),
        ('"transient.voltage_V" = { values = [1, 2], points = 2 }', "Keep one"),
        ("voltage_V = [1, 2]", '"transient.voltage_V"'),
    ],
)
def test_a_bad_axis_gets_its_line_and_cause(axis, words):
    with pytest.raises(InputError, match=f"line 20: .*{words}"):
        axes(axis)


def test_too_many_points_are_refused():
    keys = ("transient.voltage_V", "superlattice.well_width_nm", "superlattice.temperature_K")
    with pytest.raises(InputError, match="1,030,301 points; the limit is 1,000,000"):
        axes("\n".join(f"{key} = {{ start = 1, stop = 2, points = 101 }}" for key in keys))


def test_a_followed_axis_keeps_its_order_and_may_come_back():
    table = '"solver.rtol" = { values = [1e-6] }\n"transient.voltage_V" = { values = [2, 1, 2], follow = true }'
    assert axes(table) == {"solver.rtol": (1e-6,), "transient.voltage_V": (2, 1, 2)}
    assert followed_axis(parse_document(f"{TEXT}[scan]\n{table}")) == "transient.voltage_V"
    with pytest.raises(InputError, match="Keep it on one axis"):
        axes(table, "scan.solver.rtol.follow=true")


def test_layers_are_axes_singly_or_whole():
    found = axes(
        '"layers.well_width_nm.5" = { start = 9, stop = 10, points = 3 }\n'
        '"layers.doping_cm2" = [{ 1 = 1e11 }, { 2 = 1e11 }]'
    )
    assert found == {"layers.well_width_nm.5": (9, 9.5, 10), "layers.doping_cm2": ({"1": 1e11}, {"2": 1e11})}
    layers = load(changes={key: values[-1] for key, values in found.items()}).layers
    assert (layers.well_width_nm, layers.doping_cm2) == ({"5": 10}, {"2": 1e11})


def test_changes_add_and_fix_axes_of_a_copy():
    document = parse_document(f'{TEXT}[scan]\n"solver.rtol" = [1e-6, 1e-7]')
    changed = with_changes(document, {"solver.rtol": 1e-8, "scan.transient.voltage_V": np.array([1, 2])})
    assert (scan_axes(changed), scan_axes(document)) == ({"transient.voltage_V": (1, 2)}, {"solver.rtol": (1e-6, 1e-7)})


def test_a_range_of_large_seeds_is_exact():
    document = parse_document(f'[scan]\n"noise.seed" = {{ start = {2**60}, stop = {2**60 + 4}, points = 5 }}')
    assert scan_axes(document)["noise.seed"] == tuple(range(2**60, 2**60 + 5))


def test_a_listed_axis_may_have_as_many_values_as_the_limit(monkeypatch):
    monkeypatch.setattr("slsim.config.limits.AXIS_POINTS", 2)
    assert scan_axes(parse_document('[scan]\n"noise.seed" = [1, 2]')) == {"noise.seed": (1, 2)}
    with pytest.raises(InputError, match="3 values; the limit is 2"):
        scan_axes(parse_document('[scan]\n"noise.seed" = [1, 2, 3]'))


@pytest.mark.parametrize("count", [5, 10_000])
def test_steps_are_rounded_once_on_both_sides_of_the_largest_exact_integer(count):
    """In units of 1e-15, the values pass 2^53 at the 73rd."""
    step = "0.123456789012347"
    assert stepped(0.0, float(step), count).tolist() == [float(Decimal(step) * number) for number in range(count)]
