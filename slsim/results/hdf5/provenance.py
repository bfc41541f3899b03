"""Where a result came from: the root attributes that every stored file has."""

import json
import os
import platform
from datetime import UTC, datetime
from pathlib import Path

import h5py

from slsim.installed import installed_version
from slsim.version import __version__

FORMAT_VERSION = 1

PROVENANCE_NAMES = (
    "format_version",
    "slsim_version",
    "created",
    "config_original",
    "command_line",
    "git_commit",
    "libraries",
    "host",
    "job_id",
    "wall_time_s",
)
"""The root attributes that tell how a file was made. A result that is loaded and saved again gets new ones."""

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py", "pydantic")
_JOB_ID_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")
_PACKAGE = Path(__file__).resolve().parents[2]


def provenance(
    command: str,
    config: str,
    config_hash: str,
    status: str,
    *,
    config_original: str | None = None,
    command_line: str | None = None,
    wall_time_s: float | None = None,
) -> dict[str, str | int | float]:
    """Give the root attributes that say what was run, and where. `config` is TOML. What is not known is left out."""
    attributes: dict[str, str | int | float | None] = {
        "format_version": FORMAT_VERSION,
        "slsim_version": __version__,
        "command": command,
        "status": status,
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "config": config,
        "config_hash": config_hash,
        "config_original": config_original,
        "command_line": command_line,
        "git_commit": git_commit(_PACKAGE),
        "libraries": json.dumps(_library_versions()),
        "host": platform.node(),
        "job_id": next((os.environ[name] for name in _JOB_ID_VARIABLES if name in os.environ), None),
        "wall_time_s": wall_time_s,
    }
    return {name: value for name, value in attributes.items() if value is not None}


def git_commit(package: Path) -> str | None:
    """Find the commit that slsim was installed from or is checked out at. It reads files, since git is slow to run."""
    root = package.parent
    try:
        if (package / "examples").is_dir():  # installed, perhaps inside somebody else's repository
            origin = json.loads((root / f"slsim-{__version__}.dist-info" / "direct_url.json").read_bytes())
            return str(origin["vcs_info"]["commit_id"])
        return _checked_out_commit(root / ".git")
    except (OSError, ValueError, KeyError):
        return None


def _checked_out_commit(git: Path) -> str:
    shared = git
    if git.is_file():  # a worktree or a submodule
        git = shared = git.parent / git.read_text().removeprefix("gitdir:").strip()
        if (git / "commondir").exists():
            shared = git / (git / "commondir").read_text().strip()
    head = (git / "HEAD").read_text().strip()
    if not head.startswith("ref: "):
        return head
    branch = head.removeprefix("ref: ")
    if (shared / branch).exists():
        return (shared / branch).read_text().strip()
    packed = (line.partition(" ") for line in (shared / "packed-refs").read_text().splitlines())
    return {name: commit for commit, _, name in packed}[branch]


def _library_versions() -> dict[str, str]:
    versions = {name: installed_version(name) for name in _LIBRARIES}
    return {"python": platform.python_version(), **versions, "hdf5": h5py.version.hdf5_version}
