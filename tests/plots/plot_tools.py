"""Small results, real or made up, and ways to read a figure back."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import slsim
from slsim.batch.merge.labels import axis_variable
from slsim.cli.app import run
from slsim.plots import Wishes, draw
from slsim.plots.regimes import REGIMES
from slsim.results.hdf5.store import read_lazily, write_result
from slsim.results.result import Variable

CONFIGS = Path(__file__).parents[2] / "configs"
SHORT = (("superlattice.wells", 6), ("transient.voltage_V", 0.4), ("transient.samples", 41))
_SCANNED = """
superlattice = { wells = 6, well_width_nm = 9, barrier_width_nm = 4, doping_cm2 = 1.5e11, broadening_meV = 4 }
transient = { voltage_V = 0.4, duration_ns = 600, samples = 5 }
sweep = { stop_V = 0.4, step_V = 0.1 }
"""


@cache
def computed(study, *changes, device="9-4"):
    return study(CONFIGS / f"{device}.toml", dict(changes))


def short_transient(*changes):
    return computed(slsim.transient, *SHORT, *changes)


def short_sweep(*changes):
    return computed(slsim.iv_sweep, *SHORT, ("sweep.stop_V", 0.4), ("sweep.step_V", 0.1), *changes)


def short_continuation():
    return short_sweep(("sweep.method", "continuation"))


def with_arrays(result, **arrays):
    changed = {key: replace(result.variables[key], values=np.asarray(values)) for key, values in arrays.items()}
    return replace(result, variables=result.variables | changed)


def stored(result, name="result.h5", **arrays):
    """Write the result, with some of its arrays replaced."""
    write_result(Path(name), with_arrays(result, **arrays))
    return Path(name)


def cut(result, dim, count, status):
    """As if the run had ended after so many rows."""
    variables = {
        name: replace(each, values=each.values[:count]) if each.dims[0] == dim else each
        for name, each in result.variables.items()
    }
    return replace(result, variables=variables, status=status)


def merged(command, axes, *options, name="scan"):
    """A scan of a short 9-4, in the current folder."""
    Path(f"{name}.toml").write_text(f"{_SCANNED}\n[scan]\n{axes}\n", encoding="utf-8")
    run(["scan", command, f"{name}.toml", "-o", name, "--jobs", "1", "--quiet", *options])
    run(["merge", name, "-o", f"{name}.h5"])
    return Path(f"{name}.h5")


def drawn(*paths, **wishes):
    return draw([(f"{path.stem} {number}", read_lazily(path)) for number, path in enumerate(paths)], Wishes(**wishes))


def panel(figure, ylabel):
    return next(axes for axes in figure.axes if ylabel in axes.get_ylabel())


def legend_labels(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def regimes(axes):
    """[y, x] of the words that a phase diagram shows."""
    return np.array(list(REGIMES))[np.asarray(axes.collections[0].get_array())].tolist()


def band(axes, number):
    """[x, lowest or highest] of a filled band, by rising x."""
    corners = np.vstack([path.vertices for path in axes.collections[number].get_paths()])
    return np.array([[pick(corners[corners[:, 0] == x, 1]) for pick in (min, max)] for x in np.unique(corners[:, 0])])


def made_up_scan(axes, changes=None, follow=None, **datasets):
    """A merged scan of transients with the given datasets, whose first dimensions are the axes."""
    shape = tuple(map(len, axes.values()))
    variables = {key: axis_variable(key, tuple(values)) for key, values in axes.items()}
    for name, values in ({"run_status": "complete", "state": "periodic", "wave": "monopole"} | datasets).items():
        values = np.asarray(values) if np.ndim(values) else np.full(shape, values)
        variables[name] = Variable((*axes, *[f"{name}_index"] * (values.ndim > len(axes))), values, "1", name)
    attributes = {"scan_command": "transient", "scan_axes": json.dumps(list(axes)), "scan_follow": follow}
    config = slsim.load_config(CONFIGS / "9-4.toml", "transient", changes)
    return slsim.Result("merge", config, variables, {}, attributes=attributes)


def points(axes, **properties):
    """[point, x or y] of the lines that have these properties, without their gaps."""
    lines = [line for line in axes.lines if all(getattr(line, f"get_{k}")() == v for k, v in properties.items())]
    xy = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in lines)])
    return xy[np.isfinite(xy).all(axis=1)]
