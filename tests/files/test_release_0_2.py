"""The unfinished runs that release 0.2.0 wrote go on in this one. Never write their archive again."""

import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray

import slsim


@pytest.fixture(autouse=True)
def unfinished(workdir):
    """Runs that were stopped halfway, and a followed scan that was cut off after seven of its ten points."""
    with tarfile.open(Path(__file__).parent / "release-0.2.0" / "unfinished.tar.xz") as archive:
        archive.extractall(filter="data")


def resumed_and_afresh(cli, name):
    path = f"{name}.h5"
    partial = slsim.load_result(path)
    Path("stored.toml").write_text(cli("show", path, "--config").stdout, encoding="utf-8")
    assert "Resuming at" in cli(partial.command, "stored.toml", "-o", path, "--resume").stderr
    cli(partial.command, "stored.toml", "-o", "afresh.h5")
    resumed, afresh = slsim.load_result(path), slsim.load_result("afresh.h5")
    np.testing.assert_array_equal(resumed["field"][: len(partial["field"])], partial["field"])
    assert (resumed.variables.keys(), resumed.summary.keys()) == (afresh.variables.keys(), afresh.summary.keys())
    return resumed, afresh


@pytest.mark.parametrize("name", ["noise", "noise-sine", "exponents", "sweep"])
def test_a_stopped_run_ends_as_a_fresh_one_does(cli, name):
    resumed, afresh = resumed_and_afresh(cli, name)
    np.testing.assert_allclose(resumed["current_density"], afresh["current_density"], rtol=1e-3)
    for key in ("current_mean_A_cm2", "period_ns", "lyapunov_spectrum_per_ns", "periodic_points"):
        if key in afresh.summary:
            assert resumed.summary[key] == pytest.approx(afresh.summary[key], rel=1e-3, abs=1e-5), key


def test_a_followed_scan_goes_on_in_the_middle_of_its_chain(cli):
    scan = ("scan", "transient", "followed-scan/scanned.toml", "--jobs=1", "--json", "-o")
    assert cli(*scan, "followed-scan").json["computed"] == 3
    assert cli(*scan, "afresh").json["computed"] == 10
    for folder in ("followed-scan", "afresh"):
        cli("merge", folder, "-o", f"{folder}.h5")
    resumed, afresh = (xarray.load_dataset(f"{folder}.h5") for folder in ("followed-scan", "afresh"))
    cold = {"superlattice.temperature_K": 0.0}
    np.testing.assert_allclose(resumed.final_current.sel(cold), afresh.final_current.sel(cold), rtol=1e-4)
    assert (resumed.run_status == "complete").all()
