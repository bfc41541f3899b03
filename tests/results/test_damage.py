"""A flipped bit in a result file is an error, and other programs still read the file."""

import random
import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest

import slsim
from slsim.results.hdf5.store import check_intact
from tests.results.stored import SMALL


@pytest.fixture(scope="module")
def sweep():
    return slsim.iv_sweep(tomllib.loads(SMALL))


def flip(path, offset, bit=0):
    content = bytearray(Path(path).read_bytes())
    content[offset] ^= 1 << bit
    Path(path).write_bytes(content)


@pytest.mark.parametrize("where", ["field", "current_density", "state", "summary"])
def test_every_reader_notices(cli, sweep, where):
    slsim.save_result(sweep, "sweep.h5")
    known = {"state": b"stationary\0", "summary": b'14, "stationary'}.get(where) or sweep[where][0].tobytes()
    flip("sweep.h5", Path("sweep.h5").read_bytes().index(known) + 1)
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    start = ("transient", "small.toml", "--set=transient.initial=sweep.h5")
    finished = ("iv-sweep", "small.toml", "-o", "sweep.h5", "--resume")
    for arguments in (("show", "sweep.h5"), ("export", "sweep.h5"), ("plot", "sweep.h5"), start, finished):
        refused = cli(*arguments, status=2)
        assert re.search("sweep.h5 is (truncated or )?damaged", refused.stderr)
        assert "fails its checksum" in refused.stderr
        assert not refused.stdout
    with pytest.raises(slsim.InputError, match="damaged"):
        slsim.load_result("sweep.h5")
    if where != "summary":
        assert "wells = 10" in cli("show", "sweep.h5", "--config").stdout


@pytest.mark.parametrize("name", ["field", "state"])
def test_damage_in_the_last_of_many_blocks_is_noticed(workdir, sweep, monkeypatch, name):
    monkeypatch.setattr("slsim.results.hdf5.checksums._CHUNK_VALUES", (4, 4))
    monkeypatch.setattr("slsim.results.hdf5.checksums._BLOCK_VALUES", 5)
    values = sweep[name].copy()
    values.flat[-1], known = {"field": (1.2345, np.float64(1.2345).tobytes()), "state": ("the last", b"the last")}[name]
    variables = sweep.variables | {name: replace(sweep.variables[name], values=values)}
    slsim.save_result(replace(sweep, variables=variables), "sweep.h5")
    check_intact(Path("sweep.h5"))
    flip("sweep.h5", Path("sweep.h5").read_bytes().index(known))
    with pytest.raises(slsim.InputError, match=f"`{name}` fails its checksum"):
        check_intact(Path("sweep.h5"))


def test_no_flipped_bit_changes_a_number(workdir):
    slsim.save_result(slsim.coeffs(tomllib.loads(SMALL), {"coeffs.points": 5}), "good.h5")
    good, chance, noticed = slsim.load_result("good.h5"), random.Random(3), 0
    for offset in chance.sample(range(Path("good.h5").stat().st_size), 40):
        shutil.copy("good.h5", "bad.h5")
        flip("bad.h5", offset, chance.randrange(8))
        try:
            read = slsim.load_result("bad.h5")
        except slsim.InputError:
            noticed += 1
        else:
            np.testing.assert_equal((dict(read), read.summary), (dict(good), good.summary))
    assert noticed > 20


def test_damage_on_which_hdf5_would_hang_is_an_error(cli_process, sweep):
    slsim.save_result(sweep, "sweep.h5")
    content = bytearray(Path("sweep.h5").read_bytes())
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    Path("sweep.h5").write_bytes(content)
    assert "impossible size" in cli_process("show", "sweep.h5", status=2).stderr


def test_runs_and_merged_scans_are_protected_and_open_in_netcdf4(cli):
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    cli("transient", "small.toml", "-o", "run.h5")
    cli("scan", "iv-sweep", "small.toml", "--set=scan.superlattice.wells=[9, 10]", "-o", "scan", "--jobs=1")
    cli("merge", "scan", "-o", "merged.h5")
    for path in ("run.h5", "merged.h5"):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            for name, values in slsim.load_result(path).items():
                if values.size:
                    np.testing.assert_array_equal(file[name][...], values)
                    assert values.dtype.kind == "U" or file[name].filters()["fletcher32"], name
    flip("merged.h5", Path("merged.h5").read_bytes().rindex(b"stationary\0"))
    assert "fails its checksum" in cli("show", "merged.h5", status=2).stderr


def test_an_attribute_may_be_edited_on_purpose(workdir, sweep):
    slsim.save_result(sweep, "sweep.h5")
    with h5py.File("sweep.h5", "r+") as file:
        file.attrs["warnings"] = '["Sample 17 was annealed."]'
    check_intact(Path("sweep.h5"))
    assert slsim.load_result("sweep.h5").warnings == ("Sample 17 was annealed.",)
