"""Current-voltage curves, over the frequencies of their oscillations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.curves import (
    DIRECTIONS,
    draw_bifurcations,
    draw_continued,
    draw_leg,
    draw_leg_frequency,
    is_continued,
)
from slsim.plots.style import (
    BLUE,
    CURRENT,
    FREQUENCY,
    GREY,
    IV_PANEL,
    RED,
    VOLTAGE,
    colours,
    key,
    legend,
    new_figure,
    plain,
    say,
)
from slsim.plots.view import View


def sweep_figure(views: Sequence[View]) -> Figure:
    oscillates = any(_has_frequencies(view) for view in views)
    band_row = _band_row(views[0]) if len(views) == 1 else None
    heights = [3.8] + [1.4] * oscillates + [2.8] * (band_row is not None)
    figure = new_figure(sum(heights) + 0.5)
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if oscillates:
        panels[1].sharex(panels[0])
        panels[0].tick_params(labelbottom=False)
        panels[1].set_ylabel(FREQUENCY)
    panels[int(oscillates)].set_xlabel(VOLTAGE)
    legend(figure, draw_curves(panels[0], views, panels[1] if oscillates else None))
    if band_row is not None:
        draw_bands(panels[-1], views[0], band_row)
    return figure


def draw_curves(axes: Axes, views: Sequence[View], frequencies: Axes | None = None) -> list[Artist]:
    """Draw I-V curves and return the legend's entries. Colour tells the results apart, or a lone sweep's directions."""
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
        for direction in (each for each in DIRECTIONS if each in view["direction"]):
            shade = (BLUE if direction > 0 else RED) if lone else colour
            # Over a continued curve, lines would hide it and pass for its branches.
            line = "" if continued else "-" if lone or direction > 0 else ":"
            keys += draw_leg(axes, view, direction, shade, line)
            if lone or line:
                names.append(
                    key(DIRECTIONS[direction], shade if lone else GREY, linestyle=line, marker="" if line else ".")
                )
            if frequencies is not None:
                draw_leg_frequency(frequencies, view, direction, shade)
    if not any(np.isfinite(view["current_density"]).any() for view in views):
        say(axes, "no point has a current")
    axes.set(ylabel=CURRENT, label=IV_PANEL)
    return sorted(names, key=lambda name: name.get_label() in DIRECTIONS.values()) + keys


def _has_frequencies(view: View) -> bool:
    name = "bifurcation_frequency" if is_continued(view) else "frequency"
    return name in view and bool((view[name] > 0).any())


def _band_row(view: View) -> int | None:
    """Choose the point for the band diagram: the one of the highest bias that did not fail."""
    if not has_bands(view):
        return None
    bias = np.where(np.isfinite(view["emitter_drop"]), np.abs(view["voltage"]), -1)
    return int(bias.argmax()) if (bias >= 0).any() else None
