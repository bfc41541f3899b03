"""slsim as users get it: from a wheel or a git URL, and run in another folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from slsim.results.hdf5.store import read_header

ROOT = Path(__file__).parents[2]


def output_of(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.strip()


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_installed_package_runs_an_example_and_is_not_written_to(tmp_path, source):
    if source == "wheel":
        output_of(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
        commit = None
    elif (ROOT / ".git").exists():
        commit = output_of("git", "-C", ROOT, "rev-parse", "HEAD")
        requirement = f"git+{ROOT.as_uri()}@{commit}"
    else:
        pytest.skip("not a git checkout")
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    output_of(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, requirement)
    elsewhere.mkdir()
    options = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert output_of(sys.executable, "-c", "import slsim; print(slsim.__file__)", **options).startswith(str(site))
    output_of(site / "bin" / "slsim", "init", "9-4", **options)
    output_of(site / "bin" / "slsim", "coeffs", "9-4.toml", **options)
    header = read_header(elsewhere / "9-4.coeffs.h5")
    assert (header.status, header.attributes.get("git_commit")) == ("complete", commit)
    assert (site / "slsim" / "py.typed").exists()
    if source == "wheel":  # its code is the checkout's, so the compile cache fits
        options["env"]["PYTHONDONTWRITEBYTECODE"] = "1"
        installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}
        output_of(site / "bin" / "slsim", "transient", "9-4.toml", **options)
        assert {path: path.stat().st_mtime_ns for path in site.rglob("*")} == installed
