"""A shard's work and memory are those of its own points, and a bad scan is still refused at once."""

import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from slsim.batch.grid import Grid, Shard
from slsim.batch.journal import frames
from slsim.batch.journal.folder import open_folder
from slsim.batch.journal.record import Record
from slsim.batch.plan import checking
from slsim.batch.shard.run import ScanRequest, ShardRun
from slsim.config import read_document
from tests.batch.scan_tools import write_scan

SCAN = ("scan", "transient", "scan.toml", "-o", "out", "--jobs=1")
SUBMIT = ("submit", "transient", "scan.toml", "-o", "out", "--jobs=1", "--tasks=2", "--dry-run")
IDLE = "--shard=999999998/999999999"  # it has no point
DOPINGS = '"superlattice.doping_cm2" = {{ start = 1e11, stop = 2e11, points = {} }}\n'
VOLTAGES = '"transient.voltage_V" = {{ start = 0.1, stop = 0.5, points = {} }}\n'


@pytest.fixture
def checked(monkeypatch):
    """Lists the configs that are checked. It gives up where a large scan would be checked whole."""
    configs, resolve = [], checking.resolve

    def counting(*given):
        configs.append(given[2])
        assert len(configs) < 200, "too many points are checked"
        return resolve(*given)

    monkeypatch.setattr(checking, "resolve", counting)
    return configs


def request_for(shard):
    return ScanRequest("transient", read_document("scan.toml"), Path("out"), jobs=1, shard=shard)


def prepared(shard):
    return ShardRun(request_for(shard), print)


@pytest.mark.parametrize("axes", [DOPINGS + VOLTAGES, DOPINGS])
def test_a_shard_checks_no_more_in_a_larger_scan(workdir, checked, axes):
    counts = []
    for length in (40, 400):
        write_scan(axes.format(length, length))
        size = length ** axes.count("\n")
        checked.clear()
        assert prepared(Shard(size // 3, size)).summary()["points"] == 1
        counts.append(len(checked))
    assert counts[0] == counts[1] < 15


def test_a_shard_of_a_million_points_takes_less_than_a_byte_for_each(workdir, checked):
    write_scan(DOPINGS.format(1000) + VOLTAGES.format(1000))
    busy, idle = (request_for(Shard(index, 10**7)) for index in (0, 1))
    ShardRun(busy, print)  # for what is imported and kept
    tracemalloc.start()
    try:
        assert ShardRun(busy, print).summary()["points"] == 1
        ShardRun(idle, print).run("", print, print)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_a_resumed_shard_opens_only_its_own_journals_and_checks_only_what_is_left(cli, checked, monkeypatch):
    write_scan(DOPINGS.format(10) + VOLTAGES.format(10))
    cli(*SCAN, IDLE)
    folder = open_folder(Path("out"))
    for shard in (Shard(index, 20) for index in range(20)):
        journal = folder.new_journal(shard, {"slsim_version": "9"})
        for point in folder.scan.grid.chains(shard).ravel()[1:].tolist():
            journal.append(Record(point, "complete"))
        journal.close()
    opened = set()
    monkeypatch.setattr(
        "slsim.batch.journal.file.read_frames", lambda path, keys: opened.add(path) or frames.read_frames(path, keys)
    )
    checked.clear()
    assert prepared(Shard(1, 20)).summary()["counts"]["complete"] == 4
    assert [path.name.rpartition("-")[0] for path in opened] == ["shard-1-of-20"]
    own = [folder.scan.grid.changes(point) for point in folder.scan.grid.chains(Shard(1, 20)).ravel()]
    assert [each for each in own if each in checked] == own[:1]
    assert sum(prepared(Shard(index, 2)).summary()["counts"]["complete"] for index in (0, 1)) == 80


@pytest.mark.parametrize("command", [(*SCAN, IDLE), SCAN, SUBMIT], ids=["shard", "scan", "submit"])
@pytest.mark.parametrize(
    ("axes", "named"),
    [
        ('"superlattice.well_width_nm" = [9.0, -1.0, 10.0]', "well_width_nm"),
        ('"transient.voltage_V" = [0.4, 500.0, 0.5]', "transient.voltage_V=500"),
        ('"transient.initial" = ["uniform", "absent.h5", "domains"]', "absent.h5"),
        ('"contacts.kind" = ["tunneling", "ohmic"]', "conductivity_S_m"),
        ('"transient.voltage_V" = [0.4, 5.0, 1.0]\n"superlattice.wells" = [40, 2, 30]', "superlattice.wells=2"),
    ],
)
def test_bad_input_on_any_axis_of_a_large_scan_is_refused_at_once(cli, checked, command, axes, named):
    write_scan(DOPINGS.format(1000) + axes)
    assert named in cli(*command, status=2).stderr
    assert not Path("out").exists()


def test_a_fault_in_the_interior_stops_a_submission_and_its_own_shard(cli):
    write_scan('"sweep.stop_V" = [0.1, 0.2, 0.3]\n' + DOPINGS.format(12), method="continuation")
    options = "iv-sweep", "scan.toml", "-o", "out", "--jobs=1", "--set=sweep.start_V=0.2"
    assert "12 of 36" in cli("submit", *options, "--tasks=2", "--dry-run", status=2).stderr
    assert "equals start_V" in cli("scan", *options, "--shard=0/2", status=2).stderr
    assert not Path("out").exists()


def test_a_large_scan_tells_a_key_that_acts_only_at_later_points(cli):
    write_scan('"transient.ac_amplitude_V" = [0.0, 0.1]\n"contacts.doping_cm3" = [2e18]\n' + DOPINGS.format(50))
    cli(*SCAN, IDLE, "--set=transient.ac_frequency_MHz=10")
    cli(*SCAN, IDLE, "--set=transient.ac_frequency_MHz=10", "--set=contacts.emitter_doping_cm3=2e18")
    assert "ac_frequency_MHz" in cli(*SCAN, IDLE, "--set=transient.ac_frequency_MHz=20", status=2).stderr


@pytest.mark.parametrize("shape", [(), (7,), (6, 4), (1, 9, 2), (3, 4, 5, 2)])
@pytest.mark.parametrize("count", [1, 2, 6, 7, 30, 1000])
def test_a_shard_has_the_points_that_listing_the_whole_grid_gives_it(shape, count):
    turns, stride = np.zeros(shape, int), 1
    for indices, length in reversed(list(zip(np.indices(shape), shape, strict=True))):
        stride = next(each for each in range(stride, stride + count) if math.gcd(each, count) == 1)
        turns, stride = turns + indices * stride, stride * length
    dealt = np.argsort(np.ravel(turns) % count, kind="stable")
    grid = Grid({f"a.{axis}": tuple(range(length)) for axis, length in enumerate(shape)})
    for index in range(0, count, 1 + count // 40):
        own = dealt[math.ceil(dealt.size * index / count) : math.ceil(dealt.size * (index + 1) / count)]
        assert grid.chains(Shard(index, count)).ravel().tolist() == sorted(own)
