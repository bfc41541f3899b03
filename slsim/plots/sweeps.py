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
from slsim.plots.source import Source
from slsim.plots.style import (
    BLUE,
    CURRENT,
    FREQUENCY,
    GREY,
    RED,
    VOLTAGE,
    colours,
    key,
    legend,
    new_figure,
    plain,
    say,
)


def sweep_figure(sources: Sequence[Source]) -> Figure:
    oscillates = any(_has_frequencies(source) for source in sources)
    band_row = _band_row(sources[0]) if len(sources) == 1 else None
    heights = [3.8] + [1.4] * oscillates + [2.8] * (band_row is not None)
    figure = new_figure(sum(heights) + 0.5)
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if oscillates:
        panels[1].sharex(panels[0])
        panels[0].tick_params(labelbottom=False)
        panels[1].set_ylabel(FREQUENCY)
    panels[int(oscillates)].set_xlabel(VOLTAGE)
    legend(figure, draw_curves(panels[0], sources, panels[1] if oscillates else None))
    if band_row is not None:
        draw_bands(panels[-1], sources[0], band_row)
    return figure


def draw_curves(axes: Axes, sources: Sequence[Source], frequencies: Axes | None = None) -> list[Artist]:
    """Colour tells the directions of a lone sweep apart, and otherwise the files. Returns the legend's entries."""
    continued = sum(map(is_continued, sources))
    lone = continued <= 1 and len(sources) - continued <= 1
    names: list[Artist] = []
    keys: list[Artist] = []
    for source, colour in zip(sources, colours(len(sources)), strict=True):
        if not lone:
            names.append(key(plain(source.label), colour))
        if is_continued(source):
            keys += draw_continued(axes, source, "black" if lone else colour)
            if frequencies is not None and _has_frequencies(source):
                hopf = np.where(source["bifurcation_frequency"] > 0, source["bifurcation_frequency"], np.nan)
                draw_bifurcations(frequencies, source, source["bifurcation_voltage"], hopf)
            continue
        for direction in (each for each in DIRECTIONS if each in source["direction"]):
            shade = (BLUE if direction > 0 else RED) if lone else colour
            # Over a continued curve, lines would hide it and pass for its branches.
            line = "" if continued else "-" if lone or direction > 0 else ":"
            keys += draw_leg(axes, source, direction, shade, line)
            if lone or line:
                names.append(
                    key(DIRECTIONS[direction], shade if lone else GREY, linestyle=line, marker="" if line else ".")
                )
            if frequencies is not None:
                draw_leg_frequency(frequencies, source, direction, shade)
    if not any(np.isfinite(source["current_density"]).any() for source in sources):
        say(axes, "no point has a current")
    axes.set_ylabel(CURRENT)
    return sorted(names, key=lambda name: name.get_label() in DIRECTIONS.values()) + keys


def _has_frequencies(source: Source) -> bool:
    name = "bifurcation_frequency" if is_continued(source) else "frequency"
    return name in source and bool((source[name] > 0).any())


def _band_row(source: Source) -> int | None:
    """The point of the highest bias that has a state."""
    if not has_bands(source):
        return None
    bias = np.where(np.isfinite(source["emitter_drop"]), np.abs(source["voltage"]), -1)
    return int(bias.argmax()) if (bias >= 0).any() else None
