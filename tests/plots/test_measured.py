"""Measured curves lie under the computed ones."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import slsim
from slsim.plots.style import colours
from tests.plots.plot_tools import legend_labels, panel, points, short_sweep, short_transient, stored

AREA = ("superlattice.area_um2", 1e4)
OHMS = "circuit.series_resistance_ohm"


@pytest.mark.parametrize("changes", [(), (AREA, ("circuit.series_resistance_ohm", 1), ("model.kind", "microscopic"))])
def test_an_exported_sweep_is_read_back_and_drawn_with_its_directions(cli, changes):
    result = short_sweep(*changes)
    cli("export", stored(result), "-o", "own.csv")
    said = cli("plot", "result.h5", "--measured", "own.csv", "-o", "both.svg").stderr
    assert f'("{"current_A" if changes else "current_density_A_cm2"}")' in said
    assert "own.csv, down" in Path("both.svg").read_text(encoding="utf-8")

    figure = result.plot(measured="own.csv", unit="A/cm2")
    axes, curve = panel(figure, "current density"), np.column_stack([result["voltage"], result["current_density"]])
    assert points(axes, label="own.csv, up") == pytest.approx(curve[result["direction"] > 0])
    assert points(axes, label="own.csv, down") == pytest.approx(curve[result["direction"] < 0])
    assert legend_labels(figure) == ["sweep up", "sweep down", "own.csv, up", "own.csv, down"]
    assert axes.lines[-1].get_zorder() < axes.lines[0].get_zorder()


def test_refusals_name_the_remedy(cli):
    Path("a.csv").write_text("x,y\n0,1\n1,2\n", encoding="utf-8")
    sweep, with_area = stored(short_sweep()), stored(short_sweep(AREA), "area.h5")
    assert "--columns" in cli("plot", with_area, "--measured", "a.csv", status=2).stderr
    assert "area_um2" in cli("plot", sweep, "--measured", "a.csv", "--columns", "x:V,y:mA", status=2).stderr
    assert "iv-sweep" in cli("plot", stored(short_transient(), "t.h5"), "--measured", "a.csv", status=2).stderr
    assert "--measured" in cli("plot", sweep, "--columns", "1,2", status=2).stderr
    assert not list(Path().glob("*.png"))


def save_curve(name, voltage, current):
    np.savetxt(name, np.transpose([voltage, current]), header="U/V I/A")
    return name


@pytest.mark.parametrize("unit", ["uA", "A/cm2"])
def test_the_resistors_drop_is_taken_off_each_measured_curve(workdir, unit):
    results = [short_sweep(AREA, (OHMS, ohms)) for ohms in (50, 0)]
    names = [save_curve(f"{each}.txt", run["voltage"], run["current"]) for each, run in zip("ab", results, strict=True)]
    scan = slsim.scan("iv-sweep", results[0].config, {f"scan.{OHMS}": [50, 0]}, jobs=1)
    named = [Path(shutil.copy(name, new)) for name, new in zip(names, ("R50.txt", "0 Ω.txt"), strict=True)]
    for drawn, files in ((results, names), ([scan], named)):
        (axes,) = slsim.plot(*drawn, measured=files, device_voltage=True, unit=unit).axes
        assert np.sort(points(axes, alpha=0.6)[:, 0]) == pytest.approx(
            np.sort([*results[0]["device_voltage"], *results[1]["voltage"]])
        )
        for colour in colours(2):
            assert points(axes, color=colour, alpha=0.6) == pytest.approx(points(axes, color=colour, marker="."))
    with pytest.raises(slsim.InputError, match="different resistors"):
        slsim.plot(*results, measured=names[0], device_voltage=True)


def test_the_data_of_a_fit_lose_the_drop_of_their_own_current():
    sweep = short_sweep(AREA, (OHMS, 50))
    twice = replace(sweep.variables["current_density"], values=2 * sweep["current_density"])
    variables, summary = sweep.variables | {"measured_current_density": twice}, {"good_fit": True, "parameters": {}}
    fit = replace(sweep, command="fit", variables=variables, summary=summary)
    (axes,) = fit.plot(panels="current", device_voltage=True).axes
    assert points(axes, alpha=0.6)[:, 0] == pytest.approx(sweep["voltage"] - 50 * 2 * sweep["current"])


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("dev5_76.5K.csv", 77),
        ("dev5_76,5 K.csv", 77),
        ("40V_4p9K_run77.csv", 5),
        ("5000mK_40um.csv", 5),
        ("2024-05-12_dev5_77.csv", 77),
        ("T=40K_V=5V.csv", 40),
        ("T40.csv", 40),
        ("dev5_300K.csv", None),
        ("5_77.csv", None),
    ],
)
def test_the_number_with_the_right_unit_gives_the_colour(workdir, name, kelvin):
    results = {each: short_sweep(AREA, ("superlattice.temperature_K", each)) for each in (5, 40, 77)}
    save_curve(name, [0, 0.1, 0.2], [0, 1e-3, 2e-3])
    (axes,) = slsim.plot(*results.values(), measured=name, labels=["cold", "cool", "warm"]).axes
    assert axes.lines[-1].get_color() == dict(zip(results, colours(3), strict=True)).get(kelvin, "0.1")


def test_a_doping_is_matched_with_its_power_of_ten(workdir):
    results = [short_sweep(AREA, ("superlattice.doping_cm2", each)) for each in (1.5e10, 1.5e11)]
    (axes,) = slsim.plot(*results, measured=save_curve("n_15e10.txt", [0, 0.1, 0.2], [0, 1e-3, 2e-3])).axes
    assert axes.lines[-1].get_color() == colours(2)[1]
