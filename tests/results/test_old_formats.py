"""Files that earlier releases wrote open in this one, and their unfinished runs go on.

If a test here fails, teach slsim to read the old file. Do not make the file again.
"""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray

import slsim
from slsim.plots import draw
from slsim.results.hdf5.provenance import FORMAT_VERSION
from slsim.results.hdf5.store import read_header, read_lazily

HERE = Path(__file__).parent
KINDS = ("transient", "iv-sweep", "continuation")
FINISHED = ("coeffs", *KINDS)


@pytest.fixture(params=range(1, FORMAT_VERSION + 1), ids="format-{}".format, autouse=True)
def version(request, workdir):
    shutil.copytree(HERE / f"format-{request.param}", workdir, dirs_exist_ok=True)
    return request.param


def rerun(cli, path, *options):
    Path("stored.toml").write_text(cli("show", path, "--config").stdout, encoding="utf-8")
    return cli(read_header(Path(path)).command, "stored.toml", *options)


@pytest.mark.parametrize("name", [*FINISHED, "merge", *(f"stopped-{kind}" for kind in KINDS)])
def test_opens(cli, version, name):
    path = f"{name}.h5"
    dataset = xarray.load_dataset(path)
    assert (dataset.format_version, dataset.status) == (version, "stopped" if "stopped" in name else "complete")
    assert "kV/cm" in cli("show", path).stdout
    rows = dataset.run_status.size if name == "merge" else len(dataset.field)
    assert len(cli("export", path).stdout.splitlines()) == 1 + rows
    assert any(axes.has_data() for axes in draw([("old", read_lazily(Path(path)))]).axes)


def test_numbers_keep_their_meaning():
    """The values are those of a separate implementation."""
    coeffs, transient, sweep, curve = (slsim.load_result(f"{name}.h5") for name in FINISHED)
    np.testing.assert_allclose(coeffs["subband_energy"], [50.70083, 201.16580, 445.24092], rtol=1e-6)
    assert transient.summary["period_ns"] == pytest.approx(24.115, rel=1e-3)
    assert (sweep["voltage"][-1], sweep["state"][-1]) == (1.5, "periodic")
    assert sweep["current_density"][-1] == pytest.approx(6.1502, rel=1e-3)
    assert set(curve["bifurcation_kind"]) == {"fold"}
    merged = xarray.load_dataset("merge.h5").sel({"transient.voltage_V": 1.5, "contacts.doping_cm3": 2e18})
    assert merged.period.item() == pytest.approx(24.115, rel=1e-3)


@pytest.mark.parametrize("name", FINISHED)
def test_its_config_is_still_the_same_config(cli, name):
    assert "already finished" in rerun(cli, f"{name}.h5", "-o", f"{name}.h5", "--resume").stderr


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_starts_from_it(kind):
    stored = slsim.load_result(f"{kind}.h5")
    device = stored.config.model_copy(update={"sweep": None, "transient": None})
    drive = {"initial": f"{kind}.h5", "voltage_V": float(stored["voltage"][-1]), "duration_ns": 1e-3, "samples": 2}
    started = slsim.transient(device, {f"transient.{key}": value for key, value in drive.items()})
    np.testing.assert_allclose(started["field"][0], stored["field"][-1], rtol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_resumes(cli, kind):
    path = f"stopped-{kind}.h5"
    partial = slsim.load_result(path)
    assert f"Resuming at {partial.summary['progress']:.0%}" in rerun(cli, path, "-o", path, "--resume").stderr
    rerun(cli, path, "-o", "afresh.h5")
    resumed, afresh = slsim.load_result(path), slsim.load_result("afresh.h5")
    assert 1 < len(partial["field"]) < len(resumed["field"])
    np.testing.assert_array_equal(resumed["field"][: len(partial["field"])], partial["field"])
    # Another release, or another processor, takes other steps.
    name = "bifurcation_voltage" if kind == "continuation" else "field"
    np.testing.assert_allclose(resumed[name], afresh[name], rtol=0, atol=1e-4 * np.abs(afresh[name]).max())


UNFINISHED = ("inside-a-point", "lyapunov", "sine", "resistor", "negative-bias", "microscopic")


@pytest.fixture
def unfinished():
    """Stopped runs with their checkpoints, and a scan's folder with one of two shards done."""
    with tarfile.open("unfinished.tar.xz") as archive:
        archive.extractall(filter="data")


@pytest.mark.usefixtures("unfinished")
@pytest.mark.parametrize("name", UNFINISHED)
def test_every_kind_of_unfinished_run_ends_as_a_fresh_one_does(cli, name):
    path = f"{name}.h5"
    partial = slsim.load_result(path)
    assert "Resuming at" in rerun(cli, path, "-o", path, "--resume").stderr
    rerun(cli, path, "-o", "afresh.h5")
    resumed, afresh = slsim.load_result(path), slsim.load_result("afresh.h5")
    np.testing.assert_array_equal(resumed["field"][: len(partial["field"])], partial["field"])
    assert resumed.variables.keys() == afresh.variables.keys()
    assert resumed.summary.keys() == afresh.summary.keys()
    scale = np.abs(afresh["current_density"]).max()
    np.testing.assert_allclose(resumed["current_density"], afresh["current_density"], rtol=0, atol=1e-4 * scale)
    for key, value in afresh.summary.items():
        if "lyapunov" in key:  # of a periodic orbit, whose exponent is zero
            assert np.abs(resumed.summary[key]).max() < 1e-4
        elif key in ("plateaus", "oscillations"):
            for found, expected in zip(resumed.summary[key], value, strict=True):
                assert found == {
                    name: pytest.approx(each, rel=1e-4) if isinstance(each, float) else each
                    for name, each in expected.items()
                }
        elif not isinstance(value, float):
            assert resumed.summary[key] == value
        elif "error" not in key:
            assert resumed.summary[key] == pytest.approx(value, rel=1e-4), key


@pytest.mark.usefixtures("unfinished")
def test_an_unfinished_scan_goes_on(cli):
    scan = ("scan", "transient", "unfinished-scan/scanned.toml", "-o", "unfinished-scan", "--jobs=1", "--json")
    assert cli(*scan).json["computed"] == 2
    cli("merge", "unfinished-scan", "-o", "finished.h5")
    finished, whole = xarray.load_dataset("finished.h5"), xarray.load_dataset("merge.h5")
    assert finished.state.values.tolist() == whole.state.values.tolist()
    np.testing.assert_allclose(finished.current_mean, whole.current_mean, rtol=1e-4)
