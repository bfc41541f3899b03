"""Small results, real or made up, and ways to read a figure back."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import slsim
from slsim.cli.app import run
from slsim.plots import draw
from slsim.results.lazy import read_lazily
from slsim.results.store import write_result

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


def stored(result, name="result.h5", **arrays):
    """Write the result, with some of its arrays replaced."""
    changed = {key: replace(result.variables[key], values=np.asarray(values)) for key, values in arrays.items()}
    write_result(Path(name), replace(result, variables=result.variables | changed))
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


def drawn(*paths):
    return draw({f"{path.stem} {number}": read_lazily(path) for number, path in enumerate(paths)})


def panel(figure, ylabel):
    return next(axes for axes in figure.axes if ylabel in axes.get_ylabel())


def legend_labels(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def points(axes, **properties):
    """[point, x or y] of the lines that have these properties, without their gaps."""
    lines = [line for line in axes.lines if all(getattr(line, f"get_{k}")() == v for k, v in properties.items())]
    xy = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in lines)])
    return xy[np.isfinite(xy).all(axis=1)]
