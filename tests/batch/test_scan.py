"""Scans that run to their end."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray

import slsim
from slsim.batch.shard.run import ScanRequest, ShardRun
from slsim.config import read_document, to_toml
from tests.batch.scan_tools import AXES, bits, records, write_scan

SCAN = ("scan", "transient", "scan.toml", "-o", "out")


def test_results_do_not_depend_on_the_division_and_nothing_is_done_twice(cli):
    write_scan()
    assert cli("scan", "transient", "scan.toml", "-o", "whole", "--jobs", 1, "--json").json["computed"] == 6
    cli("merge", "whole", "-o", "whole.h5")

    assert cli(*SCAN, "--shard", "2/3", "--jobs", 1, "--json").json["computed"] == 2
    remedy = cli("merge", "out", "--json", status=1).json["complete_with"]
    assert cli(*shlex.split(remedy)[1:], "--jobs", 2, "--json").json["computed"] == 4
    files = sorted(Path("out").iterdir())
    Path("scan.toml").write_text("# Only a comment is new.\n" + Path("scan.toml").read_text())
    assert cli(*SCAN, "--shard", "0/2", "--json").json["computed"] == 0
    assert cli(*SCAN, "--quiet").stdout == ""
    assert sorted(Path("out").iterdir()) == files
    assert len(list(Path("out").glob("*.journal"))) == 2
    cli("merge", "out", "-o", "divided.h5")
    assert bits("divided.h5") == bits("whole.h5")

    Path("again.toml").write_text(cli("show", "whole.h5", "--config").stdout)
    assert cli("scan", "transient", "again.toml", "-o", "out", "--json").json["computed"] == 0

    point = {"transient.voltage_V": 0.5, "contacts.doping_cm3": 1e18}
    alone, scanned = slsim.transient("scan.toml", point), xarray.load_dataset("whole.h5").sel(point)
    for name in ("time", "current_density", "field", "density"):
        np.testing.assert_array_equal(scanned[name], alone[name])
    assert (scanned.state, scanned.current_mean) == (alone.summary["state"], alone.summary["current_mean_A_cm2"])


@pytest.mark.parametrize(
    ("command", "run", "method"),
    [
        ("iv-sweep", slsim.iv_sweep, "relax"),
        ("iv-sweep", slsim.iv_sweep, "continuation"),
        ("coeffs", slsim.coeffs, "relax"),
    ],
    ids=["relax", "continuation", "coeffs"],
)
def test_a_point_is_a_whole_run_of_its_command(cli, command, run, method):
    write_scan(method=method)
    assert "transient.voltage_V" in cli("scan", command, "scan.toml", "-o", "out", "--jobs", 1).stderr
    cli("merge", "out", "-o", "m.h5")
    point = {"contacts.doping_cm3": 2e18}
    scanned = xarray.load_dataset("m.h5").sel(point)
    for name, variable in run("scan.toml", point).variables.items():
        np.testing.assert_array_equal(scanned[name][tuple(map(slice, variable.values.shape))], variable.values)
        assert scanned[name].units == variable.units


def test_the_example_has_all_three_regions(cli):
    corners = ('"contacts.doping_cm3" = [1e16, 2e18]', '"transient.voltage_V" = [0.2, 1.5]')
    device = Path("phase-diagram.toml").read_text().partition("\n[scan]")[0]
    Path("scan.toml").write_text("\n".join([device, "[scan]", *corners]))
    cli(*SCAN, "--jobs", 1)
    cli("merge", "out")
    data = xarray.load_dataset("out/merged.h5")
    assert data.state.values.tolist() == [["stationary", "periodic"]] * 2
    assert data.wave.values.tolist() == [["none", "dipole"], ["none", "monopole"]]


def test_the_folders_own_config_goes_on_only_unchanged(cli):
    write_scan()
    cli(*SCAN, "--shard", "99/100")
    task = ("out/scanned.toml", "-o", "out", "--shard", "99/100")
    cli("scan", "transient", *task)
    assert "different config" in cli("scan", "transient", *task, "--set", "superlattice.wells=13", status=2).stderr
    assert "different config" in cli("scan", "coeffs", *task, status=2).stderr


def test_a_folder_from_before_a_key_existed_is_recognised(cli, monkeypatch):
    write_scan()
    with monkeypatch.context() as earlier:
        earlier.setattr(
            "slsim.batch.plan.planning.to_toml", lambda *given: to_toml(*given).replace("lyapunov = false\n", "")
        )
        cli(*SCAN, "--shard", "99/100")
    assert "lyapunov" not in Path("out/scanned.toml").read_text()
    cli(*SCAN, "--shard", "99/100")


def test_a_folder_with_the_hash_of_an_earlier_release_is_recognised_even_without_its_manifest(cli, monkeypatch):
    write_scan()
    of_release_0_4 = "a302a48d2e86053a01fb121ff1916a4e33b788b5554e1c70775f514f9b4335f6"
    with monkeypatch.context() as earlier:
        earlier.setattr(
            "slsim.batch.plan.planning.replace", lambda scan, identity: replace(scan, identity=of_release_0_4)
        )
        cli(*SCAN, "--shard", "0/3")
    assert cli(*SCAN, "--shard", "1/3", "--json").json["computed"] == 2
    Path("out/scan.json").unlink()
    cli(*SCAN, "--set", "superlattice.wells=13", status=2)
    assert cli(*SCAN, "--json").json["computed"] == 2
    cli("merge", "out")


def test_scans_are_the_same_if_their_points_are(cli):
    write_scan()
    cli(*SCAN, "--shard", "99/100")
    cli(*SCAN, "--shard", "99/100", "--set", "coeffs.points=7", "--set", "circuit.series_resistance_ohm=0")
    assert "solver.rtol" in cli(*SCAN, "--shard", "99/100", "--set", "solver.rtol=1e-4", status=2).stderr


@pytest.mark.parametrize(
    ("axis", "named"),
    [
        ('"superlattice.well_width_nm" = [9.0, -1.0]', "well_width_nm"),
        ('"transient.voltage_V" = [0.4, 500.0]', "transient.voltage_V=500"),
        ('"transient.initial" = ["uniform", "absent.h5"]', "absent.h5"),
        ('"sweep.stop_V" = [1.0, 2.0]', "transient"),
        ("", "[scan]"),
    ],
)
def test_one_bad_point_stops_a_scan_before_anything_is_written(cli, axis, named):
    write_scan(axis)
    assert named in cli(*SCAN, status=2).stderr
    assert not Path("out").exists()


def test_a_folder_of_another_config_is_refused(cli):
    write_scan()
    cli(*SCAN, "--shard", "99/100")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "superlattice.wells" in cli(*SCAN, "--set", "superlattice.wells=13", status=2).stderr
    assert "`transient`" in cli("scan", "coeffs", "scan.toml", "-o", "out", status=2).stderr
    write_scan(AXES.replace("0.9", "0.8"))
    assert "voltage_V" in cli(*SCAN, status=2).stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    assert "is a file" in cli("scan", "transient", "scan.toml", "-o", "9-4.toml", status=2).stderr


def test_a_scan_from_a_stored_field_goes_on_from_any_folder_but_not_from_another_field(cli, monkeypatch):
    write_scan()
    cli("transient", "scan.toml", "-o", "start.h5")
    cli(*SCAN, "--set", "transient.initial=start.h5", "--shard", "99/100")
    monkeypatch.chdir("out")
    again = ("scan", "transient", "scanned.toml", "-o", ".", "--shard", "99/100")
    cli(*again)
    cli("transient", "../scan.toml", "-o", "../start.h5", "--set", "transient.voltage_V=0.2", "--force")
    assert "initial field" in cli(*again, status=2).stderr


def test_a_failed_point_is_recorded_and_run_again_only_on_request(cli):
    write_scan('"solver.max_steps" = [5, 1000000]')
    first = cli(*SCAN, "--jobs", 1, "--json", status=1).json
    assert (first["counts"]["failed"], first["counts"]["complete"]) == (1, 1)
    assert "max_steps" in first["not_complete"][0]["message"]
    assert cli(*SCAN, "--json", status=1).json["computed"] == 0
    assert cli(*SCAN, "--retry-failed", "--json", status=1).json["computed"] == 1


def test_a_point_past_its_budget_is_recorded_and_run_again_only_with_more_time(cli):
    write_scan('"transient.voltage_V" = [0.3, 0.4]')
    hurried = (*SCAN, "--jobs", 1, "--point-wall-time", "1e-9", "--json")
    assert cli(*hurried, status=1).json["counts"]["timed-out"] == 2
    assert cli(*hurried, status=1).json["computed"] == 0
    assert cli(*SCAN, "--jobs", 1, "--point-wall-time", "1h", "--json").json["computed"] == 2
    assert sorted(record.status for record in records("out")) == ["complete"] * 2 + ["timed-out"] * 2


def test_a_seed_and_a_single_layer_are_axes_like_any_other(cli):
    write_scan('"disorder.seed" = [1, 2]\n"layers.well_width_nm.5" = [9.5, 10.0]')
    changes = {"disorder.doping_percent": 5.0, "layers.well_width_nm.7": 8.5, "transient.duration_ns": 5.0}
    cli(*SCAN, "--jobs", 1, *(f"--set={key}={value}" for key, value in changes.items()))
    cli("merge", "out")
    data = xarray.load_dataset("out/merged.h5")
    layer = data["layers.well_width_nm.5"]
    assert (layer.units, layer.long_name) == ("nm", "width of well 5")
    point = {"disorder.seed": 2, "layers.well_width_nm.5": 10.0}
    np.testing.assert_array_equal(data.field.sel(point), slsim.transient("scan.toml", changes | point)["field"])
    assert data.well_width.sel(point).values[3:7].tolist() == [9, 10, 9, 8.5]
    assert np.unique(data.final_current).size == 4


def test_checking_on_workers_finds_the_same_as_checking_alone(cli, monkeypatch):
    write_scan('"superlattice.broadening_meV" = [[8, 8], [8, 8, 8]]\n"transient.initial_point" = [0, 1, 2]')
    cli("transient", "scan.toml", "-o", "start.h5", "--set=transient.duration_ns=1")
    planning = (*SCAN, "--set=transient.initial=start.h5", "--shard=99/100")
    cli(*planning, "--jobs=1")
    monkeypatch.setattr("slsim.batch.plan.checking._TRIAL_S", 0.0)
    monkeypatch.setattr("slsim.batch.plan.checking._WORTH_WORKERS_S", 0.0)
    monkeypatch.setattr("slsim.batch.plan.checking._MOST_WORKERS", 2)
    monkeypatch.setattr("slsim.batch.plan.checking._PIECES_PER_WORKER", 1)
    cli(*planning, "--jobs=3")  # another identity would be refused
    refusal = cli(*planning, "--jobs=2", "--set=scan.transient.initial_point=[0, 1, 99]", status=2).stderr
    assert "2 of 6 points" in refusal


def test_of_many_bad_points_all_are_counted_and_the_first_are_explained(cli):
    write_scan(f'"sweep.step_V" = {[-0.01 * number for number in range(1, 8)]}')
    refusal = cli("scan", "iv-sweep", "scan.toml", "-o", "out", status=2).stderr
    assert "7 of 7 points" in refusal
    assert refusal.count("wrong sign") == 5


def test_points_that_are_sent_ahead_give_what_each_gives_alone(workdir, monkeypatch):
    monkeypatch.setattr("slsim.batch.shard.pool._BACKLOG_SHARE", 0.5)
    monkeypatch.setattr("slsim.batch.shard.pool._BACKLOG_S", 1e3)
    monkeypatch.setattr("slsim.batch.grid._LARGEST_GROUP", 3)
    voltages, brief = [0.1 * number for number in range(1, 9)], {"transient.duration_ns": 0.1}
    merged = slsim.scan("transient", write_scan(f'"transient.voltage_V" = {voltages}'), brief, jobs=1)
    for voltage, fields in zip(voltages, merged["field"], strict=True):
        alone = slsim.transient("scan.toml", brief | {"transient.voltage_V": voltage})
        np.testing.assert_array_equal(fields, alone["field"])


def test_a_file_that_changes_while_a_scan_runs_gives_no_result(cli):
    write_scan('"transient.voltage_V" = [0.3]')
    start = ("transient", "scan.toml", "-o", "start.h5", "--force")
    cli(*start)
    request = ScanRequest("transient", read_document("scan.toml", ["transient.initial=start.h5"]), Path("out"))
    run = ShardRun(request, print)
    cli(*start, "--set=transient.voltage_V=0.2")
    run.run("", print, lambda share: None)
    (point,) = run.summary()["not_complete"]
    assert "transient.initial has changed" in point["message"]
