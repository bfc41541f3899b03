"""Measured current-voltage curves, drawn under the computed ones."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path, PurePath
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve, curve_from_arrays, read_curves
from slsim.measured.instrument import as_measured
from slsim.plots.layout import ComputedCurve
from slsim.plots.matching import matches
from slsim.plots.style import BLUE, GREY, RED, key, plain
from slsim.plots.view import DENSITY, PIXELS, Array, View
from slsim.results.result import Result
from slsim.studies.iv_sweep.ways import DOWN, UP, WORDS, ways_of

_FAINT = 0.15
_GREYS = ("0.1", "0.45", "0.7")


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


def draw_measured(
    axes: Axes, curves: Sequence[MeasuredCurve], view: View, computed: Sequence[ComputedCurve]
) -> list[Artist]:
    """Draw each curve under its computed one, in its colour and behind its resistor."""
    names, keys, greys = [PurePath(curve.name).name for curve in curves], list[Artist](), cycle(_GREYS)
    for curve, name, partner in zip(curves, names, _partners(names, computed), strict=True):
        if len(curves) == 1 and computed[0].colour is None:
            shades: dict[int, ColorType] = {UP: BLUE, DOWN: RED}
        else:
            shades = dict.fromkeys(WORDS, partner.colour if partner and partner.colour else next(greys))
        resistances = {each.resistance for each in ([partner] if partner else computed)}
        if len(resistances) > 1:
            raise InputError(
                f"the computed curves have different resistors, so the voltage across the device in {name} is unknown. "
                "Give one measured curve for each, in their order, or put the value into its name, as in 50ohm.csv."
            )
        y = view.converted(curve.current_density, DENSITY)
        x, ways = curve.voltage - resistances.pop() * y, ways_of(curve.voltage, curve.direction.astype(float))
        keys += draw_points(axes, x, y, ways, curve.used, shades, plain(name if names.count(name) == 1 else curve.name))
    return keys if len(curves) < 2 else _condensed(keys)


def _partners(names: list[str], computed: Sequence[ComputedCurve]) -> Sequence[ComputedCurve | None]:
    """Give each measured curve its computed one: by the numbers in its name, or else by their order."""
    places = matches(names, [each.settings for each in computed])
    if set(places) == {None} and len(names) == len(computed):
        return computed
    return [None if place is None else computed[place] for place in places]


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
        if (ways == way).any():
            keys.append(key(label, colour, **style))
    return keys if used.all() else [*keys, key("left out", alpha=2 * _FAINT, marker="^", linestyle="")]
