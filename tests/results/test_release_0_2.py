"""The unfinished runs that release 0.2.0 wrote go on in this one. Never write their archive again."""

import tarfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray

import slsim
from slsim.results.corrections import corrections
from slsim.results.hdf5 import provenance
from tests.results.stored import SMALL, resumed_and_afresh
from tests.runs.interrupting import stopping_past

WARM, TRACE = "Fermi level of 0 K", "after sample 16,384"


@pytest.fixture(autouse=True)
def unfinished(workdir):
    """Runs that were stopped halfway, and a followed scan that was cut off after seven of its ten points."""
    with tarfile.open(Path(__file__).parent / "release-0.2.0" / "unfinished.tar.xz") as archive:
        archive.extractall(filter="data")


@pytest.mark.parametrize("name", ["noise", "noise-sine", "exponents", "sweep"])
def test_a_stopped_run_ends_as_a_fresh_one_does(cli, name):
    resumed, afresh = resumed_and_afresh(cli, name)
    np.testing.assert_allclose(resumed["current_density"], afresh["current_density"], rtol=1e-3)
    for key in ("current_mean_A_cm2", "period_ns", "lyapunov_spectrum_per_ns", "periodic_points"):
        if key in afresh.summary:
            assert resumed.summary[key] == pytest.approx(afresh.summary[key], rel=1e-3, abs=1e-5), key


def test_a_followed_scan_goes_on_in_the_middle_of_its_chain(cli):
    scan = ("scan", "transient", "followed-scan/scanned.toml", "--jobs=1", "--json", "-o")
    for folder, computed, warned in (("followed-scan", 3, 1), ("afresh", 10, 0)):
        finished = cli(*scan, folder)
        assert (finished.json["computed"], finished.stderr.count(WARM)) == (computed, warned)
        assert cli("merge", folder, "-o", f"{folder}.h5").stderr.count(WARM) == warned
        assert cli("show", f"{folder}.h5").stdout.count(WARM) == warned
    resumed, afresh = (xarray.load_dataset(f"{folder}.h5") for folder in ("followed-scan", "afresh"))
    cold = {"superlattice.temperature_K": 0.0}
    np.testing.assert_allclose(resumed.final_current.sel(cold), afresh.final_current.sel(cold), rtol=1e-4)
    assert (resumed.run_status == "complete").all()


def test_a_run_with_warm_contacts_goes_on_and_says_what_changed(cli):
    Path("stored.toml").write_text(cli("show", "warm.h5", "--config").stdout, encoding="utf-8")
    resume = ("transient", "stored.toml", "-o", "warm.h5", "--resume")
    with stopping_past(0.0):
        assert cli(*resume, status=75).stderr.count(WARM) == 1
    for said in ("Resuming at", "already finished"):
        messages = cli(*resume).stderr
        assert said in messages
        assert messages.count(WARM) == 1
    assert WARM not in "".join(slsim.load_result("noise.h5").warnings)


def test_every_use_of_a_result_that_an_old_release_got_wrong_warns(cli, monkeypatch):
    noisy = {"noise.shot": True, "superlattice.area_um2": 1e4, "transient.duration_ns": 0.1}
    result = slsim.transient(tomllib.loads(SMALL), noisy)
    long = slsim.load_config(result.config, "transient", {"transient.samples": 16_385})
    with monkeypatch.context() as patch:
        patch.setattr(provenance, "__version__", "0.2.0")
        slsim.save_result(replace(result, config=long), "long.h5")
        slsim.save_result(replace(result, config=long, status="stopped", summary={"progress": 0.9}), "part.h5")
    Path("stored.toml").write_text(cli("show", "long.h5", "--config").stdout, encoding="utf-8")
    assert TRACE in cli("show", "long.h5").stdout
    assert TRACE in cli("export", "long.h5").stderr
    assert TRACE in cli("transient", "stored.toml", "-o", "long.h5", "--resume").stderr
    assert TRACE in "".join(slsim.transient(result.config, initial="long.h5").warnings)
    slsim.save_result(slsim.load_result("long.h5"), "copy.h5")
    assert "".join(slsim.load_result("copy.h5").warnings).count(TRACE) == 1
    assert TRACE not in cli("show", "part.h5").stdout


@pytest.mark.parametrize(
    ("release", "config", "faults"),
    [
        ("0.1.0", "superlattice.temperature_K = 4", [WARM]),
        ("0.10.0", "superlattice.temperature_K = 4", []),
        ("0.2.0", "superlattice.temperature_K = 0", []),
        ("0.2.0", "superlattice.temperature_K = 4\ncontacts.kind = 'ohmic'", []),
        ("0.2.0", "[scan]\n'superlattice.temperature_K' = [0, 4]\n'contacts.kind' = ['ohmic', 'tunneling']", [WARM]),
        ("0.2.0", "noise.voltage_rms_V = 0.1\ntransient.samples = 16385", [TRACE]),
        ("0.2.0", "noise.shot = true\ntransient.samples = 16384", []),
        ("0.2.0", "transient.samples = 16385", []),
    ],
)
def test_only_what_a_fault_touched_is_warned_of(release, config, faults):
    said = "".join(corrections([release], config, stored_share=1.0))
    assert [fault for fault in (WARM, TRACE) if fault in said] == faults
