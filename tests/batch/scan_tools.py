"""Small scans, and ways to look at their folders, files and processes."""

import time
from pathlib import Path

import h5py

from slsim.batch.journal.folder import open_folder

DEVICE = """
[superlattice]
wells = 12
well_width_nm = 9.0
barrier_width_nm = 4.0
doping_cm2 = 1.5e11
broadening_meV = 8.0

[sweep]
stop_V = 0.3
step_V = 0.1
method = "{method}"

[transient]
voltage_V = 0.4
duration_ns = 600.0
samples = 21
"""

# The drive comes first, so that the order of work is not the order of the file.
AXES = '"transient.voltage_V" = [0.3, 0.9, 0.5]\n"contacts.doping_cm3" = [1e18, 2e18]'


def write_scan(axes=AXES, name="scan.toml", method="relax"):
    Path(name).write_text(f"{DEVICE.format(method=method)}\n[scan]\n{axes}\n")
    return name


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def records(folder):
    return list(open_folder(Path(folder)).records()) if Path(folder, "scan.json").exists() else []


def bits(path):
    """Every array of a file, so that == compares bit for bit."""
    with h5py.File(path) as file:
        arrays = {name: dataset[...] for name, dataset in file.items()}
    return {
        name: (each.shape, each.tolist() if each.dtype == object else each.tobytes()) for name, each in arrays.items()
    }


def workers_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def process_state(pid):
    """The kernel's letter: T if it is paused, and Z if it has ended."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def is_running(pid):
    return process_state(pid) != "Z"
