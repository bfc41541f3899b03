"""The figures of a merged scan that are taken over its seeds, such as a mean switching time."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from slsim.batch.grid import Grid
from slsim.config.schema.keys import SEED_KEYS
from slsim.results.hdf5.writing import write_variables
from slsim.results.quantities import Report
from slsim.results.result import Variable


def add_seed_figures(file: h5py.File, grid: Grid, report: Report) -> tuple[dict[str, Any], list[str]]:
    """Write them as datasets that are the same for every seed. Give those that are one number, and any warnings."""
    seeds = [number for number, key in enumerate(grid.axes) if key in SEED_KEYS]
    others = [size for number, size in enumerate(grid.shape) if number not in seeds]

    def read(name: str) -> NDArray[Any]:
        values = file[name][...] if name in file else np.full(grid.shape, np.nan)
        return np.moveaxis(values, seeds, range(-len(seeds), 0)).reshape(*others, -1)

    found, summary = report.over_seeds(read) if seeds else {}, {}
    for figure in (each for each in report.seed_figures if each.name in found):
        values = np.asarray(found[figure.name])
        spread = np.broadcast_to(np.expand_dims(values, tuple(seeds)), grid.shape).astype(float)
        write_variables(file, {figure.name: Variable(tuple(grid.axes), spread, figure.units, figure.long_name)})
        if values.size == 1:
            summary[figure.key] = values.item() if np.isfinite(values) else None
    return summary, found.get("warnings", [])
