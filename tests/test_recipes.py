"""The recipes run as they are printed, and the numbers in their text are those that they give."""

from pathlib import Path

import numpy as np
import pytest

import slsim
from tests.test_manual import ROOT, blocks, run_commands

PAGE = "docs/recipes.md"
TEXT = " ".join((ROOT / PAGE).read_text(encoding="utf-8").split())


def run_recipe(cli, *marks, smaller=("", "")):
    """Run the blocks that hold these words, in an empty folder."""
    for example in Path().glob("*.toml"):
        example.unlink()
    Path("sample.toml").write_text(blocks(PAGE, "toml")[0], encoding="utf-8")
    for mark in marks:
        (block,) = [each for each in blocks(PAGE, "sh") if mark in each]
        run_commands(cli, block.replace(*smaller))


@pytest.mark.slow
def test_oscillation_trace_and_spectrum(cli):
    run_recipe(cli, "iv-sweep sample.toml --plot", "--spectrum")
    (found,) = slsim.load_result("sample.iv-sweep.h5").summary["oscillations"]
    low, high = found["lowest_frequency_MHz"], found["highest_frequency_MHz"] / 1e3
    assert (
        f"a {found['wave']} from {found['from_V']:g} to {found['to_V']:g} V, at {low:.0f} MHz to {high:.2f} GHz" in TEXT
    )
    assert slsim.load_result("sample.transient.h5").summary["state"] == "periodic"


def test_impedance(cli):
    run_recipe(cli, "probed.h5")
    result = slsim.load_result("probed.h5")
    assert result["impedance_real"][:10, 0] == pytest.approx(
        50 + 1 / (9e-6 * result["differential_conductance"][:10]), rel=1e-3
    )


@pytest.mark.slow
def test_loops(cli):
    run_recipe(cli, "-o loops")
    assert slsim.load_result("loops/merged.h5")["current_density"].shape == (3, 2801)


@pytest.mark.slow
def test_relocation(cli):
    run_recipe(cli, "before.h5", smaller=("-o steps", "--jobs=1 -o steps"))
    steps = slsim.load_result("steps/merged.h5")
    times, voltages = steps["switching_time"], steps["transient.voltage_V"]
    assert f"takes {times[-1] / 1e3:.2f} µs to move" in TEXT
    nearest = np.flatnonzero(np.isfinite(times))[:3]
    line = np.polynomial.Polynomial.fit(voltages[nearest], times[nearest] ** -2, 1)
    assert line(voltages[nearest]) == pytest.approx(times[nearest] ** -2, rel=0.05)
    assert f"the tooth's end at {line.roots()[0]:.4f} V" in TEXT


@pytest.mark.slow
def test_fit(cli):
    run_recipe(cli, "slsim fit")
    values = [each["value"] for each in slsim.load_result("loops.fit.h5").summary["parameters"].values()]
    assert values == pytest.approx([9.3, 3.9, 4.6, 3e-6], rel=0.03)


@pytest.mark.slow
def test_onsets(cli):
    run_recipe(cli, "-o onsets", smaller=("points = 15", "points = 3"))
    plane = slsim.load_result("onsets/merged.h5")
    assert (plane["orbits"] > 0).tolist() == [False, True, True]
    labels = [text.get_text() for legend in plane.plot().legends for text in legend.get_texts()]
    assert {"rest and oscillation", "stable oscillation alone"} < {*labels}


def test_plane(cli):
    run_recipe(cli, "boundaries 13.3-2.7", smaller=("--plot", "--plot --set=boundaries.stop=8e9"))
    least = slsim.load_result("13.3-2.7.boundaries.h5").summary["oscillation_lowest_value"]
    assert f"from a doping of {least / 1e9:.1f}e9 cm⁻² on" in TEXT


def test_oscillator(cli):
    run_recipe(cli, "oscillator.h5", smaller=("-o ", "--set=sweep.through_V=[3] -o "))
    assert np.isfinite([slsim.load_result("oscillator.h5")[name] for name in ("linewidth", "tuning", "power")]).all()


def test_the_scales_of_the_dimensionless_example(cli):
    run_recipe(cli, "-o theory", smaller=("--plot", "--set=boundaries.stop=7e10 --set=boundaries.stop_V=2"))
    assert slsim.load_result("theory.h5").summary["hopf_curves"] == 1
    summary = slsim.coeffs("dimensionless.toml", {"coeffs.stop_kV_cm": 100}).summary
    assert (summary["dimensionless_doping"], summary["characteristic_time_ns"]) == pytest.approx(
        (1.5, 1 / 1.5), rel=0.01
    )


def test_every_example_is_listed():
    assert [path.stem for path in (ROOT / "configs").glob("*.toml") if f"`{path.stem}`" not in TEXT] == []
