"""The transport coefficients against the field, and the recycling criterion."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from slsim.plots.layers import LAYERS_HEIGHT_IN, draw_layers, unequal_layers
from slsim.plots.style import BLUE, GREY, RED, PanelRow, colours, key, legend, plain, say, stacked, title
from slsim.plots.view import Array, View
from slsim.studies.coeffs.reported import CURVES
from slsim.studies.reported import CURRENT, FIELD

LABELS = {each.name: each.axis for each in CURVES[1:] if each.label}
_ROWS = (
    ("drift_velocity", "criterion"),
    ("velocities", "diffusivity"),
    ("emitter_current", "emitter_backward_velocity", "collector_velocity"),
)


def picture(views: Sequence[View]) -> Figure:
    layers = unequal_layers(views)
    figure, grid = stacked(
        [PanelRow(2.0, len(names)) for names in _ROWS] + [PanelRow(LAYERS_HEIGHT_IN, len(layers))] * bool(layers)
    )
    panels = {
        name: axes for names, row in zip(_ROWS, grid, strict=False) for name, axes in zip(names, row, strict=True)
    }
    if layers:
        draw_layers(grid[-1], views)
        title(figure, "the curves are those of the nominal period, which is dashed in the last row")
    palette = colours(len(views))
    for view, colour in zip(views, palette, strict=True):
        for name in LABELS:
            draw_coefficient(panels[name], view, name, colour)
        draw_velocities(panels["velocities"], view, colour)
        draw_criterion(panels["criterion"], view, colour, RED if len(views) == 1 else colour)
    for name in LABELS:
        if not any(np.isfinite(view[name]).any() for view in views):
            say(panels[name], "not defined for\nthese contacts")
    if len(views) == 1:
        panels["criterion"].set_title(f"recycling: {plain(views[0].summary.get('recycling', 'unknown'))}")
    else:
        legend(figure, [key(plain(view.label), colour) for view, colour in zip(views, palette, strict=True)])
    return figure


def draw_coefficient(axes: Axes, view: View, name: str, colour: ColorType = BLUE) -> None:
    axes.plot(view["field"], view[name], color=colour)
    axes.set(xlabel=FIELD.axis, ylabel=LABELS[name])


def draw_velocities(axes: Axes, view: View, colour: ColorType = BLUE) -> None:
    """Draw v, v_f and v_b around the first peak, where backward tunneling matters."""
    field = view["field"]
    near = _window(field, 4 * _first(view, "peaks"))
    styles = {"drift_velocity": ("$v$", "-"), "forward_velocity": ("$v_f$", "--"), "backward_velocity": ("$v_b$", "-.")}
    for name, (_, line) in styles.items():
        axes.plot(field[near], view[name][near], color=colour, linestyle=line)
    axes.set(xlabel=FIELD.axis, ylabel="velocity (cm/s)")
    axes.legend(handles=[key(label, linestyle=line) for label, line in styles.values()])


def draw_criterion(axes: Axes, view: View, drift_colour: ColorType = BLUE, emitter_colour: ColorType = RED) -> None:
    """Draw the emitter's and the drift current up to the valley, on a log scale since their ratio can be large."""
    field = view["field"]
    near = _window(field, 1.25 * _first(view, "valleys"))
    drift, emitter = view["drift_current"][near], view["emitter_current"][near]
    axes.plot(field[near], drift, color=drift_colour)
    axes.plot(field[near], emitter, color=emitter_colour, linestyle="--")
    crossing = view.summary.get("crossing_field_kV_cm")
    if crossing is not None and field[near][0] <= crossing <= field[near][-1]:
        axes.plot(crossing, np.interp(crossing, field[near], drift), "o", color="black", markerfacecolor="none")
    if (drift[1:] > 0).all():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=FIELD.axis, ylabel=CURRENT.axis)
    shades = (GREY, GREY) if drift_colour == emitter_colour else (emitter_colour, drift_colour)
    keys = [key("emitter $ej_e$", shades[0], linestyle="--"), key("drift $eN_w v/l$", shades[1])]
    axes.legend(handles=keys[not np.isfinite(emitter).any() :])


def _first(view: View, turns: str) -> float:
    """The field of the first of the "peaks" or "valleys"."""
    return float(next((turn["field_kV_cm"] for turn in view.summary.get(turns, ())), np.inf))


def _window(field: Array, highest: float) -> Array:
    """The positive fields up to `highest`, or all if too few of those are stored."""
    inside = (field > 1e-9 * np.ptp(field)) & (field <= highest)
    return np.asarray(inside | (inside.sum() < 3))
