from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from slsim.batch.journal.file import JournalReader, JournalWriter
from slsim.batch.journal.frames import FrameWriter, read_frames
from slsim.batch.journal.record import Handover, Record
from slsim.errors import InputError
from slsim.results.result import Variable

FRAMES = [(0, b"first"), (7, b""), (3, b"the third frame")]


@pytest.fixture
def journal(tmp_path):
    with closing(FrameWriter(tmp_path / "a.journal")) as writer:
        for frame in FRAMES:
            writer.append(*frame)
    return tmp_path / "a.journal"


def read(path):
    return [(frame.key, frame.data) for frame in read_frames(path, lambda key: True)]


@pytest.mark.parametrize("tail", [b"", bytes(100)], ids=["cut", "zeros after a power cut"])
def test_a_journal_cut_at_any_byte_gives_the_frames_before_the_cut(journal, tail):
    whole, counts = journal.read_bytes(), []
    for length in range(len(whole) + 1):
        journal.write_bytes(whole[:length] + tail)
        frames = read(journal)
        assert frames == FRAMES[: len(frames)]
        counts.append(len(frames))
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 2, 3}


def test_no_flipped_bit_gives_a_wrong_frame(journal):
    whole = journal.read_bytes()
    for position in range(whole.index(b"\n") + 1, len(whole)):
        journal.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        assert set(read(journal)) < set(FRAMES)


def test_damaged_data_costs_only_its_own_frame(journal):
    journal.write_bytes(journal.read_bytes().replace(b"first", b"worst"))
    assert read(journal) == FRAMES[1:]


def test_a_journal_is_never_written_twice(journal):
    with pytest.raises(FileExistsError):
        FrameWriter(journal)


def test_a_newer_journal_is_explained(journal):
    journal.write_bytes(journal.read_bytes().replace(b"journal 2", b"journal 3"))
    with pytest.raises(InputError, match="newer format"):
        read(journal)


def write_records(path, records):
    with closing(JournalWriter(path, "identity", {})) as writer:
        for record in records:
            writer.append(record)


def read_records(path):
    return [record for _, record in JournalReader(path, "identity").records()]


@pytest.mark.parametrize("padding", [0, 100])
def test_a_record_comes_back_as_it_was(tmp_path, padding):
    arrays = {
        "field": np.arange(6.0).reshape(2, 3).T,
        "state": np.array(["periodic", "µ\n"]),
        "padded": np.full(padding, np.nan),
        "none": np.empty((0, 3)),
        "stable": np.array([True, False]),
    }
    variables = {name: Variable(("a", "b")[: each.ndim], each, "cm⁻²", name) for name, each in arrays.items()}
    record = Record(5, "complete", summary={"x": 0.1 + 0.2, "y": None}, warnings=("a\nb",), variables=variables)
    write_records(tmp_path / "a", [replace(record, handover=Handover(np.arange(3.0), 12.5))])
    (decoded,) = read_records(tmp_path / "a")
    assert (decoded.handover.field.tolist(), decoded.handover.phase_deg) == ([0, 1, 2], 12.5)
    assert list(decoded.variables) == list(arrays)
    assert (decoded.point, decoded.summary, decoded.warnings) == (5, record.summary, record.warnings)
    for name, each in decoded.variables.items():
        assert (each.dims, each.units) == (variables[name].dims, "cm⁻²")
        np.testing.assert_array_equal(each.values, arrays[name], strict=True)


def test_a_damaged_template_costs_only_the_records_of_its_kind(tmp_path):
    path = tmp_path / "a"
    write_records(path, [Record(point, "complete", summary={["even", "odd"][point % 2]: 1}) for point in range(4)])
    path.write_bytes(path.read_bytes().replace(b'"even"', b'"oven"'))
    assert [record.point for record in read_records(path)] == [1, 3]


@pytest.mark.parametrize(("interval_s", "syncs"), [(0.0, 4), (1e9, 2)])
def test_frames_reach_the_disk_at_intervals_and_at_the_end(tmp_path, monkeypatch, interval_s, syncs):
    synced = []
    monkeypatch.setattr("slsim.batch.journal.frames._SYNC_INTERVAL_S", interval_s)
    monkeypatch.setattr("os.fsync", synced.append)
    writer = FrameWriter(tmp_path / "journal")
    for key in range(3):
        writer.append(key, b"data")
    writer.close()
    assert len(synced) == syncs
    assert [frame.key for frame in read_frames(tmp_path / "journal", lambda key: True)] == [0, 1, 2]
