"""Current-voltage curves, over the bifurcation diagram, the exponents and the frequencies of their oscillations."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.bifurcations import EXPONENT, SECTION, draw_zero
from slsim.plots.curves import (
    DIRECTIONS,
    draw_bifurcations,
    draw_continued,
    draw_leg,
    draw_leg_exponents,
    draw_leg_frequency,
    draw_leg_sections,
    is_continued,
    ways,
)
from slsim.plots.layers import LAYERS_HEIGHT_IN, draw_layers, unequal_layers
from slsim.plots.style import BLUE, GREY, IV_PANEL, RED, PanelRow, colours, key, legend, plain, say, share_x, stacked
from slsim.plots.view import View
from slsim.studies.reported import CURRENT, FREQUENCY, VOLTAGE

_DETAILS = {"section": (SECTION, 2.0), "exponent": (EXPONENT, 1.3), "frequency": (FREQUENCY.axis, 1.4)}
"""The panels that can stand beneath the curves, with their labels and their heights in inches."""


def picture(views: Sequence[View]) -> Figure:
    tests = (_has_sections, _has_exponents, _has_frequencies)
    names = [name for name, test in zip(_DETAILS, tests, strict=True) if any(map(test, views))]
    band_row, layers = _band_row(views[0]) if len(views) == 1 else None, unequal_layers(views)
    rows = [PanelRow(2.8 if len(names) > 1 else 3.7), *(PanelRow(_DETAILS[name][1]) for name in names)]
    figure, grid = stacked(
        rows + [PanelRow(2.8)] * (band_row is not None) + [PanelRow(LAYERS_HEIGHT_IN, len(layers))] * bool(layers)
    )
    along = [axes for (axes,) in grid[: len(rows)]]
    share_x(along)
    along[-1].set_xlabel(VOLTAGE.axis)
    details = dict(zip(names, along[1:], strict=True))
    legend(figure, draw_curves(along[0], views, details))
    for name, axes in details.items():
        axes.set_ylabel(_DETAILS[name][0])
    if "exponent" in details:
        draw_zero(details["exponent"])
    if band_row is not None:
        draw_bands(grid[len(rows)][0], views[0], band_row)
    draw_layers(grid[-1], views)
    figure.align_ylabels(along)
    return figure


def draw_curves(axes: Axes, views: Sequence[View], details: Mapping[str, Axes] | None = None) -> list[Artist]:
    """Draw I-V curves and return the legend's entries. Colour tells the results apart, or a lone sweep's directions."""
    sections, exponents, frequencies = map((details or {}).get, _DETAILS)
    continued = sum(map(is_continued, views))
    lone = continued <= 1 and len(views) - continued <= 1
    names: list[Artist] = []
    keys: list[Artist] = []
    for view, colour in zip(views, colours(len(views)), strict=True):
        if not lone:
            names.append(key(plain(view.label), colour))
        if is_continued(view):
            keys += draw_continued(axes, view, "black" if lone else colour)
            if frequencies is not None and _has_frequencies(view):
                hopf = np.where(view["bifurcation_frequency"] > 0, view["bifurcation_frequency"], np.nan)
                draw_bifurcations(frequencies, view, view["bifurcation_voltage"], hopf)
            continue
        for direction in (each for each in DIRECTIONS if each in ways(view)):
            shade = (BLUE if direction > 0 else RED) if lone else colour
            # Over a continued curve, lines would hide it and pass for its branches.
            line = "" if continued else "-" if lone or direction > 0 else ":"
            keys += draw_leg(axes, view, direction, shade, line)
            if lone or line:
                names.append(
                    key(DIRECTIONS[direction], shade if lone else GREY, linestyle=line, marker="" if line else ".")
                )
            if sections is not None:
                draw_leg_sections(sections, view, direction, shade)
            if exponents is not None:
                keys += draw_leg_exponents(exponents, view, direction, shade)
            if frequencies is not None:
                draw_leg_frequency(frequencies, view, direction, shade)
    if not any(np.isfinite(view["current_density"]).any() for view in views):
        say(axes, "no point has a current")
    axes.set(ylabel=CURRENT.axis, label=IV_PANEL)
    return sorted(names, key=lambda name: name.get_label() in DIRECTIONS.values()) + keys


def _has_sections(view: View) -> bool:
    return "section_current" in view and view.shape("section_current")[0] > 0


def _has_exponents(view: View) -> bool:
    return "lyapunov" in view and bool(np.isfinite(view["lyapunov"]).any())


def _has_frequencies(view: View) -> bool:
    name = "bifurcation_frequency" if is_continued(view) else "frequency"
    return name in view and bool((view[name] > 0).any())


def _band_row(view: View) -> int | None:
    """Choose the point for the band diagram: the one of the highest bias that did not fail."""
    if not has_bands(view):
        return None
    bias = np.where(np.isfinite(view["emitter_drop"]), np.abs(view["voltage"]), -1)
    return int(bias.argmax()) if (bias >= 0).any() else None
