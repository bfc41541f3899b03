"""Pictures show what matters in a result, and take the options of `slsim plot` and `slsim.plot`."""

import csv
import io
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import style
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import slsim
from slsim.plots.regimes import REGIMES, STABLE_STATES
from slsim.plots.style import colours
from tests.plots.plot_tools import (
    computed,
    drawn,
    legend_labels,
    merged,
    panel,
    points,
    short_sweep,
    short_transient,
    stored,
)

pytestmark = [pytest.mark.usefixtures("workdir"), pytest.mark.filterwarnings("error")]
AREA, KELVIN = ("superlattice.area_um2", 1e4), "superlattice.temperature_K"
RESISTOR = ("circuit.series_resistance_ohm", 50)


def oscillating_sweep():
    return computed(
        slsim.iv_sweep, AREA, ("sweep.through_V", (0.5, 1.0, 1.5, 2.0)), ("sweep.step_V", None), device="13.3-2.7"
    )


@pytest.mark.parametrize(("unit", "shown", "factor"), [(None, "mA", 0.1), ("uA", "µA", 100), ("A/cm2", "A/cm²", 1)])
def test_currents_are_in_amperes_where_there_is_an_area(unit, shown, factor):
    result = short_sweep(AREA)
    (axes,) = result.plot(unit=unit, measured=(result["voltage"], result["current"])).axes
    assert axes.get_ylabel().endswith(f"({shown})")
    for drawn_values in (points(axes, marker="."), points(axes, alpha=0.6)):
        assert drawn_values[:, 1] == pytest.approx(factor * result["current_density"])


def test_each_result_has_its_own_area_and_is_named_by_it():
    figure = slsim.plot(short_sweep(AREA), short_sweep((AREA[0], 2e4)))
    small, large = (points(figure.axes[0], color=colour, marker=".")[:, 1] for colour in colours(2))
    assert large == pytest.approx(2 * small)
    assert legend_labels(figure)[:2] == ["area = 10000 µm²", "area = 20000 µm²"]
    dopings = (short_sweep(("superlattice.doping_cm2", each)) for each in (1.5e11, 1.6681e11))
    assert legend_labels(slsim.plot(*dopings))[1] == "sheet doping of a well = 1.668×10¹¹ cm⁻²"
    assert legend_labels(slsim.plot(short_sweep(), short_sweep(AREA), labels=["a", "b"]))[:2] == ["a", "b"]


def test_a_measured_curve_has_the_colour_of_its_computed_one():
    results = [short_sweep(AREA, (KELVIN, kelvin)) for kelvin in (5, 40, 77)]
    for name, result in zip(("cold5K.txt", "40K.txt", "77K.txt"), results, strict=True):
        np.savetxt(name, np.transpose([result["voltage"], result["current"]]), header="U/V I/A")
    (axes,) = slsim.plot(*results, measured=["77K.txt", "40K.txt"]).axes
    for colour in colours(3)[1:]:
        assert points(axes, color=colour, alpha=0.6) == pytest.approx(points(axes, color=colour, marker="."))


def test_a_long_scan_shows_the_curves_that_were_measured():
    scan = merged("iv-sweep", '"superlattice.temperature_K" = { start = 5, stop = 100, points = 20 }')
    for name in ("40K.txt", "77K.txt"):
        np.savetxt(name, [[0, 0], [0.1, 5], [0.2, 9]], header="U/V J/(A/cm2)")
    figure = slsim.plot(scan, measured=["40K.txt", "77K.txt"])
    entries = {each.get_label(): to_hex(each.get_color()) for each in figure.legends[0].legend_handles}
    assert [label for label in entries if "=" in label] == ["temperature = 40 K", "temperature = 75 K"]
    assert entries["77K.txt"] == entries["temperature = 75 K"] != entries["40K.txt"] == entries["temperature = 40 K"]


def test_the_poles_at_folds_do_not_set_the_scale_of_the_conductance():
    curve = short_sweep(("sweep.method", "continuation"))
    (axes,) = curve.plot(panels=["conductance"]).axes
    assert max(np.abs(axes.get_ylim())) < np.nanmax(np.abs(curve["differential_conductance"])) / 100


def test_a_continuation_shows_on_dark_axes():
    with style.context("dark_background"):
        axes = Figure().subplots()
        short_sweep(("sweep.method", "continuation")).plot(ax=axes)
    assert {to_hex(line.get_color()) for line in axes.lines} == {"#0072b2"}
    assert {to_hex(key.get_color()) for key in axes.get_legend().legend_handles} == {"#ffffff"}


def test_the_charging_spike_does_not_set_the_scale():
    result = computed(slsim.transient, AREA, RESISTOR, device="13.3-2.7")
    figure = result.plot()
    axes, later = figure.axes[0], 1e6 * result["current"][result["time"] > 300]
    assert result["current"][0] > 40 * result["current"][-1]
    assert np.ptp(axes.get_ylim()) < 6 * np.ptp(later)
    assert axes.get_ylim()[0] < later.min() < later.max() < axes.get_ylim()[1]
    assert "off the scale" in axes.get_title("right")
    assert "Poincaré section" not in [each.get_title() for each in figure.axes]


def test_limits_and_a_log_scale(cli):
    result = short_sweep(("sweep.start_V", -0.4))
    (axes,) = result.plot(log=True).axes
    assert (axes.get_yscale(), points(axes, marker=".")[:, 1].min()) == ("log", np.abs(result["current_density"]).min())
    assert result.plot(xlim=(0.05, 0.35)).axes[0].get_ylim()[0] > 0
    assert result.plot(ylim=(-1, 2)).axes[0].get_ylim() == (-1, 2)
    cli("plot", stored(result), "--xlim", "-0.3:0", "--ylim=-30:0", "--panel=current", "--label=one", "-o", "a.pdf")


def test_a_detail_of_a_long_trace_has_all_its_samples():
    result = short_transient(("transient.samples", 100_001))
    current, field = result.plot(xlim=(0, result["time"][500]), panels=["current", "field"]).axes
    assert points(current)[:501, 1].tolist() == result["current_density"][:501].tolist()
    assert np.array_equal(field.images[0].get_array()[:, :501], result["field"][:501].T)


def test_a_sweep_behind_a_resistor_against_the_voltage_of_the_device():
    result = short_sweep(AREA, RESISTOR)
    assert (
        points(result.plot(device_voltage=True).axes[0], marker=".")[:, 0].tolist() == result["device_voltage"].tolist()
    )


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--unit=mA", "area_um2"),
        ("--unit=V", "no unit of a current"),
        ("--panel=spectrum", "It has current, conductance"),
        ("--xlim=3", "two numbers"),
        ("--ylim=1:1", "two different numbers"),
        ("--ylim=nan:1", "two different numbers"),
    ],
)
def test_bad_options_are_refused(cli, option, words):
    assert words in cli("plot", stored(short_sweep()), option, status=2).stderr
    assert not Path("result.png").exists()


def test_an_oscillating_sweep_shows_and_exports_its_spectrum_against_the_voltage(cli):
    result = oscillating_sweep()
    _, frequency, spectrum = result.plot().axes
    assert points(frequency)[:, 1].tolist() == result["frequency"][1:].tolist()
    mesh = spectrum.collections[0]
    decibels, bands = np.asarray(mesh.get_array()), np.asarray(mesh.get_coordinates())[:, 0, 1]
    assert np.ptp(decibels[:, 0]) == 0
    assert bands[decibels[:, 1:].argmax(axis=0)] == pytest.approx(result["frequency"][1:], abs=bands[1])
    assert decibels[bands[:-1] > spectrum.get_ylim()[1]].max() > decibels.min()

    rows = list(csv.DictReader(io.StringIO(cli("export", stored(result), "--spectrum").stdout)))
    own = np.array(
        [[row["spectrum_frequency_MHz"], row["power_spectrum_A2_cm4"]] for row in rows if row["voltage_V"] == "1.5"],
        float,
    )
    assert own.T.tolist() == [result[name][1].tolist() for name in ("spectrum_frequency", "power_spectrum")]
    assert "no spectrum" in cli("export", stored(short_sweep(), "still.h5"), "--spectrum", status=2).stderr


@pytest.mark.slow
def test_the_spectra_of_a_scan_are_exported_with_its_axes(cli):
    cli("scan", "transient", "13.3-2.7.toml", "--set=scan.transient.voltage_V=[0.5, 1.5]", "-o", "scan", "--plot")
    rows = list(csv.DictReader(io.StringIO(cli("export", "scan/merged.h5", "--spectrum").stdout)))
    assert {row["transient.voltage_V"] for row in rows} == {"1.5"}
    assert float(rows[0]["spectrum_frequency_MHz"]) == pytest.approx(1e3 / 24.115, rel=1e-3)


@pytest.mark.parametrize("probes", [(100.0,), tuple(np.logspace(0, 3, 7))])
def test_a_sweep_with_probes_shows_its_impedance(probes):
    result = short_sweep(AREA, ("sweep.probe_MHz", probes), ("sweep.direction", "up"))
    figure = result.plot()
    assert points(panel(figure, "d$I$/d$V$"), marker="None")[:5, 1] == pytest.approx(
        0.1 * result["differential_conductance"]
    )
    for line, part in (("-", "real"), ("-.", "imag")):
        values = points(panel(figure, "impedance"), linestyle=line, marker="None")[: 5 * len(probes), 1]
        assert values.tolist() == result[f"impedance_{part}"].ravel().tolist()


def test_the_impedance_of_a_loop_says_which_way_it_shows():
    titles = [
        panel(short_sweep(AREA, ("sweep.probe_MHz", (1, 10)), ("sweep.direction", way)).plot(), "impedance")
        .get_legend()
        .get_title()
        .get_text()
        for way in ("both", "up")
    ]
    assert titles == ["sweep up", ""]


def test_a_scan_of_static_sweeps_is_one_panel():
    path = merged("iv-sweep", f'"{KELVIN}" = [5, 40, 77]')
    assert len(drawn(path).axes) == 1
    assert drawn(path, panels=["regimes"]).axes[0].get_ylim()[0] == 0


def test_a_scan_of_continuations_shades_the_plane(cli):
    settings = "sweep.method=continuation", "sweep.stop_V=1.4", "scan.superlattice.doping_cm2=[2e10, 6e10]"
    cli("scan", "iv-sweep", "13.3-2.7.toml", *(f"--set={each}" for each in settings), "-o", "scan", "--plot")
    figure = drawn(Path("scan/merged.h5"))
    (axes,) = figure.axes
    low, high = (mesh for mesh in axes.collections if mesh.get_array() is not None)
    assert np.array(list(REGIMES))[np.ravel(low.get_array())].tolist() == [STABLE_STATES[1], STABLE_STATES[0]]
    assert low.get_coordinates()[0, :, 0].tolist() == pytest.approx([0, 0.8862, 1.4], abs=1e-4)
    assert STABLE_STATES[2] in np.array(list(REGIMES))[np.ravel(high.get_array())]
    assert {"Hopf boundary", "fold boundary", *STABLE_STATES} == set(legend_labels(figure))
    claims = [label for label in legend_labels(figure) if "stable" in label]
    assert all("stationary" in label and ("several" in label or "found" in label) for label in claims)


def test_scan_plot_waits_for_the_last_shard(cli):
    arguments = "scan", "coeffs", "9-4.toml", f"--set=scan.{KELVIN}=[5, 77]", "-o", "scan", "--plot", "--jobs=1"
    assert "No picture yet" in cli(*arguments, "--shard=0/2").stderr
    assert not list(Path("scan").glob("merged*"))
    cli(*arguments, "--shard=1/2")
    assert slsim.load_result("scan/merged.h5").status == "complete"
    assert Path("scan/merged.png").read_bytes().startswith(b"\x89PNG")


def test_no_two_things_share_a_colour():
    used = [to_hex(colour) for colour in (*REGIMES.values(), *colours(6))]
    assert len(set(used)) == len(used)


def test_one_panel_goes_into_the_callers_axes():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert slsim.plot(short_sweep(), ax=left) is oscillating_sweep().plot(ax=right, panels=["frequency"]) is figure
    assert (len(figure.axes), figure.legends) == (2, [])
    assert ("current" in left.get_ylabel(), right.get_ylabel()) == (True, "frequency (MHz)")
    assert [text.get_text() for text in left.get_legend().get_texts()] == ["sweep up", "sweep down"]
    with pytest.raises(slsim.InputError, match="one panel"):
        oscillating_sweep().plot(ax=left, panels=["current", "frequency"])


def test_a_script_shows_a_figure_through_pyplot():
    script = f"""
import matplotlib, slsim
from matplotlib import pyplot
matplotlib.use("agg")
shown, before = [], dict(matplotlib.rcParams)
pyplot.show = lambda: shown.append(pyplot.gcf())
figure = slsim.plot("{stored(short_sweep())}")
assert not pyplot.get_fignums()
figure.show()
figure.canvas.draw()
assert shown == [figure] and dict(matplotlib.rcParams) == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_notebook_is_handed_the_figure(monkeypatch):
    shown = []
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=shown.append))
    figure = short_sweep().plot()
    figure.show()
    assert shown == [figure]


def test_a_second_call_on_the_same_axes_keeps_their_unit_and_takes_the_next_colour():
    ax, large, small = Figure().subplots(), short_sweep(AREA), short_sweep((AREA[0], 1.0))
    large.plot(ax=ax, labels="large")
    unit, known = ax.get_ylabel(), set(ax.lines)
    small.plot(ax=ax, labels="small")
    first, second = ([line for line in ax.lines if (line in known) == is_old] for is_old in (True, False))
    highest = [max(np.nanmax(line.get_ydata(), initial=0) for line in each) for each in (first, second)]
    assert (ax.get_ylabel(), highest[0] / highest[1]) == (unit, pytest.approx(1e4))
    assert [{line.get_color() for line in each} for each in (first, second)] == [{each} for each in colours(2)]
    assert {"large", "small"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    with pytest.raises(slsim.InputError, match="already"):
        small.plot(ax=ax, unit="pA")


@pytest.mark.parametrize("options", [{"xlim": (None, 1)}, {"ylim": 3}, {"ax": Figure().subplots(2)}])
def test_an_option_of_the_wrong_kind_is_named(options):
    with pytest.raises(slsim.InputError, match=next(iter(options))):
        short_sweep().plot(**options)


def test_a_log_scale_is_for_curves_and_never_for_a_strip_or_a_map():
    axes = {"scan.transient.voltage_V": [0.1, 0.2, 0.4], "transient.duration_ns": 5, "superlattice.wells": 4}
    scan = slsim.scan("transient", short_transient().config, axes, jobs=1)
    assert [each.get_yscale() for each in scan.plot(log=True).axes[:2]] == ["linear", "log"]
    with pytest.raises(slsim.InputError, match="is a map"):
        scan.plot(log=True, panels="regimes")
    with pytest.raises(slsim.InputError, match="no curve"):
        scan.plot(device_voltage=True)


def test_a_power_goes_with_the_square_of_the_area():
    result = computed(slsim.transient, AREA, ("transient.duration_ns", 300), device="13.3-2.7")
    (axes,) = result.plot(panels="spectrum", unit="uA").axes
    highest = max(segment[:, 1].max() for segment in axes.collections[0].get_segments())
    assert ("µA²" in axes.get_ylabel(), highest) == (True, pytest.approx(1e4 * result["power_spectrum"].max()))
