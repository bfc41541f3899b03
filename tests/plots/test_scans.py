"""Pictures and tables of merged scans put each run at its own place."""

import csv
import io
import shutil
from contextlib import chdir

import h5py
import numpy as np
import pytest

from tests.plots.plot_tools import drawn, legend_labels, merged, panel, points, regimes

VOLTAGES, DOPINGS, FORMS = [0.5, 0.3, 0.4], [1e18, 1e16, 1e17, 1e19], ["published", "bardeen"]
CUBE = f'"transient.voltage_V" = {VOLTAGES}\n"model.tunneling" = {FORMS}\n"contacts.doping_cm3" = {DOPINGS}'


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    with chdir(folder):
        merged("transient", CUBE, name="cube")
        merged("iv-sweep", '"sweep.stop_V" = [0.4, 0.2]', name="sweeps")
        merged("coeffs", '"contacts.doping_cm3" = [2e18, 2e17]\n"superlattice.wells" = [5]', name="line")
        merged(
            "coeffs", '"contacts.doping_cm3" = [2e18, 2e17]\n"superlattice.broadening_meV" = [4, 5]', "--shard", "0/2"
        )
    return folder


def table(cli, path):
    return list(csv.DictReader(io.StringIO(cli("export", path).stdout)))


@pytest.mark.slow
def test_three_axes_give_a_sorted_phase_diagram_for_each_word(scans, workdir):
    path = shutil.copy(scans / "cube.h5", workdir)
    with h5py.File(path, "r+") as file:
        del file.attrs["checksums"]  # of the texts that are changed here
        file["motion"][...], file["wave"][...] = "stationary", "none"
        file["motion"][0, 1, 1], file["wave"][0, 1, 1] = "periodic", "dipole"  # 0.5 V, bardeen, 1e16
        file["run_status"][1, 0, 3] = "timed-out"  # 0.3 V, published, 1e19
    figure = drawn(workdir / "cube.h5")
    published, bardeen = figure.axes
    assert [axes.get_title() for axes in figure.axes] == [f"form of tunneling = {form}" for form in FORMS]
    assert (bardeen.get_xlabel(), bardeen.get_xscale(), bardeen.get_yscale()) == ("voltage (V)", "linear", "log")
    assert np.argwhere(np.array(regimes(bardeen)) != "stationary").tolist() == [[0, 2]]
    assert (regimes(bardeen)[0][2], regimes(published)[3][0]) == ("dipole", "failed")
    corners = bardeen.collections[0].get_coordinates()
    assert corners[0, :, 0].tolist() == pytest.approx([0.25, 0.35, 0.45, 0.55])
    assert np.log10(corners[:, 0, 1]).tolist() == pytest.approx([15.5, 16.5, 17.5, 18.5, 19.5])
    assert set(legend_labels(figure)) == {"stationary", "dipole", "failed"}


def test_one_varying_axis_gives_lines(scans):
    figure = drawn(scans / "line.h5")
    assert regimes(figure.axes[0]) == [["dipole", "monopole"]]
    assert points(panel(figure, "crossing"))[0] == pytest.approx([2e17, 22.0], rel=1e-3)
    assert points(panel(figure, "first peak"))[:, 1] == pytest.approx([31.480, 31.480], rel=1e-4)
    assert len(panel(drawn(scans / "line.h5", scans / "line.h5"), "crossing").lines) == 2


def test_missing_runs_are_shown_as_missing(scans, cli):
    figure = drawn(scans / "scan.h5")
    assert np.sum(np.array(regimes(figure.axes[0])) == "missing") == 2
    assert "incomplete" in figure.get_suptitle()
    cli("plot", scans / "scan.h5", "-o", "map.png")
    assert "one at a time" in cli("plot", scans / "scan.h5", scans / "cube.h5", "-o", "map.png", status=2).stderr


def test_sweeps_of_different_lengths_share_a_phase_diagram(scans):
    curves, up, down = drawn(scans / "sweeps.h5", panels=["current", "regimes"]).axes
    assert regimes(up) == regimes(down) == [["stationary"] * 3 + ["missing"] * 2, ["stationary"] * 5]
    assert len(points(curves, linestyle="-")) == 3 + 5


def test_a_scan_is_exported_with_a_row_for_each_run(scans, cli):
    rows = table(cli, scans / "cube.h5")
    with h5py.File(scans / "cube.h5") as file:
        currents = file["final_current"][...]
    assert len(rows) == currents.size
    for row in rows:
        voltage, doping = float(row["transient.voltage_V"]), float(row["contacts.doping_cm3"])
        place = VOLTAGES.index(voltage), FORMS.index(row["model.tunneling"]), DOPINGS.index(doping)
        assert float(row["final_current_A_cm2"]) == currents[place]


def test_a_scan_of_sweeps_is_exported_with_a_row_for_each_point(scans, cli):
    rows = [row for row in table(cli, scans / "sweeps.h5") if row["sweep.stop_V"] == "0.2" and row["state"]]
    assert [float(row["voltage_V"]) for row in rows] == [0, 0.1, 0.2, 0.2, 0.1, 0]


def test_text_in_a_table_stays_text(scans, workdir, cli):
    path = shutil.copy(scans / "line.h5", workdir)
    with h5py.File(path, "r+") as file:
        del file.attrs["checksums"]  # of the texts that are changed here
        file["run_message"][:, 0] = ["=1+1", 'a, "b"\r\nc µ']
    assert [row["run_message"] for row in table(cli, path)] == ["'=1+1", 'a, "b" c µ']
