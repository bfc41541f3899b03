"""Machine code is run only if no other user could have written it."""

import os

import pytest

from slsim.native import cache
from slsim.native.library import Library

NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture(params=["SLSIM_CACHE_DIR", "XDG_CACHE_HOME"])
def folder(request, tmp_path, monkeypatch):
    """A cache that holds the entry "code"."""
    path = tmp_path / "slsim"
    monkeypatch.delenv("SLSIM_CACHE_DIR")
    monkeypatch.setenv(request.param, str(path if request.param == "SLSIM_CACHE_DIR" else tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    umask = os.umask(0)
    try:
        cache.write("code", b"ours")
    finally:
        os.umask(umask)
    assert cache.read("code") == b"ours"
    return path


@pytest.mark.parametrize(
    "expose",
    [lambda path: path.chmod(0o777), pytest.param(lambda path: os.chown(path, NOBODY, -1), marks=as_root)],
    ids=["writable by all", "another user's"],
)
@pytest.mark.parametrize("name", ["", "code"], ids=["folder", "file"])
def test_exposed_code_is_not_read(folder, expose, name):
    expose(folder / name)
    assert cache.read("code") is None


def test_a_folder_that_a_group_shares_serves_a_users_own_files(folder):
    folder.chmod(0o2775)
    assert cache.read("code") == b"ours"


def one() -> float:
    return 1.0


def test_an_exposed_folder_is_named_and_left_alone(folder):
    folder.chmod(0o1777)
    cache.write("more", b"ours")
    assert [path.name for path in folder.iterdir()] == ["code"]

    def stop_at(note):
        raise InterruptedError(note)

    with pytest.raises(InterruptedError, match=f"{folder} is not used.*SLSIM_CACHE_DIR"):
        Library({"one": one}, "one", stop_at).wait()
