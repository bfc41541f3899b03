"""Scans in which each point starts from the end of the one before, and scans that keep only summaries."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray

import slsim
from slsim.batch.journal.frames import read_frames
from tests.batch.scan_tools import bits, records, write_scan

SCAN = ("scan", "transient", "scan.toml", "-o", "out", "--jobs", 1)
VOLTAGES = [0.5, 0.6, 0.7, 0.6, 0.5]
UP_AND_DOWN = f'"transient.voltage_V" = {{ values = {VOLTAGES}, follow = true }}\n"contacts.doping_cm3" = [1e18, 2e18]'


def merged(cli, status=0):
    cli("merge", "out", status=status)
    return xarray.load_dataset("out/merged.h5")


def cut_after(folder, points):
    """Leave the folder as a kill after so many points would have."""
    (journal,) = Path(folder).glob("*.journal")
    journal.write_bytes(journal.read_bytes()[: list(read_frames(journal, lambda key: key >= 0))[points].offset + 30])


def test_a_chain_is_the_runs_that_start_from_each_other_however_it_is_cut_or_sharded(cli):
    write_scan(UP_AND_DOWN)
    cli(*SCAN)
    data = merged(cli)
    assert data.attrs["scan_follow"] == "transient.voltage_V"
    assert data.state.dims == ("transient.voltage_V", "contacts.doping_cm3")
    assert data["transient.voltage_V"].values.tolist() == VOLTAGES
    before = None
    for place, voltage in enumerate(VOLTAGES):
        before = slsim.transient("scan.toml", {"transient.voltage_V": voltage}, initial=before)
        np.testing.assert_array_equal(data.field[place, 1], before["field"])
    assert data.current_mean[1, 1] > 1.05 * data.current_mean[3, 1]  # hysteresis: 0.6 V on the way up and down

    divided = ("scan", "transient", "scan.toml", "-o", "divided")
    assert cli(*divided, "--shard", "1/2", "--json").json["computed"] == 5
    cut_after("divided", 2)
    assert cli(*divided, "--jobs", 2, "--json").json["computed"] == 8
    cli("merge", "divided")
    assert bits("divided/merged.h5") == bits("out/merged.h5")

    Path("again.toml").write_text(cli("show", "out/merged.h5", "--config").stdout)
    assert cli("scan", "transient", "again.toml", "-o", "out", "--json").json["computed"] == 0
    write_scan(UP_AND_DOWN.replace(f"{{ values = {VOLTAGES}, follow = true }}", "[0.3]"))
    assert "different config" in cli(*SCAN, status=2).stderr


def test_the_sine_goes_on_along_a_chain_also_if_only_summaries_are_kept(cli):
    """Three runs of 2.3 cycles must end where one of 6.9 cycles does."""
    write_scan('"transient.ac_amplitude_V" = { values = [0.1, 0.1, 0.1], follow = true }')
    sine = {"transient.ac_frequency_MHz": 100, "transient.ac_phase_deg": 30, "solver.rtol": 1e-9}
    options = [f"--set={key}={value}" for key, value in (sine | {"transient.duration_ns": 23}).items()]
    cli(*SCAN, *options, "--keep", "summary")
    cut_after("out", 2)
    assert "--keep summary" in cli(*SCAN, *options, status=2).stderr
    remedy = cli("merge", "out", "--json", status=1).json["complete_with"]
    assert cli(*shlex.split(remedy)[1:], "--json").json["computed"] == 1
    data = merged(cli)
    whole = slsim.transient("scan.toml", sine | {"transient.duration_ns": 69, "transient.ac_amplitude_V": 0.1})
    assert data.final_current[2] == pytest.approx(whole.summary["final_current_A_cm2"], rel=1e-6)
    assert not {"field", "time", "current_density"} & set(data.variables)


def test_the_sine_goes_on_from_the_moment_at_which_a_point_has_settled(workdir):
    axis = '"transient.ac_frequency_MHz" = { values = [97.0, 110.0, 120.0], follow = true }'
    sine = {"transient.ac_amplitude_V": 0.05, "transient.until": "settled", "transient.duration_ns": 1e4}
    result = slsim.scan("transient", write_scan(axis), sine)
    last = np.isfinite(result["time"]).sum(axis=1) - 1
    assert np.nanmax(result["time"]) < 1e4
    ends = result["voltage"][[0, 1], last[:2]]
    assert abs(ends - 0.4).min() > 1e-3  # or a sine that starts again would pass too
    np.testing.assert_allclose(result["voltage"][1:, 0], ends, rtol=1e-9)


def test_a_chain_passes_over_a_failed_point_and_waits_for_one_that_timed_out(cli):
    write_scan('"solver.max_steps" = { values = [1000000, 5, 1000000, 5], follow = true }')
    counts = cli(*SCAN, "--point-wall-time", "1e-9", "--json", status=1).json["counts"]
    assert (counts["timed-out"], counts["missing"]) == (1, 3)
    held_up = cli(*SCAN, "--point-wall-time", "1e-9", "--json", status=1)
    assert held_up.json["computed"] == 0
    assert "waits" in held_up.stderr

    assert cli(*SCAN, "--json", status=1).json["computed"] == 4
    data = merged(cli, status=1)
    assert data.run_status.values.tolist() == ["complete", "failed"] * 2
    np.testing.assert_allclose(data.field[2, 0], data.field[0, -1], rtol=1e-12)
    assert ["failed" in text for text in data.run_warnings.values] == [False, False, True, False]
    # The third point has built on the failure of the second.
    assert cli(*SCAN, "--retry-failed", "--json", status=1).json["computed"] == 1
    assert sorted(record.point for record in records("out") if record.status == "failed") == [1, 3, 3]


def test_a_sweep_follows_the_doping_down_without_a_negative_density(cli):
    write_scan('"superlattice.doping_cm2" = { values = [1.5e11, 1.4e11, 3e10], follow = true }')
    high = {"sweep.start_V": 0.6, "sweep.stop_V": 0.7, "sweep.direction": "up"}
    cli("scan", "iv-sweep", "scan.toml", "-o", "out", *(f"--set={key}={value}" for key, value in high.items()))
    data = merged(cli)
    second = slsim.iv_sweep(
        "scan.toml", high | {"superlattice.doping_cm2": 1.4e11}, initial=slsim.iv_sweep("scan.toml", high)
    )
    np.testing.assert_array_equal(data.field[1], second["field"])
    assert data.density.min() >= 0


def test_along_the_number_of_wells_the_profile_is_stretched(cli):
    axis = {"scan.superlattice.wells": {"values": [12, 24], "follow": True}, "transient.voltage_V": 0.9}
    fields = slsim.scan("transient", write_scan(""), axis)["field"]
    # The same voltage across more wells shifts all fields alike.
    shifts = fields[1, 0, ::2] - fields[0, -1, :13]
    assert np.ptp(shifts) < 1e-9 * np.ptp(fields[0, -1, :13])


@pytest.mark.parametrize(
    ("command", "key", "method", "named"),
    [
        ("transient", "transient.initial_wall", "relax", "chooses the start"),
        ("coeffs", "superlattice.well_width_nm", "relax", "coeffs does not start"),
        ("iv-sweep", "superlattice.well_width_nm", "continuation", "continuation does not start"),
    ],
)
def test_what_cannot_be_followed_is_refused(cli, command, key, method, named):
    write_scan(f'"{key}" = {{ values = [9, 10], follow = true }}', method=method)
    assert named in cli("scan", command, "scan.toml", "-o", "out", status=2).stderr
    assert not Path("out").exists()


def test_keeping_only_summaries_changes_no_summary(cli):
    corners = '\n[scan]\n"transient.voltage_V" = [0.2, 1.5]'
    Path("scan.toml").write_text(Path("phase-diagram.toml").read_text().partition("\n[scan]")[0] + corners)
    changes = {"transient.until": "settled", "transient.lyapunov": "true", "transient.lyapunov_count": 2}
    cli(*SCAN, "--keep", "summary", *(f"--set={key}={value}" for key, value in changes.items()))
    data = merged(cli)
    alone = slsim.transient("scan.toml", changes)
    arrays = {name for name, each in data.items() if each.ndim > 1}
    assert arrays == {"section_current", "section_field", "lyapunov_spectrum", "lyapunov_spectrum_error"}
    assert data.section_field[0].isnull().all()  # it is stationary
    np.testing.assert_array_equal(data.section_field[1], alone["section_field"])
    assert data.lyapunov_spectrum[1].values.tolist() == alone.summary["lyapunov_spectrum_per_ns"]
    assert (data.lyapunov_spectrum.units, data.front_velocity.units) == ("1/ns", "wells/ns")
    assert data.lyapunov_error.long_name == "error of the largest Lyapunov exponent"
    assert json.loads(data.run_summary[1].item()) == alone.summary
    assert data.attrs["scan_keep"] == "summary"


def test_dipoles_turn_into_monopoles_without_hysteresis_as_the_manual_says(workdir):
    page = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")
    axes = tomllib.loads(re.findall(r"```toml\n(\[scan\].*?)```", page, re.DOTALL)[0])
    result = slsim.scan("transient", "phase-diagram.toml", axes | {"transient.voltage_V": 1.5}, keep="summary")
    assert result["wave"].tolist() == ["dipole"] * 2 + ["monopole"] * 3 + ["dipole"] * 2
    assert result["frequency"][:4] == pytest.approx([27.6, 34.4, 47.6, 52.5], abs=0.05)
    assert result["frequency"] == pytest.approx(result["frequency"][::-1], rel=1e-6)


def test_each_seed_of_the_noise_gives_the_summary_of_its_single_run(workdir):
    noisy = {"noise.shot": True, "superlattice.area_um2": 100, "transient.duration_ns": 200}
    result = slsim.scan("transient", write_scan('"noise.seed" = [1, 2]'), noisy, jobs=1, keep="summary")
    first, second = map(json.loads, result["run_summary"])
    assert first != second == slsim.transient("scan.toml", noisy | {"noise.seed": 2}).summary
