"""Merging, on folders filled with made-up records."""

import json
import shutil
import tracemalloc
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray

from slsim.batch.grid import Shard
from slsim.batch.journal.folder import Scan, claim_folder
from slsim.batch.journal.record import Record
from slsim.batch.merge.layout import Layout
from slsim.results.result import Variable

WELLS = {"superlattice.wells": [2, 3]}


def fill(axes, records, name="out", version="0.1.0"):
    config = tomli_w.dumps({"scan": axes})
    folder = claim_folder(Path(name), Scan("transient", config, "# original", identity=config))
    with closing(folder.new_journal(Shard(), {"slsim_version": version})) as journal:
        for record in records:
            journal.append(record)


def run(point, wells=2, time=(0.0, 1.0), **summary):
    variables = {
        "time": Variable(("time",), np.array(time), "ns", "time"),
        "well": Variable(("well",), np.arange(1, wells + 1), "1", "well"),
        "density": Variable(("time", "well"), np.full((len(time), wells), point + 1.0), "cm⁻²", "density"),
        "none": Variable(("bifurcation",), np.array([], str), "1", "nothing"),
    }
    return Record(point, "complete", summary=summary, statistics={"steps": 10}, variables=variables)


def merged(cli, status=0):
    cli("merge", "out", "-o", "m.h5", status=status)
    return xarray.load_dataset("m.h5")


def test_arrays_of_different_shapes_are_padded(cli):
    fill(WELLS, [run(1, wells=3), run(0, wells=2)])
    data = merged(cli)
    assert data.density.dims == ("superlattice.wells", "time", "well")
    assert data.well.values.tolist() == [1, 2, 3]
    np.testing.assert_array_equal(data.density.sel(time=1.0), [[1, 1, np.nan], [2, 2, 2]])
    assert (data.attrs["command"], data.attrs["status"]) == ("merge", "complete")
    assert json.loads(data.attrs["statistics"]) == {"steps": 20}


def test_a_coordinate_that_differs_between_points_is_kept_for_each(cli):
    fill(WELLS, [run(0, time=(0.0, 1.0)), run(1, time=(0.0, 2.0, 4.0))])
    data = merged(cli)
    assert data.density.dims == ("superlattice.wells", "time_index", "well")
    np.testing.assert_array_equal(data.time, [[0, 1, np.nan], [0, 2, 4]])


def test_summary_scalars_become_labelled_arrays(cli):
    axes = {"contacts.doping_cm3": [1e17], "model.kind": ["drift", "microscopic"]}
    first = run(0, wave=None, frequency_MHz=None, density_cm2=5.0, levels_meV=[1.0, 2.0])
    fill(axes, [first, run(1, wave="dipole", frequency_MHz=2.5, density_cm2=6.0)])
    data = merged(cli).sel({"contacts.doping_cm3": 1e17})
    assert data.wave.values.tolist() == ["", "dipole"]
    np.testing.assert_array_equal(data.frequency, [np.nan, 2.5])
    assert (data.frequency.units, data["contacts.doping_cm3"].units) == ("MHz", "cm⁻³")
    np.testing.assert_array_equal(data.levels, [[1, 2], [np.nan, np.nan]])
    assert (data.levels.dims, data.levels.units) == (("model.kind", "levels_index"), "meV")
    assert data.summary_density.values.tolist() == [5, 6]
    assert json.loads(data.run_summary.sel({"model.kind": "drift"}).item()) == first.summary
    assert all(each.units and each.long_name for each in data.values())


def test_amperes_do_not_replace_a_current_density(cli):
    fill(WELLS, [run(0, current_mean_A_cm2=4.0), run(1, current_mean_A_cm2=5.0, current_mean_A=5e-6)])
    data = merged(cli)
    assert (data.current_mean.values.tolist(), data.current_mean.units) == ([4, 5], "A/cm²")
    assert (data.current_mean_A.values[1], data.current_mean_A.units) == (5e-6, "A")


def test_missing_and_failed_points_are_named_with_the_command_that_runs_them(cli):
    axes = {"transient.voltage_V": [1.0, 2.0, 3.5]}
    fill(axes, [run(0, state="periodic"), Record(1, "failed", "It blew up.")], name="my scan")
    done = cli("merge", "my scan", "--json", status=1)
    assert "transient.voltage_V=2: failed. It blew up." in done.stderr
    assert "transient.voltage_V=3.5: missing" in done.stderr
    assert done.json["complete_with"] == "slsim scan transient 'my scan/scanned.toml' -o 'my scan' --retry-failed"
    assert done.json["complete_with"] in done.stderr
    data = xarray.load_dataset("my scan/merged.h5")
    assert data.attrs["status"] == "incomplete"
    assert data.run_status.values.tolist() == ["complete", "failed", "missing"]
    assert data.state.values.tolist() == ["periodic", "failed", ""]
    assert np.isnan(data.density[1:]).all()


def test_a_scan_that_failed_everywhere_still_has_the_arrays_of_a_phase_diagram(cli):
    fill(WELLS, [Record(0, "failed", "It blew up."), Record(1, "timed-out", "Slow.")])
    data = merged(cli, status=1)
    assert (data.state.values.tolist(), data.wave.values.tolist()) == (["failed"] * 2, ["none"] * 2)
    assert np.isnan(data.frequency).all()


def test_a_warning_is_given_once_with_a_point_that_has_it(cli):
    fill({"a.b": [1, 2, 3]}, [run(0), *(Record(point, "complete", warnings=("Too hot.",)) for point in (1, 2))])
    assert cli("merge", "out", "--json").json["warnings"] == [
        "Too hot. (First at a.b=2. 2 points have it, each with its own figures in run_warnings.)"
    ]


def test_the_best_record_of_a_point_stands_and_counts_once(cli):
    fill(WELLS, [Record(0, "crashed", "Gone."), run(0), run(0), run(1), Record(1, "timed-out", "Slow.")])
    data = merged(cli)
    assert data.run_message.values.tolist() == ["", ""]
    assert json.loads(data.attrs["statistics"]) == {"steps": 20}


def test_points_of_different_versions_are_pointed_out(cli):
    fill(WELLS, [run(0)], version="0.1.0")
    fill(WELLS, [run(1)], version="0.2.0")
    assert "0.1.0, 0.2.0" in cli("merge", "out").stderr


def test_memory_does_not_grow_with_the_points(cli):
    def peak(points):
        name = f"scan{points}"
        fill({"a.b": list(range(points))}, (run(each, 100, range(500)) for each in range(points)), name)
        tracemalloc.start()
        cli("merge", name)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)  # imports
    assert peak(60) < 1.2 * peak(6)


@pytest.mark.parametrize(
    ("limit", "room"),
    [*(("_BLOCK_POINTS", room) for room in (1, 3, 7, 25, 1000)), ("_BLOCK_VALUES", 4), ("_BLOCK_VALUES", 45)],
)
def test_every_point_lands_in_its_place_however_the_grid_is_cut_into_blocks(cli, monkeypatch, limit, room):
    monkeypatch.setattr(f"slsim.batch.merge.blocks.{limit}", room)
    present = [point for point in np.random.default_rng(0).permutation(60).tolist() if point % 7]
    axes = {"a.a": [0, 1, 2], "a.b": [0, 1, 2, 3], "a.c": [0, 1, 2, 3, 4]}
    fill(axes, (run(point, wells=1 + point % 3, number=point, word=f"w{point}") for point in present))
    data = merged(cli, status=1)
    for point in range(60):
        found = data.isel(dict(zip(axes, np.unravel_index(point, (3, 4, 5)), strict=True)))
        wells = 1 + point % 3 if point in present else 0
        assert found.word == (f"w{point}" if wells else "")
        np.testing.assert_array_equal(found.number, point if wells else np.nan)
        np.testing.assert_array_equal(found.density[1], [point + 1] * wells + [np.nan] * (3 - wells))


def test_long_arrays_among_short_ones_keep_their_values_across_chunks(cli):
    lengths = [1, 700, 1, 1, 300, 1]
    fill({"a.b": list(range(6))}, (run(point, time=np.arange(size) + point) for point, size in enumerate(lengths)))
    data = merged(cli)
    assert data.time.encoding["chunksizes"][1] < 300
    for point, size in enumerate(lengths):
        np.testing.assert_array_equal(data.time[point], [*range(point, point + size), *[np.nan] * (700 - size)])


def test_more_journals_than_may_be_open_at_once(cli, monkeypatch):
    monkeypatch.setattr("slsim.batch.merge.merging._MOST_OPEN_JOURNALS", 2)
    for first in range(3):
        fill({"a.b": list(range(9))}, (run(point, number=point) for point in range(first, 9, 3)))
    assert merged(cli).number.values.tolist() == list(range(9))


def test_a_record_longer_than_the_compressors_window_comes_back_whole(cli):
    words = [np.random.default_rng(seed).bytes(10_000).hex() for seed in (0, 1)]
    fill(WELLS, (run(point, word=word) for point, word in enumerate(words)))
    assert merged(cli).word.values.tolist() == words


def test_what_is_too_much_to_print_is_counted_and_stored(cli, monkeypatch):
    monkeypatch.setattr("slsim.batch.journal.ledger._MOST_NAMED", 22)
    fill(
        {"a.b": list(range(25))},
        (Record(n, "failed", f"Fault {n}.", warnings=(f"Warning {chr(65 + n)}.",)) for n in range(25)),
    )
    done = cli("merge", "out", "--json", status=1)
    assert [each["message"] for each in done.json["not_complete"]] == [f"Fault {n}." for n in range(22)]
    assert (done.json["counts"]["failed"], len(done.json["warnings"])) == (25, 21)
    assert "further warnings" in done.json["warnings"][-1]
    assert "Fault 19.\n  and 5 more" in done.stderr
    last = xarray.load_dataset("out/merged.h5").sel({"a.b": 24})
    assert (last.run_message, last.run_warnings) == ("Fault 24.", "Warning Y.")


def test_neither_repeated_names_nor_padding_take_space(cli):
    """One chaotic point has 256 returns, to which the merged file pads the single returns of all the others."""
    random, points = np.random.default_rng(0), 1000

    def summarised(point):
        returns = random.random((256 if point == 5 else 1, 51))
        section = {"section_field": Variable(("return", "barrier"), returns, "kV/cm", "field on the section")}
        summary = {f"a_long_name_of_figure_{number}_A_cm2": random.random() for number in range(8)}
        return Record(point, "complete", summary=summary, warnings=("A long warning. " * 5,), variables=section)

    fill({"a.b": list(range(points))}, map(summarised, range(points)))
    numbers = 8 * (51 + 8)
    assert next(Path("out").glob("*.journal")).stat().st_size < points * (numbers + 300)
    cli("merge", "out", "-o", "m.h5")
    assert Path("m.h5").stat().st_size < points * (numbers + 1300)
    with xarray.open_dataset("m.h5") as data:
        assert data.section_field[4:7].count(["return", "barrier"]).values.tolist() == [51, 256 * 51, 51]


def test_a_merge_removes_what_a_killed_one_left_and_survives_that_itself(cli, monkeypatch):
    fill(WELLS, [run(0), run(1)])
    Path("out/.merged.h5.0123abcd.tmp").touch()
    flush = Layout.flush

    def let_another_merge_finish(layout):
        monkeypatch.setattr(Layout, "flush", flush)
        cli("merge", "out")
        assert not list(Path("out").glob(".*"))
        flush(layout)

    monkeypatch.setattr(Layout, "flush", let_another_merge_finish)
    cli("merge", "out")
    assert xarray.load_dataset("out/merged.h5").attrs["status"] == "complete"


def test_only_a_merge_of_the_same_scan_is_replaced_without_force(cli):
    fill(WELLS, [run(0), run(1)])
    fill({"a.b": [1]}, [run(0)], name="other")
    cli("merge", "out", "-o", "m.h5")
    cli("merge", "out", "-o", "m.h5")
    assert "different config" in cli("merge", "other", "-o", "m.h5", status=2).stderr
    assert "--force" in cli("merge", "other", "-o", "9-4.toml", status=2).stderr
    cli("merge", "other", "-o", "m.h5", "--force")
    assert "part of the scan" in cli("merge", "out", "-o", "out/scan.json", "--force", status=2).stderr


def test_a_journal_of_another_scan_is_refused(cli):
    fill(WELLS, [run(0)])
    fill({"a.b": [1, 2]}, [run(1)], name="other")
    shutil.copy(next(Path("other").glob("*.journal")), "out")
    assert "another scan" in cli("merge", "out", status=2).stderr


@pytest.mark.parametrize(
    ("manifest", "explanation"),
    [
        (None, "not a folder that `slsim scan` wrote"),
        ('{"format_ver', "truncated"),
        ("[1]", "not slsim's"),
        ('{"format_version": 3}', "newer format"),
    ],
)
def test_a_folder_that_cannot_be_read_is_explained(cli, manifest, explanation):
    Path("out").mkdir()
    if manifest:
        Path("out/scan.json").write_text(manifest)
    assert explanation in cli("merge", "out", status=2).stderr
