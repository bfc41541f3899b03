"""Scans of switching times: the time against an axis, and survival curves over seeds."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slsim.plots.layout import Panel, Picture
from slsim.plots.scales import is_wide
from slsim.plots.scans.slices import Slice
from slsim.plots.style import colours, key, say
from slsim.plots.view import Array
from slsim.readable import amount, typeset
from slsim.studies.transient.survival import over_seeds, survival_curve

_MOST_CURVES = 6


def switching_picture(parts: Sequence[Slice]) -> Picture:
    """Each slice has at most one free axis, and a colour of its own."""
    first, panels = parts[0], list[Panel]()
    if first.free:
        panels.append(Panel("switching_time", partial(_draw_times, parts=parts), 2.6, "axis"))
        is_usual = first.seed_count == 1 and first.axis.units == "V"
        panels.append(Panel("inverse_square", partial(_draw_inverse_squares, parts=parts), 1.8, "axis", usual=is_usual))
    if first.seed_count > 1:
        axis = first.axis.thinned(_MOST_CURVES) if first.free else None
        ensembles = [first.at(axis, place) for place in range(len(axis))] if axis else parts
        panels.append(Panel("survival", partial(_draw_survival, parts=ensembles), 2.8, usual=len(parts) == 1))
    return Picture(panels)


def _times(part: Slice) -> tuple[Array, Array, Array]:
    """Give the times, or their means over the seeds; their errors; and the lower bounds where nothing has switched."""
    found, watched = over_seeds(part.read), part.read("switching_watched")
    times, errors = (found.get(f"switching_time_mean{each}", watched[..., 0]) for each in ("", "_error"))
    return times, errors, np.where(np.isnan(times), np.fmax.reduce(watched, axis=-1), np.nan)


def _draw_times(axes: Axes, parts: Sequence[Slice]) -> list[Artist]:
    keys: list[Artist] = []
    parts[0].axis.apply(axes.xaxis)
    for part, colour in zip(parts, colours(len(parts)), strict=True):
        (times, errors, bounds), x = _times(part), part.axis.positions
        axes.plot(x, times, "o" if part.axis.is_text else "o-", color=colour, markersize=3, linewidth=0.8)
        axes.vlines(x, times - errors, times + errors, color=colour, linewidth=0.8)
        keys += [key(", ".join(part.names), colour)] if parts[1:] else []
        if np.isfinite(bounds).any():
            style: dict[str, Any] = {"marker": "^", "linestyle": "", "markerfacecolor": "none"}
            axes.plot(x, bounds, color=colour, **style)
            keys.append(key("not switched by then", **style))
    axes.set(ylabel=f"{'mean ' if parts[0].seed_count > 1 else ''}switching time (ns)", xmargin=0.03)
    if is_wide(axes):
        axes.set_yscale("log")
    return keys


def _draw_inverse_squares(axes: Axes, parts: Sequence[Slice]) -> None:
    """A time that goes as one over the root of the distance from a fold gives a straight line through that fold."""
    parts[0].axis.apply(axes.xaxis)
    for part, colour in zip(parts, colours(len(parts)), strict=True):
        times = _times(part)[0]
        axes.plot(part.axis.positions, np.where(times > 0, times, np.nan) ** -2, "o", color=colour, markersize=3)
    axes.set(ylabel="1/time² (1/ns²)", xmargin=0.03, ylim=(0, None))


def _draw_survival(axes: Axes, parts: Sequence[Slice]) -> list[Artist]:
    keys: list[Artist] = []
    for part, colour in zip(parts, colours(len(parts) + 1)[bool(parts[1:]) :], strict=False):
        if not (found := over_seeds(part.read)):
            continue
        times, shares = survival_curve(part.read("switching_time"), part.read("switching_watched"))
        axes.step(times, np.maximum(shares, 0.5 / part.seed_count), where="post", color=colour)
        mean, error = (float(found[f"switching_time_mean{each}"]) for each in ("", "_error"))
        words = [f"mean {typeset(amount(mean, 'ns', error if error > 0 else None))}"] if mean >= 0 else []
        words.append(f"{found['switched_runs']} of {part.seed_count} switched")
        if failed := part.seed_count - found["switched_runs"] - found["unswitched_runs"]:
            words.append(f"{failed} without a result")
        keys.append(key(", ".join([*part.names, *words]), colour))
    if not keys:
        say(axes, "no run has a result")
    axes.set(xlabel="time after the step (ns)", ylabel="share not yet switched", yscale="log", xmargin=0)
    axes.set_ylim(0.7 * min(max(1 / parts[0].seed_count, axes.dataLim.y0), 0.1), 1.2)
    return keys
