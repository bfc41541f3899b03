"""The compile cache where many processes share it, where it is damaged, and where the home cannot be written."""

import os
import shutil
from pathlib import Path

from slsim.native import cache
from tests.results.stored import assert_same_numbers
from tests.runs.interrupting import PRELOADED

SHORT = ("transient", "13.3-2.7.toml", "--set=transient.duration_ns=10", "--set=transient.samples=11")
PROCESSES = 16


def machine_code(writer):
    return bytes([writer]) * (200_000 + writer)


def write_and_read(folder, writer, start):
    os.environ["SLSIM_CACHE_DIR"] = str(folder)
    start.wait()
    for _ in range(10):
        cache.write("model.bin", machine_code(writer))
        code = cache.read("model.bin")
        assert code == machine_code(code[0])


def test_sixteen_processes_on_an_empty_cache_always_find_a_whole_entry(tmp_path):
    folder, start = tmp_path / "not" / "there", PRELOADED.Barrier(PROCESSES)
    processes = [PRELOADED.Process(target=write_and_read, args=(folder, n, start)) for n in range(PROCESSES)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * PROCESSES
    assert [path.name for path in folder.iterdir()] == ["model.bin"]


def test_damaged_entries_are_never_run(tmp_path, monkeypatch):
    monkeypatch.setenv("SLSIM_CACHE_DIR", str(tmp_path))
    cache.write("other.bin", machine_code(2))
    cache.write("model.bin", machine_code(1))
    whole, other = (tmp_path / "model.bin").read_bytes(), (tmp_path / "other.bin").read_bytes()
    assert cache.read("model.bin") == machine_code(1)
    for damaged in (b"", whole[:-1], whole[:-1] + b"\0", bytes(len(whole)), other):
        (tmp_path / "model.bin").write_bytes(damaged)
        assert cache.read("model.bin") is None


def test_damaged_cache_heals_without_a_writable_home(cli, cli_process, workdir):
    cli(*SHORT, "-o", "whole.h5")
    fallback = workdir / f"slsim-cache-{os.getuid()}"
    shutil.copytree(os.environ["SLSIM_CACHE_DIR"], fallback, ignore=shutil.ignore_patterns(".*"))
    fallback.chmod(0o700)
    for entry in fallback.glob("drift-diffusion-*"):
        entry.write_bytes(entry.read_bytes()[:-100] + bytes(100 * [255]))
    Path("home").touch()  # nothing can be made inside a file, not even by root
    env = {"SLSIM_CACHE_DIR": "", "XDG_CACHE_HOME": "", "HOME": str(workdir / "home"), "TMPDIR": str(workdir)}
    assert "Compiling the code" in cli_process(*SHORT, "-o", "first.h5", env=env).stderr
    assert "Compiling" not in cli_process(*SHORT, "-o", "second.h5", env=env).stderr
    assert_same_numbers("first.h5", "whole.h5")
    assert_same_numbers("second.h5", "whole.h5")
