"""Measured current-voltage curves, drawn under the computed ones."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path, PurePath
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve, curve_from_arrays, read_curves
from slsim.measured.instrument import as_measured
from slsim.plots.curves import DIRECTIONS
from slsim.plots.style import BLUE, GREY, RED, key, plain
from slsim.plots.view import DENSITY, PIXELS, Array, View
from slsim.results.result import Result
from slsim.studies.iv_sweep.ways import DOWN, UP, WORDS, ways_of

_FAINT = 0.15
_GREYS = ("0.1", "0.45", "0.7")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_SAME_VALUE = 0.05


def read_measured(entries: Sequence[Any], columns: str | None, results: Sequence[Result]) -> list[MeasuredCurve]:
    """Read files or pairs of arrays to draw under these results, which give the area and [measurement]."""
    if entries and not any(result.config.sweep and "current_density" in result for result in results):
        raise InputError("--measured draws under current-voltage curves. Give the result of an iv-sweep or a fit.")
    areas = {result.config.superlattice.area_um2 for result in results} - {None}
    area_um2 = areas.pop() if len(areas) == 1 and not any("superlattice.area_um2" in each for each in results) else None
    config = next((result.config for result in results if result.config.measurement), results[0].config)
    curves = [
        as_measured(curve, config)
        for entry in entries
        for curve in (
            read_curves(Path(entry), columns, area_um2)
            if isinstance(entry, str | os.PathLike)
            else [replace(curve_from_arrays(entry, area_um2), name="measured")]
        )
    ]
    for curve in curves:
        if curve.bare_peak is not None and "current_density" in results[0]:
            curve.check_scale(results[0]["current_density"][...])
    return curves


def draw_measured(axes: Axes, curves: Sequence[MeasuredCurve], view: View, computed: Sequence[Artist]) -> list[Artist]:
    """Draw the curves under the computed ones, whose entries in the legend are given."""
    names, keys = [PurePath(curve.name).name for curve in curves], list[Artist]()
    for curve, name, shades in zip(curves, names, _shades(names, computed), strict=True):
        x, y = curve.voltage, view.converted(curve.current_density, DENSITY)
        label = plain(name if names.count(name) == 1 else curve.name)
        keys += draw_points(axes, x, y, ways_of(x, curve.direction.astype(float)), curve.used, shades, label)
    return keys if len(curves) < 2 else _condensed(keys)


def _shades(names: list[str], computed: Sequence[Artist]) -> list[dict[int, ColorType]]:
    """Give each measured curve the colour of its computed one: by a number in both names, or else by their order."""
    colours = {
        str(each.get_label()): each.get_color() for each in computed if isinstance(each, Line2D) and each.get_gid()
    }
    if len(names) == 1 and set(colours) <= set(DIRECTIONS.values()):
        return [{UP: BLUE, DOWN: RED}]
    found = [[colours[label] for label in matching(name, colours)] for name in names]
    if (
        not any(len(each) == 1 for each in found)
        and len(colours) == len(names)
        and not set(colours) & set(DIRECTIONS.values())
    ):
        found = [[colour] for colour in colours.values()]
    greys = cycle(_GREYS)
    return [dict.fromkeys(WORDS, each[0] if len(each) == 1 else next(greys)) for each in found]


def matching(name: str, labels: Iterable[str]) -> list[str]:
    """Pick the labels of the computed curves whose value is nearest to a number in a measured curve's name.

    A curve of a file with several is named by its value last. A computed one has its value after the first `=`.
    """
    numbers = [float(each) for each in _NUMBER.findall(name.rpartition("=")[2])]
    gaps = [
        (abs(number - value), label)
        for label in labels
        for value in map(float, _NUMBER.findall(label.partition("=")[2])[:1])
        for number in numbers
        if math.isclose(number, value, rel_tol=_SAME_VALUE)
    ]
    return list(dict.fromkeys(label for gap, label in gaps if gap == min(gaps)[0]))


def _condensed(keys: list[Artist]) -> list[Artist]:
    """Name each curve once, and the two ways once."""
    names = {str(each.get_label()).rpartition(", ")[0]: each for each in reversed(keys)}
    rest = [names.pop("")] if "" in names else []
    for name, entry in names.items():
        entry.set_label(name)
    return [*reversed(names.values()), *way_keys("measured"), *rest]


def way_keys(name: str) -> list[Artist]:
    return [key(f"{name}, {WORDS[way]}", **_triangles(way, GREY)) for way in WORDS]


def _triangles(way: int, colour: ColorType) -> dict[str, Any]:
    marker, face = ("^", colour) if way == UP else ("v", "none")
    return {"marker": marker, "markerfacecolor": face, "markeredgewidth": 0.5, "linestyle": ""}


def draw_points(
    axes: Axes, x: Array, y: Array, ways: Array, used: Array, shades: dict[int, ColorType], name: str
) -> list[Artist]:
    """Draw the way up as filled triangles, and the way down as open ones. Points that are left out are faint."""
    keys: list[Artist] = []
    size = 3.5 if x.size < PIXELS / 10 else 2.2
    for way, colour in shades.items():
        style, label = _triangles(way, colour), f"{name}, {WORDS[way]}"
        for chosen, opacity, own_label in ((used, 0.6, label), (~used, _FAINT, "left out")):
            if (leg := chosen & (ways == way)).any():
                (line,) = axes.plot(x[leg], y[leg], color=colour, alpha=opacity, markersize=size, zorder=0.9)
                line.set(rasterized=x.size > PIXELS, label=own_label, **style)
        keys += [key(label, colour, **style)] * bool((ways == way).any())
    return keys + [key("left out", alpha=2 * _FAINT, marker="^", linestyle="")] * (not used.all())
