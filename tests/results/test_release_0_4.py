"""The unfinished runs that release 0.4.0 wrote go on in this one. Never write their archive again."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import slsim
from slsim.results.corrections import corrections
from tests.results.stored import resumed_and_afresh

PULSES = "lost the charge"


@pytest.fixture(autouse=True)
def unfinished(workdir):
    """Runs that were stopped on their way, and a scan of six sweeps that was cut off in the middle of a record."""
    with tarfile.open(Path(__file__).parent / "release-0.4.0" / "unfinished.tar.xz") as archive:
        archive.extractall(filter="data")


@pytest.mark.parametrize("name", ["relaxed", "coarse", "slow", "oscillating", "continuation"])
def test_a_stopped_sweep_ends_as_a_fresh_one_does(cli, name):
    """`coarse` has warned of a step, `oscillating` is quasi-static, and `continuation` has found missing branches."""
    resumed, afresh = resumed_and_afresh(cli, name)
    np.testing.assert_allclose(resumed["current_density"], afresh["current_density"], rtol=1e-4)
    assert [each[:30] for each in resumed.warnings[:-1]] == [each[:30] for each in afresh.warnings]


def test_a_noisy_run_through_zero_goes_on_and_says_what_its_first_part_lost(cli):
    resumed, afresh = resumed_and_afresh(cli, "noise")
    np.testing.assert_allclose(resumed["current_density"][-10:], afresh["current_density"][-10:], rtol=1e-3)
    assert PULSES in "".join(resumed.warnings)


def test_a_scan_goes_on(cli):
    scan = ("scan", "iv-sweep", "scan/scanned.toml", "--jobs=1", "--json", "-o")
    assert 0 < cli(*scan, "scan").json["computed"] < cli(*scan, "afresh").json["computed"] == 6
    for folder in ("scan", "afresh"):
        cli("merge", folder, "-o", f"{folder}.h5")
    resumed, afresh = (slsim.load_result(f"{folder}.h5")["current_density"] for folder in ("scan", "afresh"))
    np.testing.assert_allclose(resumed, afresh, rtol=1e-5)


@pytest.mark.parametrize(
    ("config", "is_touched"),
    [
        ("transient = {voltage_V = 0.01, ac_amplitude_V = 0.1}", True),
        ("transient = {voltage_V = -0.2, ac_amplitude_V = 0.1}", False),
        ("transient.ac_amplitude_V = 0.1\n[scan]\n'transient.voltage_V' = [0.05, 1.0]", True),
        ("transient.current_A_cm2 = 1.0", False),
        ("transient.waveform_ns_V = [[0, 1], [1, 1], [1, 2]]", False),
        ("transient.waveform_ns_V = [[0, 1], [1, 1], [1, 2]]\nnoise.shot = true", True),
        ("sweep.stop_V = -1", False),
    ],
)
def test_only_results_with_pulses_are_warned_of(config, is_touched):
    assert (PULSES in "".join(corrections(["0.4.0"], config, stored_share=1.0))) == is_touched
    assert corrections(["0.5.0"], config, stored_share=1.0) == ()
