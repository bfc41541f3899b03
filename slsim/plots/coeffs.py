"""The transport coefficients against the field, and the recycling criterion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.plots.layers import layer_panels
from slsim.plots.layout import Panel, Picture
from slsim.plots.style import BLUE, GREY, RED, coloured, ink, key, plain, result_keys
from slsim.plots.view import Array, View
from slsim.studies.coeffs.reported import CURVES
from slsim.studies.reported import CURRENT, FIELD

COEFFICIENTS = {each.name: each for each in CURVES[1:] if each.label}
_OF_CONTACTS = {
    "emitter": "emitter_current",
    "backward": "emitter_backward_velocity",
    "collector": "collector_velocity",
}


def picture(views: Sequence[View]) -> Picture:
    def panel(name: str, draw: Callable[..., None], across: int = 2, **options: Any) -> Panel:
        return Panel(name, partial(_draw_each, views=views, draw=partial(draw, **options)), across=across)

    panels = [
        panel("velocity", draw_coefficient, dataset="drift_velocity"),
        panel("criterion", draw_criterion, alone=len(views) == 1),
        panel("velocities", draw_velocities),
        panel("diffusivity", draw_coefficient, dataset="diffusivity"),
        *(
            panel(name, draw_coefficient, 3, dataset=dataset)
            for name, dataset in _OF_CONTACTS.items()
            if any(np.nan_to_num(view[dataset]).any() for view in views)
        ),
    ]
    layers = [replace(each, across=4) for each in layer_panels(views)]
    titles = ["the curves are those of the nominal period, which is dashed in the last row"] if layers else []
    return Picture(panels + layers, titles)


def _draw_each(axes: Axes, views: Sequence[View], draw: Callable[..., None]) -> list[Artist]:
    for view, colour in coloured(views):
        draw(axes, view, colour=colour)
    return result_keys(views)


def draw_coefficient(axes: Axes, view: View, dataset: str, colour: ColorType = BLUE) -> None:
    axes.plot(view["field"], view[dataset], color=colour)
    axes.set(xlabel=FIELD.axis, ylabel=view.axis(COEFFICIENTS[dataset]))


def draw_velocities(axes: Axes, view: View, colour: ColorType = BLUE) -> None:
    """Draw v, v_f and v_b around the first peak, where backward tunneling matters."""
    field = view["field"]
    near = _window(field, 4 * _first(view, "peaks"))
    styles = {"drift_velocity": ("$v$", "-"), "forward_velocity": ("$v_f$", "--"), "backward_velocity": ("$v_b$", "-.")}
    for name, (_, line) in styles.items():
        axes.plot(field[near], view[name][near], color=colour, linestyle=line)
    axes.set(xlabel=FIELD.axis, ylabel="velocity (cm/s)")
    axes.legend(handles=[key(label, linestyle=line) for label, line in styles.values()])


def draw_criterion(axes: Axes, view: View, colour: ColorType = BLUE, alone: bool = True) -> None:
    """Draw the emitter's and the drift current up to the valley, on a log scale since their ratio can be large."""
    field = view["field"]
    near = _window(field, 1.25 * _first(view, "valleys"))
    drift, emitter = view["drift_current"][near], view["emitter_current"][near]
    has_two_colours = alone and not view.is_named
    axes.plot(field[near], drift, color=colour)
    axes.plot(field[near], emitter, color=RED if has_two_colours else colour, linestyle="--")
    crossing = view.summary.get("crossing_field_kV_cm")
    if crossing is not None and field[near][0] <= crossing <= field[near][-1]:
        axes.plot(crossing, np.interp(crossing, field[near], drift), "o", color=ink(), markerfacecolor="none")
    if (drift[int(field[near][0] <= 0) :] > 0).all():
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=FIELD.axis, ylabel=view.axis(CURRENT))
    axes.set_title(f"recycling: {plain(view.summary.get('recycling', 'unknown'))}" * alone)
    shades = (RED, colour) if has_two_colours else (GREY, GREY)
    keys = [key("emitter $ej_e$", shades[0], linestyle="--"), key("drift $eN_w v/l$", shades[1])]
    axes.legend(handles=keys[not np.isfinite(emitter).any() :])


def _first(view: View, turns: str) -> float:
    """The field of the first peak with a positive velocity, or of the first of the "valleys" after it."""
    peak = min((each["field_kV_cm"] for each in view.summary.get("peaks", ()) if each["velocity_cm_s"] > 0), default=0)
    fields = (each["field_kV_cm"] for each in view.summary.get(turns, ()))
    return float(min((field for field in fields if field >= peak), default=np.inf))


def _window(field: Array, highest: float) -> Array:
    """The positive fields up to `highest`, or all if too few of those are stored."""
    inside = (field > 1e-9 * np.ptp(field)) & (field <= highest)
    return np.asarray(inside | (inside.sum() < 3))
