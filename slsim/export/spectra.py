"""The spectra of a result as one CSV table, with a row for each frequency of each."""

import csv
from pathlib import Path
from typing import TextIO

import numpy as np

from slsim.errors import InputError
from slsim.export.csv_table import as_text
from slsim.key_units import with_unit
from slsim.results.hdf5.store import read_lazily

_FREQUENCY = "spectrum_frequency"
_OF_POINTS = ("voltage", "device_voltage", "direction")


def export_spectra(path: Path, stream: TextIO) -> None:
    """The first columns say which run of a scan and which point of a sweep a spectrum belongs to."""
    result = read_lazily(path)
    variables, writer = result.variables, csv.writer(stream, lineterminator="\n")
    names = [_FREQUENCY, *(name for name in variables if name == "power_spectrum" or "spectral_density" in name)]
    if len(names) == 1 or not result[names[1]].shape[len(result.axes)]:
        raise InputError(
            f"{path} has no spectrum. Only oscillating or noisy runs have one, and no scan with --keep summary."
        )
    of_points = [name for name in _OF_POINTS if name in result and "oscillation_point" in result]
    headings = [with_unit(name, variables[name].units) for name in of_points + names]
    writer.writerow([*result.axes, *(["point"] if of_points else []), *headings])
    axes = [
        [as_text(each) if isinstance(each, str) else each for each in result[key][...].tolist()] for key in result.axes
    ]
    for place in np.ndindex(result[names[1]].shape[:-1]):
        run = place[: len(axes)]
        first = [values[index] for values, index in zip(axes, run, strict=True)]
        if of_points:
            if not (points := np.flatnonzero(result["point"][...] == result["oscillation_point"][place])).size:
                continue
            first += [
                int(result["point"][int(points[0])]),
                *(result[name][(*run, int(points[0]))].item() for name in of_points),
            ]
        table = np.column_stack([result[name][place if len(result[name].shape) > 1 else ...] for name in names])
        writer.writerows([*first, *row] for row in table[np.isfinite(table[:, 1:]).any(axis=1)].tolist())
