"""The transport coefficients against the field, and the recycling criterion."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from slsim.plots.source import Array, Source
from slsim.plots.style import BLUE, CURRENT, FIELD, GREY, RED, colours, key, legend, new_figure, plain, say

LABELS = {
    "drift_velocity": "drift velocity $v$ (cm/s)",
    "diffusivity": "diffusivity $D$ (cm²/s)",
    "emitter_current": "emitter $ej_e$ (A/cm²)",
    "emitter_backward_velocity": "emitter $w_b$ (cm/s)",
    "collector_velocity": "collector $w_f$ (cm/s)",
}
_ROWS = (
    ("drift_velocity", "criterion"),
    ("velocities", "diffusivity"),
    ("emitter_current", "emitter_backward_velocity", "collector_velocity"),
)


def coefficient_figure(sources: Sequence[Source]) -> Figure:
    figure = new_figure(6.6)
    grid = figure.add_gridspec(len(_ROWS), 6)
    panels = {
        name: figure.add_subplot(grid[row, 6 * column // len(names) : 6 * (column + 1) // len(names)])
        for row, names in enumerate(_ROWS)
        for column, name in enumerate(names)
    }
    palette = colours(len(sources))
    for source, colour in zip(sources, palette, strict=True):
        for name in LABELS:
            draw_coefficient(panels[name], source, name, colour)
        draw_velocities(panels["velocities"], source, colour)
        draw_criterion(panels["criterion"], source, colour, RED if len(sources) == 1 else colour)
    for name in LABELS:
        if not any(np.isfinite(source[name]).any() for source in sources):
            say(panels[name], "not defined for\nthese contacts")
    if len(sources) == 1:
        panels["criterion"].set_title(f"recycling: {plain(sources[0].header.summary.get('recycling', 'unknown'))}")
    else:
        legend(figure, [key(plain(source.label), colour) for source, colour in zip(sources, palette, strict=True)])
    return figure


def draw_coefficient(axes: Axes, source: Source, name: str, colour: ColorType = BLUE) -> None:
    axes.plot(source["field"], source[name], color=colour)
    axes.set(xlabel=FIELD, ylabel=LABELS[name])


def draw_velocities(axes: Axes, source: Source, colour: ColorType = BLUE) -> None:
    """Around the first peak, which backward tunneling shapes."""
    field = source["field"]
    near = _window(field, 4 * _first(source, "peaks"))
    styles = {"drift_velocity": ("$v$", "-"), "forward_velocity": ("$v_f$", "--"), "backward_velocity": ("$v_b$", "-.")}
    for name, (_, line) in styles.items():
        axes.plot(field[near], source[name][near], color=colour, linestyle=line)
    axes.set(xlabel=FIELD, ylabel="velocity (cm/s)")
    axes.legend(handles=[key(label, linestyle=line) for label, line in styles.values()])


def draw_criterion(axes: Axes, source: Source, drift_colour: ColorType = BLUE, emitter_colour: ColorType = RED) -> None:
    """The emitter's current over the drift current, up to the valley. Their ratio can be large, hence the log scale."""
    field = source["field"]
    near = _window(field, 1.25 * _first(source, "valleys"))
    drift, emitter = source["drift_current"][near], source["emitter_current"][near]
    axes.plot(field[near], drift, color=drift_colour)
    axes.plot(field[near], emitter, color=emitter_colour, linestyle="--")
    crossing = source.header.summary.get("crossing_field_kV_cm")
    if crossing is not None and field[near][0] <= crossing <= field[near][-1]:
        axes.plot(crossing, np.interp(crossing, field[near], drift), "o", color="black", markerfacecolor="none")
    if (drift[1:] > 0).all():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=FIELD, ylabel=CURRENT)
    shades = (GREY, GREY) if drift_colour == emitter_colour else (emitter_colour, drift_colour)
    keys = [key("emitter $ej_e$", shades[0], linestyle="--"), key("drift $eN_w v/l$", shades[1])]
    axes.legend(handles=keys[not np.isfinite(emitter).any() :])


def _first(source: Source, turns: str) -> float:
    """The field of the first of the "peaks" or "valleys"."""
    return float(next((turn["field_kV_cm"] for turn in source.header.summary.get(turns, ())), np.inf))


def _window(field: Array, highest: float) -> Array:
    """The positive fields up to `highest`, or all if too few of those are stored."""
    inside = (field > 1e-9 * np.ptp(field)) & (field <= highest)
    return np.asarray(inside | (inside.sum() < 3))
