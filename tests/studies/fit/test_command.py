"""slsim fit and slsim.fit, on made-up measurements of short lattices."""

import csv
import hashlib
import io
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w

import slsim
from slsim.batch.fitting import Fit
from slsim.config import as_document
from slsim.studies.fit import problem
from tests.made_up import KEYS, WITHIN, deviations, measure
from tests.processor_time import work_after_ctrl_c

pytestmark = pytest.mark.usefixtures("workdir")
RESISTANCE, SIGMA = "circuit.series_resistance_ohm", "contacts.conductivity_S_m"
LAYERS = {"wells": 3, "well_width_nm": 9, "barrier_width_nm": 4, "doping_cm2": 1.5e11, "broadening_meV": 4}
DEVICE = {"superlattice": LAYERS | {"area_um2": 1e4}, "contacts": {"kind": "ohmic", "conductivity_S_m": 0.5}}


@cache
def curve(*changes):
    """Volts and amperes to −0.4 V and back, with 0.5 % noise."""
    sweep = slsim.iv_sweep(DEVICE, {"sweep.stop_V": -0.4, "sweep.step_V": -0.025} | dict(changes))
    return sweep["voltage"], sweep["current"] * (1 + 0.005 * np.random.default_rng(1).standard_normal(34))


@pytest.fixture
def files(workdir):
    """A config without a sweep, and the curve behind a resistor of 20 Ω in mV and µA."""
    Path("device.toml").write_text(tomli_w.dumps(DEVICE), encoding="utf-8")
    np.savetxt("data.txt", np.transpose(curve((RESISTANCE, 20.0))) * [1e3, 1e6])
    return "device.toml", "data.txt", "--columns", "1:mV,2:uA"


def test_widths_and_broadening_come_back():
    measurement = measure(0, wells=4, steps=30)
    result = slsim.fit(measurement.start, measurement.data, [f"superlattice.{key}" for key in KEYS])
    relative, in_errors = deviations(measurement, result)
    assert np.abs(relative).max() < WITHIN
    assert np.abs(in_errors).max() < 3
    assert all(each["error"] < WITHIN * each["value"] for each in result.summary["parameters"].values())
    assert (result.status, result.summary["good_fit"]) == ("complete", True)
    assert result["measured_current"] == pytest.approx(measurement.data[1])


def test_from_a_file_to_a_config_that_reruns(cli, files):
    finished = cli("fit", *files, "--vary", RESISTANCE, "--json", "--plot", "--jobs", 2)
    found = finished.json["parameters"][RESISTANCE]
    assert abs(found["value"] - 20) < 3 * found["error"] < 2
    assert "column 2 in µA" in finished.stderr
    assert finished.json["data_sha256"] == hashlib.sha256(Path("data.txt").read_bytes()).hexdigest()
    assert Path("device.fit.png").exists()
    assert RESISTANCE in cli("show", "device.fit.h5").stdout

    best = cli("show", "device.fit.h5", "--config").stdout
    assert tomllib.loads(best)["circuit"]["series_resistance_ohm"] == found["value"]
    Path("best.toml").write_text(best, encoding="utf-8")
    stored = slsim.load_result("device.fit.h5")
    assert stored["current"] == pytest.approx(slsim.iv_sweep("best.toml")["current"], rel=1e-6, abs=1e-12)
    assert stored["direction"].tolist() == [1] * 17 + [-1] * 17
    page = (Path(__file__).parents[3] / "docs" / "results.md").read_text(encoding="utf-8").partition("## fit")[2]
    assert all(f"`{name}`" in page for name in (*stored, *stored.summary, *found, *stored.statistics))
    row = list(csv.DictReader(io.StringIO(cli("export", "device.fit.h5").stdout)))[5]
    assert float(row["measured_current_A"]) == pytest.approx(curve((RESISTANCE, 20.0))[1][5])
    assert float(row["residual_A_cm2"]) == pytest.approx(
        1e4 * (float(row["measured_current_A"]) - stored["current"][5])
    )

    on_one_core = slsim.fit("device.toml", "data.txt", [RESISTANCE], columns="1:mV,2:uA", jobs=1)
    assert on_one_core.summary == stored.summary
    assert "--force" in cli("fit", *files, "--vary", SIGMA, status=2).stderr
    with h5py.File("device.fit.h5", "a") as file:
        file["my_notes"] = [1.0]
    assert "`my_notes`" in cli("fit", *files, "--vary", RESISTANCE, status=2).stderr


def fit_resistor(data, bounds=None, changes=None):
    result = slsim.fit(DEVICE, data, {RESISTANCE: bounds}, changes, jobs=1)
    return result, result.summary["parameters"][RESISTANCE]


def test_a_small_resistor_is_found_from_a_start_at_zero():
    changes = {"contacts.kind": "tunneling", "superlattice.wells": 6}
    sweep = slsim.iv_sweep(
        DEVICE, changes | {"sweep": {"start_V": 0.004, "stop_V": 0.03, "step_V": 0.0004}, RESISTANCE: 0.138}
    )
    current = sweep["current"] * (1 + 0.01 * np.random.default_rng(0).standard_normal(sweep["current"].size))
    _, found = fit_resistor((sweep["voltage"], current), changes=changes)
    assert abs(found["value"] - 0.138) < 3 * found["error"] < 0.1


@pytest.mark.slow
def test_wide_bounds_repeated_rows_and_a_mask_leave_a_good_fit_good():
    voltage, current = np.repeat(curve((RESISTANCE, 20.0)), 4, axis=1)
    current[:4] = 1.0
    result, found = fit_resistor((voltage, np.ma.masked_equal(current, 1.0)), (0, 1e6))
    assert abs(found["value"] - 20) < 3 * found["error"] < 2
    assert (result.summary["good_fit"], result.summary["points"], found["at_bound"]) == (True, 132, False)
    assert result.warnings == slsim.iv_sweep(result.config).warnings


def test_magnitudes_at_negative_bias_are_named_and_the_bounds_not_blamed():
    voltage, current = curve()
    result, _ = fit_resistor((voltage[:8], np.abs(current[:8])), (0, 10))
    assert "wrong sign" in result.warnings[0]
    assert "bound" not in " ".join(result.warnings)


def test_the_sweep_s_warning_of_too_steep_a_start_is_passed_on():
    voltage, current = curve((RESISTANCE, 20.0))
    result, _ = fit_resistor((voltage[1:9], current[1:9]), changes={"sweep.initial": [0.0, 50.0, -50.0, 0.0]})
    assert sum("falls so steeply" in warning for warning in result.warnings) == 1


def test_the_search_s_limit_of_steps_does_not_reach_the_final_sweep(monkeypatch):
    monkeypatch.setattr(problem, "ROUGH_STEPS", 1)
    fit = Fit(as_document(DEVICE), curve(), [RESISTANCE], None, 1).problem
    (target,) = fit.targets
    assert "unsettled" in replace(fit, rough=True).sweep(target, target.config)["state"]
    assert fit.sweep(target, target.config)["current"] == pytest.approx(curve()[1], rel=0.02, abs=1e-12)


@pytest.mark.slow
def test_a_resistor_that_the_config_lacks_shows_as_a_pattern():
    fixed = {"wells": 10, "doping_cm2": 1.11e11, "temperature_K": 10, "area_um2": 2500}
    truth, start = (fixed | dict(zip(KEYS, each, strict=True)) for each in ((10.5, 3.33, 5.83), (10.2, 3.48, 5.21)))
    steps = {"start_V": 0.0275, "stop_V": 1.1, "step_V": 0.0275}
    sweep = slsim.iv_sweep({"superlattice": truth, "sweep": steps}, {RESISTANCE: 9.65})
    data = sweep["voltage"], sweep["current"] * (1 + 0.01 * np.random.default_rng(0).standard_normal(80))
    bounds = {f"superlattice.{key}": each for key, each in zip(KEYS, ((10.2, 10.6), (3.25, 3.5), (5, 7)), strict=True)}
    result = slsim.fit({"superlattice": start}, data, bounds)
    assert "have a pattern" in result.warnings[0]
    assert RESISTANCE in result.warnings[0]


@pytest.mark.slow
def test_it_says_what_the_data_do_not_tell():
    vary = {RESISTANCE: (0, 8), "contacts.conductivity_S_m": (0.5, 0.5001)}
    result = slsim.fit(DEVICE, curve((RESISTANCE, 20.0)), vary)
    said = " ".join(result.warnings)
    assert [each["at_bound"] for each in result.summary["parameters"].values()] == [True, False]
    assert "sits at a bound of its range, 0 to 8" in said
    assert f"The data do not fix {SIGMA}" in said
    assert "fits badly" in said
    assert "fits badly" in result.plot().get_suptitle()


@pytest.mark.slow
def test_a_barrier_and_the_area_are_said_to_make_up_for_each_other():
    truth = {"contacts.kind": "tunneling"}
    vary = {"superlattice.barrier_width_nm": (3.5, 4.5), "superlattice.area_um2": None}
    result = slsim.fit(DEVICE, curve(*truth.items()), vary, truth)
    assert result.summary["correlations"]["superlattice.barrier_width_nm"]["superlattice.area_um2"] > 0.99
    assert "The data do not fix superlattice." in result.warnings[0]


@pytest.mark.slow
def test_a_single_layer_a_whole_number_and_the_area():
    data = curve(("layers.doping_cm2.2", 2e11), ("superlattice.area_um2", 2e4))
    vary = {"layers.doping_cm2.2": None, "superlattice.wells": (2, 4), "superlattice.area_um2": None}
    result = slsim.fit(DEVICE, data, vary, {"superlattice.wells": 4})
    doping, wells, area = (each["value"] for each in result.summary["parameters"].values())
    assert (doping, wells, area) == (pytest.approx(2e11, rel=0.05), 3, pytest.approx(2e4, rel=0.01))
    assert result["measured_current"] == pytest.approx(data[1])


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ("superlattice.well_width", "well_width_nm"),
        ("contacts.kind", "not a number"),
        ("sweep.stop_V", "not a number that describes the device"),
        ("contacts.doping_cm3", "no effect"),
        ("superlattice.temperature_K", "Give them"),
        ("superlattice.well_width_nm=9", "LOW:HIGH"),
        ("superlattice.well_width_nm=10:8", "the lower one first"),
        ("superlattice.well_width_nm=0:10", "leave its range"),
        ("layers.well_width_nm.7", "no such layer"),
        ("layers.well_width_nm", "layers.well_width_nm.1"),
    ],
)
def test_bad_keys_are_refused(cli, files, vary, said):
    assert said in cli("fit", *files, "--vary", vary, status=2).stderr
    assert not Path("device.fit.h5").exists()


def test_bad_data_are_refused_and_never_overwritten(cli, files):
    assert "--columns" in cli("fit", *files[:2], "--vary", SIGMA, status=2).stderr
    assert "would be lost" in cli("fit", *files, "--vary", SIGMA, "-o", "data.txt", "--force", status=2).stderr
    for data, said in (
        (([0, 1], [0]), "equal length"),
        (([0, 1], [0, 1]), "too few"),
        (([1] * 9, [1] * 9), "no curve"),
    ):
        with pytest.raises(slsim.InputError, match=said):
            slsim.fit(DEVICE, data, [SIGMA])


def test_ctrl_c_ends_a_fit_within_two_seconds_of_its_work(spawn, files):
    process = spawn("fit", *files, *(f"--vary=superlattice.{key}" for key in KEYS))
    assert "34 points" in process.stderr.readline()
    assert work_after_ctrl_c(process) < 2
    assert process.wait() == 75
    assert [slsim.load_result(path).status for path in Path().glob("*.h5*")] in ([], ["stopped"])
