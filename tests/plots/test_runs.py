"""Pictures of single runs show the stored numbers, and say what is missing."""

import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import slsim
from slsim.plots import view
from slsim.plots.bands import read_bands
from slsim.plots.view import View
from tests.plots.plot_tools import (
    computed,
    cut,
    drawn,
    legend_labels,
    panel,
    points,
    short_continuation,
    short_sweep,
    short_transient,
    stored,
)

pytestmark = pytest.mark.usefixtures("workdir")
MICROSCOPIC = ("model.kind", "microscopic")


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_extension_chooses_the_format(cli, name, start):
    cli("plot", stored(short_sweep()), "-o", name)
    assert Path(name).read_bytes().startswith(start)


def test_results_of_different_commands_are_refused(cli):
    refusal = cli("plot", stored(short_sweep(), "a.h5"), stored(short_transient(), "b.h5"), status=2)
    assert "one command" in refusal.stderr
    assert not Path("a.png").exists()


def test_file_names_stay_text(cli):
    names = ["_first $x^2$", r"$\frac$ 5%", "超格子"]
    cli("plot", *(stored(short_sweep(), f"{name}.h5") for name in names), "-o", "all.svg")
    texts = {each.text.strip("\u200b") for each in ElementTree.parse("all.svg").iter() if each.text}
    assert texts >= set(names)


def test_the_emitter_curve_lies_over_the_drift_current_with_the_crossing_marked():
    result = computed(slsim.coeffs, ("contacts.doping_cm3", 2e17))
    figure = drawn(stored(result))
    axes = panel(figure, "current density")
    for line, name in (("-", "drift_current"), ("--", "emitter_current")):
        field, values = points(axes, linestyle=line, marker="None").T
        assert values == pytest.approx(np.interp(field, result["field"], result[name]))
        assert field.max() > result.summary["valleys"][0]["field_kV_cm"]
    assert points(axes, marker="o")[0, 0] == pytest.approx(22.0, abs=0.05)
    assert all(axes.get_xlabel().endswith(")") and axes.get_ylabel().endswith(")") for axes in figure.axes)


def test_contacts_without_an_emitter_curve_have_no_panel_for_it():
    result = computed(slsim.coeffs, ("contacts.kind", "fixed-density"), ("contacts.excess", 0.1))
    assert [axes.get_ylabel().split()[0] for axes in drawn(stored(result)).axes[4:]] == ["collector"]


def test_every_state_of_a_sweep_is_visible():
    states = ["stationary", "periodic", "unsettled", "aperiodic", "failed"] + ["stationary"] * 5
    current = np.array([1, 2, 3, 4, np.nan, 5, 6, 7, 8, 9])
    arrays = {"state": states, "current_density": current, "current_min": current - 0.5, "current_max": current + 0.25}
    figure = drawn(stored(short_sweep(), **arrays))
    axes = panel(figure, "current density")
    assert legend_labels(figure) == ["sweep up", "sweep down", "oscillation", "aperiodic", "unsettled", "failed"]
    assert points(axes, marker="o").tolist() == [[0.2, 3]]
    assert points(axes, marker="x")[:, 0].tolist() == [0.4]
    assert sorted(points(axes, linestyle="-")[:, 1]) == [1, 2, 4, 5, 6, 7, 8, 9]
    bars = [each.tolist() for each in axes.collections[-1].get_segments()]
    assert bars == [[[0.1, 1.5], [0.1, 2.25]], [[0.3, 3.5], [0.3, 4.25]]]


def test_stable_and_unstable_parts_meet_at_the_folds():
    result = short_continuation()
    figure = drawn(stored(result), stored(short_sweep(), "sweep.h5"))
    axes = panel(figure, "current density")
    solid, dashed, folds = (set(map(tuple, points(axes, label=name))) for name in ("stable", "unstable", "fold"))
    curve = np.column_stack([result["voltage"], result["current_density"]])
    assert len(folds) == result.summary["folds"] > 0
    assert solid & dashed == folds
    assert solid - folds == set(map(tuple, curve[result["stable"] == 1])) - folds
    assert solid | dashed == set(map(tuple, curve))
    assert [line.get_linestyle() for line in axes.lines[:2]] == ["-", "--"]
    assert len(points(axes, marker=".")) == short_sweep()["voltage"].size


def test_segments_are_not_joined_and_hidden_hopf_points_are_faint():
    result = short_continuation()
    count, special = result["voltage"].size, result["bifurcation_kind"].size
    arrays = {
        "stable": np.ones(count),
        "segment": np.arange(count) >= 3,
        "bifurcation_kind": ["hopf"] * special,
        "bifurcation_frequency": np.full(special, 50.0),
        "bifurcation_changes_stability": np.arange(special) == 0,
    }
    figure = drawn(stored(result, **arrays))
    curve, strong, faint = panel(figure, "current density").lines
    assert np.isnan(curve.get_xdata()[:5]).tolist() == [False, False, False, True, False]
    assert (len(strong.get_xdata()), len(faint.get_xdata())) == (1, special - 1)
    assert faint.get_alpha() < strong.get_alpha() / 2
    assert points(panel(figure, "frequency"))[:, 1].tolist() == [50] * special


def test_a_transient_shows_its_current_its_field_and_its_spectrum():
    result = computed(slsim.transient, ("transient.samples", 301), device="13.3-2.7")
    figure = drawn(stored(result))
    assert points(panel(figure, "current density"))[:, 1].tolist() == result["current_density"].tolist()
    assert np.array_equal(panel(figure, "barrier").images[0].get_array(), result["field"].T)
    lines = np.array(panel(figure, "power").collections[0].get_segments())[:, 1]
    assert lines[lines[:, 1].argmax(), 0] == pytest.approx(1e3 / 24.115, rel=1e-3)


@pytest.mark.parametrize(("voltage", "collector"), [(0.0, 2e18), (0.0, 3e17), (0.4, 3e17), (-0.4, 3e17)])
def test_the_contacts_fermi_levels_differ_by_the_voltage(voltage, collector):
    result = short_transient(
        MICROSCOPIC, ("transient.voltage_V", voltage), ("contacts.collector_doping_cm3", collector)
    )
    bands = read_bands(View(result), -1)
    assert bands.fermi[0] == pytest.approx(86.39371)
    assert bands.fermi[0] - bands.fermi[-1] == pytest.approx(1e3 * voltage, abs=1e-5)
    assert (np.diff(bands.position) >= 0).all()
    if voltage:
        assert (np.sign(voltage) * np.diff(bands.fermi) < 0).all()
    else:
        assert np.ptp(bands.fermi) < 1e-3
    assert np.diff(bands.levels[0]) == pytest.approx([201.16580 - 50.70083, 445.24092 - 201.16580])


def test_a_fermi_level_below_the_band_edge_is_in_the_picture():
    result = short_transient(MICROSCOPIC, ("superlattice.temperature_K", 300), ("contacts.doping_cm3", 1e16))
    bands = read_bands(View(result), -1)
    assert panel(drawn(stored(result)), "energy").get_ylim()[0] < bands.fermi.min() < bands.edge.min() - 90


def test_only_the_microscopic_model_has_a_band_diagram():
    def has_bands(result):
        return any("energy" in axes.get_ylabel() for axes in drawn(stored(result)).axes)

    assert has_bands(short_transient(MICROSCOPIC))
    assert "energy" in short_sweep(MICROSCOPIC).plot(panels="bands").axes[0].get_ylabel()
    assert not has_bands(short_transient())


@pytest.mark.parametrize(
    ("make", "dim", "rows"),
    [
        (short_transient, "time", 0),
        (short_transient, "time", 1),
        (short_sweep, "point", 0),
        (short_continuation, "point", 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_run_that_ended_at_once_is_drawn_and_labelled(cli, make, dim, rows):
    path = stored(cut(cut(make(), dim, rows, "failed"), "bifurcation", 0, "failed"))
    cli("plot", path, "-o", "short.svg")
    assert "result: failed" in Path("short.svg").read_text(encoding="utf-8")
    assert len(cli("export", path).stdout.splitlines()) == rows + 1


def test_a_long_transient_keeps_its_spikes_and_is_never_read_whole(monkeypatch):
    monkeypatch.setattr(view, "_BLOCK_VALUES", 2**15)
    count, result = 400_001, short_transient()
    result = replace(
        result, variables={k: result.variables[k] for k in ("time", "voltage", "current_density", "field")}
    )
    current, field = np.zeros(count), np.zeros((count, 7))
    current[[1234, 333_333]] = 5, -3
    field[::2] = 2  # every nth row alone would show 2, or stripes
    path = stored(result, time=np.arange(count), voltage=np.ones(count), current_density=current, field=field)
    tracemalloc.start()
    figure = drawn(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < field.nbytes / 4
    trace = points(panel(figure, "current density"))
    assert len(trace) < 5000
    assert trace[trace[:, 1] != 0].tolist() == [[1234, 5], [333_333, -3]]
    assert np.abs(panel(figure, "barrier").images[0].get_array() - 1).max() < 0.01


def test_a_result_in_memory_gives_the_picture_of_its_file():
    result = short_continuation()
    in_memory, from_file = result.plot(), drawn(stored(result))
    assert in_memory._repr_png_() == from_file._repr_png_()
    assert in_memory._repr_png_().startswith(b"\x89PNG")


def test_drawing_leaves_the_callers_backend_and_style_alone(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "svg")
    script = f"""
import os, sys, slsim.plots, matplotlib
assert matplotlib.get_backend() == os.environ["MPLBACKEND"]
matplotlib.rcParams["font.size"] = 20
before = dict(dict.items(matplotlib.rcParams))
slsim.plot("{stored(short_sweep())}").savefig("picture.pdf")
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_backend_that_is_not_installed_does_not_matter(cli_process):
    cli_process("plot", stored(short_sweep()), env={"MPLBACKEND": "of_another_environment"})
    assert Path("result.png").read_bytes().startswith(b"\x89PNG")
