"""Writes one small file of each kind into format-N/, which test_old_formats.py then opens for ever.

    python tests/results/make_format_files.py

Run it when the format gets a new number. The files of a format that has been released are never made again.
"""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

from slsim.cli.app import run
from slsim.results.hdf5.provenance import FORMAT_VERSION
from tests.runs.interrupting import small_pieces, stopping_past

HERE = Path(__file__).resolve().parent
SHORT_LATTICE = ("superlattice.wells=6", "sweep.stop_V=0.5", "sweep.step_V=0.05", "transient.voltage_V=0.3")
CONTINUATION = (*SHORT_LATTICE, "sweep.method=continuation")
FINISHED = {
    "coeffs": ("coeffs", "9-4.toml", "coeffs.points=41"),
    "transient": ("transient", "13.3-2.7.toml", "transient.samples=11"),
    "iv-sweep": ("iv-sweep", "13.3-2.7.toml", "sweep.stop_V=1.5", "sweep.step_V=0.75", "sweep.direction=up"),
    "continuation": ("iv-sweep", "9-4.toml", *CONTINUATION, "sweep.stop_V=0.2"),
}
STOPPED = {
    "transient": ("transient", "9-4.toml", *SHORT_LATTICE, "transient.duration_ns=20", "transient.samples=41"),
    "iv-sweep": ("iv-sweep", "9-4.toml", *SHORT_LATTICE),
    "continuation": ("iv-sweep", "9-4.toml", *CONTINUATION),
}


def slsim(*arguments, status=0):
    if (returned := run([*arguments, "--quiet"])) != status:
        raise SystemExit(f"slsim {' '.join(arguments)} ended with status {returned}")


def study(output, command, config, *changes, status=0):
    slsim(command, config, *(f"--set={change}" for change in changes), "-o", output, status=status)


def write_files():
    for name, arguments in FINISHED.items():
        study(f"{name}.h5", *arguments)
    with small_pieces(), stopping_past(0.2):
        for name, arguments in STOPPED.items():
            study(f"stopped-{name}.h5", *arguments, status=75)
    axes = ("scan.transient.voltage_V=[0.5, 1.5]", "scan.contacts.doping_cm3=[1e18, 2e18]")
    changes = [f"--set={change}" for change in (*axes, "transient.samples=3")]
    slsim("scan", "transient", "13.3-2.7.toml", *changes, "-o", "scan", "--jobs=1")
    slsim("merge", "scan", "-o", "merge.h5")


def main():
    target = HERE / f"format-{FORMAT_VERSION}"
    target.mkdir(exist_ok=True)
    for name in [name for name in os.environ if name.endswith(("JOB_ID", "JOBID"))]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), patch("platform.node", lambda: "example"):
        shutil.copytree(HERE.parents[1] / "configs", scratch, dirs_exist_ok=True)
        write_files()
        for made in Path().glob("*.h5*"):
            if made.is_dir():
                shutil.rmtree(target / made, ignore_errors=True)
            shutil.move(made, target / made)


if __name__ == "__main__":
    main()
