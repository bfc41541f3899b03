"""One fit to curves at several temperatures, as an instrument gives them."""

import re
import signal
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import slsim
from slsim.batch.targets import make_targets
from slsim.config import as_document
from slsim.studies.fit.best import BestSoFar
from slsim.studies.fit.quality import misfit
from tests.measured.workbooks import write_workbook

pytestmark = pytest.mark.usefixtures("workdir")
KELVIN, OFFSET = "superlattice.temperature_K", "measurement.current_offset_A"
TEMPERATURES = (5, 40, 77)
TRUTH = {"superlattice.well_width_nm": 9.3, "superlattice.barrier_width_nm": 3.9, "superlattice.broadening_meV": 4.6}
LAYERS = {"well_width_nm": 9, "barrier_width_nm": 4, "doping_cm2": 1.5e11, "broadening_meV": 4, "area_um2": 1e4}
LIMIT_A, OFFSET_A = 4e-4, 3e-6


def device(wells=3, model="drift-diffusion"):
    return {
        "superlattice": LAYERS | {"wells": wells},
        "materials": {"well": "GaAs", "barrier": "AlAs"},
        "model": {"kind": model, "tunneling": "two-band"},
        "sweep": {"method": "quasi-static"},
        "measurement": {"compliance_A": LIMIT_A},
    }


@cache
def loop(kelvin, wells=3, model="drift-diffusion"):
    """Volts and amperes over both signs, with 1 % noise, an offset and a compliance limit."""
    top = round(0.135 * wells, 2)
    path = {"sweep.through_V": [0, top, -top, 0], "sweep.step_V": 0.02, KELVIN: kelvin}
    sweep = slsim.iv_sweep(device(wells, model), TRUTH | path)
    noisy = sweep["current"] * (1 + 0.01 * np.random.default_rng(kelvin).standard_normal(sweep["current"].size))
    return sweep["voltage"], np.clip(noisy + OFFSET_A, -LIMIT_A, LIMIT_A)


def write_files(**sample):
    Path("device.toml").write_text(tomli_w.dumps(device(**sample)), encoding="utf-8")
    names = ["5K.xlsx", "40K.xls", "77K.xlsx"]
    for name, kelvin in zip(names, TEMPERATURES, strict=True):
        write_workbook(name, Data=[["Voltage (V)", "Current (A)"], *np.transpose(loop(kelvin, **sample)).tolist()])
    return ["device.toml", *names, "--each", f"{KELVIN}=5,40,77"]


def write_one_file(heading="T (K)", jitter=0.0):
    parts = [[*loop(kelvin), kelvin * (1 + jitter * np.cos(np.arange(loop(5)[0].size)))] for kelvin in TEMPERATURES]
    np.savetxt("all.csv", np.hstack(parts).T, delimiter=",", header=f"V (V),I (A),{heading}", comments="")
    return Path("all.csv")


@pytest.mark.parametrize("sample", [{}, {"wells": 10, "model": "microscopic"}])
@pytest.mark.slow
def test_three_workbooks_with_an_offset_and_a_compliance_limit_give_the_layers(cli, sample):
    varied = [f"--vary={key}" for key in (*TRUTH, OFFSET)]
    found = cli("fit", *write_files(**sample), *varied, "--json", "--plot").json
    assert {key: found["parameters"][key]["value"] for key in TRUTH} == pytest.approx(TRUTH, rel=0.02)
    offset = found["parameters"][OFFSET]
    assert abs(offset["value"] - OFFSET_A) < 3 * offset["error"] < 0.2 * OFFSET_A
    assert found["good_fit"]
    assert [curve["values"][KELVIN] for curve in found["curves"]] == [5, 40, 77]

    stored = slsim.load_result("device.fit.h5")
    readings = np.concatenate([loop(kelvin, **sample)[1] for kelvin in TEMPERATURES])
    assert stored["curve"].tolist() == np.repeat(range(3), readings.size // 3).tolist()
    assert stored["used"].tolist() == (np.abs(readings) < 0.99 * LIMIT_A).tolist()
    assert found["left_out"] == (~stored["used"]).sum() > 0
    assert stored["measured_current"] == pytest.approx(readings - offset["value"])
    assert stored.config.sweep.method == "quasi-static"
    (axes,) = stored.plot(panels=["current"], unit="A").axes
    assert axes.dataLim.y1 < 1.35 * LIMIT_A < stored["current"].max()


@pytest.mark.slow
def test_from_python_with_arrays():
    key, known = "superlattice.broadening_meV", TRUTH | {OFFSET: OFFSET_A, "superlattice.broadening_meV": 4}
    result = slsim.fit(device(), [loop(5), loop(77)], [key], known, each={KELVIN: [5, 77]}, jobs=1)
    assert result.summary["parameters"][key]["value"] == pytest.approx(4.6, rel=0.01)


def curves_of(data, each):
    targets = make_targets(as_document(device()), data, None, each)
    return [(target.config.superlattice.temperature_K, target.curve) for target in targets]


@pytest.mark.parametrize(
    ("heading", "jitter", "values", "expected"),
    [
        ("T (K)", 0, None, TEMPERATURES),
        ("Temperature", 0.004, None, TEMPERATURES),
        ("stage", 0, "@stage", TEMPERATURES),
        ("T (K)", 0.004, [77, 5], (77, 5)),
    ],
)
def test_one_file_is_divided_by_its_column(heading, jitter, values, expected):
    found = curves_of(write_one_file(heading, jitter), {KELVIN: values})
    assert [kelvin for kelvin, _ in found] == pytest.approx(expected, rel=0.002)
    for kelvin, (_, curve) in zip(expected, found, strict=True):
        assert curve.current_density == pytest.approx(1e4 * loop(kelvin)[1])


def test_a_column_in_celsius_is_converted_and_no_curve_is_taken_twice():
    table = np.loadtxt(write_one_file(), delimiter=",", skiprows=1) - [0, 0, 273.15]
    np.savetxt(
        "celsius.csv", table, delimiter=",", header="V (V),I (A),Temperature (°C)", comments="", encoding="utf-8"
    )
    assert [kelvin for kelvin, _ in curves_of(Path("celsius.csv"), {KELVIN: None})] == pytest.approx(TEMPERATURES)
    with pytest.raises(slsim.InputError, match="the same curve"):
        curves_of(Path("celsius.csv"), {KELVIN: [5, 77, 80]})


def test_several_curves_are_never_silently_read_as_one():
    with pytest.raises(slsim.InputError, match=f"holds 3 curves.*--each {KELVIN}"):
        curves_of(write_one_file(), None)
    np.savetxt("bare.txt", np.hstack([loop(5), loop(77)]).T, header="V (V)\tI (A)", delimiter="\t")
    ((_, curve),) = curves_of(Path("bare.txt"), None)
    assert "more than once" in curve.doubts[0]


@pytest.mark.parametrize(
    ("each", "words"),
    [
        (f"{KELVIN}=5,40", "2 values .* 3 curves"),
        (f"{KELVIN}=5,40,cold", "temperature_K"),
        ("superlattice.temperature=5,40,77", "temperature_K"),
        (KELVIN, "no columns fit"),
        ("superlattice.broadening_meV=4,5,6", "both varied and given"),
    ],
)
def test_a_bad_each_is_refused(cli, each, words):
    refused = cli("fit", *write_files()[:-1], each, "--vary=superlattice.broadening_meV", status=2)
    assert re.search(words, refused.stderr)


@pytest.mark.slow
def test_a_bad_fit_to_several_files_suggests_each(cli):
    config, cold, _, warm = write_files()[:4]
    known = [f"--set={key}={value}" for key, value in TRUTH.items()]
    found = cli("fit", config, cold, warm, *known, f"--vary={OFFSET}", "--jobs=1", "--json").json
    assert not found["good_fit"]
    assert "--each" in " ".join(found["warnings"])


def test_a_stopped_fit_keeps_the_best_values_and_can_be_run_again(cli, monkeypatch):
    misfits, note = [], BestSoFar.note

    def note_and_stop(best, *arguments):
        misfits.append(misfit(residuals := note(best, *arguments)))
        if len(misfits) == 12:
            signal.raise_signal(signal.SIGUSR1)
        return residuals

    monkeypatch.setattr(BestSoFar, "note", note_and_stop)
    arguments = "fit", *write_files(), "--vary=superlattice.barrier_width_nm", "--jobs=1", "--json"
    stopped = cli(*arguments, status=75).json
    assert (stopped["status"], stopped["misfit"]) == ("stopped", pytest.approx(min(misfits)))
    best = stopped["parameters"]["superlattice.barrier_width_nm"]
    assert best["error"] is None
    assert f"barrier_width_nm = {best['value']}" in cli("show", "device.fit.h5", "--config").stdout
    cli("plot", "device.fit.h5")
    assert cli(*arguments, "--max-wall-time=0.001", status=75).stdout == ""
    assert slsim.load_result("device.fit.h5").summary["misfit"] == stopped["misfit"]
