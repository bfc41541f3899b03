"""Scans over two axes: the phase diagram or the Arnold tongues, and a map of each quantity."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from slsim.plots.layout import Panel, Picture
from slsim.plots.locking import label_tongues, outline_tongues
from slsim.plots.regimes import commonest, draw_regimes
from slsim.plots.scans.quantities import quantities, values
from slsim.plots.scans.slices import Slice
from slsim.plots.spread import spread_of

_MOST_MAPS = 4
_LOG_RATIO = 30
"""A positive quantity gets a log scale if its largest value exceeds _LOG_RATIO × its smallest."""

_SIGNED = ("lyapunov", "front_velocity")
"""Their sign decides the regime, so zero is white."""


def map_picture(parts: Sequence[Slice]) -> Picture:
    """Draw each slice's regimes. A single slice has room for maps of its quantities too."""
    first, across = parts[0], {1: 1, 2: 2, 4: 2}.get(len(parts), 3)
    panels = [
        Panel("regimes", partial(_draw_phases, part=part), 2.5 if parts[1:] else 3.6, across=across) for part in parts
    ]
    kinds = ("mean", "range") if first.seed_count > 1 else ("",)
    for number, ((name, label), part, kind) in enumerate(product(quantities(parts).items(), parts, kinds)):
        if np.isfinite(values(part, name)).any():
            draw = partial(_draw_map, part=part, name=name, label=label, kind=kind)
            panels.append(Panel(name, draw, 2.3, across=2, usual=len(parts) == 1 and number < _MOST_MAPS))
    return Picture(panels, [f"the commonest regime among {first.seed_count} seeds"] if first.seed_count > 1 else [])


def _draw_phases(axes: Axes, part: Slice) -> list[Artist]:
    y, x = part.free.values()
    x.apply(axes.xaxis)
    y.apply(axes.yaxis)
    axes.set_title(part.title)
    numbers = part.shown_regimes()
    keys = draw_regimes(axes, x.edges, y.edges, regimes := commonest(numbers))
    if part.shows_locking:
        # Of an ensemble, the first seed that has the commonest regime gives the ratio.
        seeds = (numbers == regimes[..., None]).argmax(axis=-1)
        ratios = np.take_along_axis(part.locked(), seeds[..., None], axis=-1)[..., 0]
        outline_tongues(axes, x.edges, y.edges, ratios)
        label_tongues(axes, x.edges, y.edges, ratios)
    return keys


def _draw_map(axes: Axes, part: Slice, name: str, label: str, kind: str) -> list[Artist]:
    """Draw a quantity or, by `kind`, its "mean" or its "range" over the seeds."""
    y, x = part.free.values()
    x.apply(axes.xaxis)
    y.apply(axes.yaxis)
    spread = spread_of(values(part, name))
    shown = spread.highest - spread.lowest if kind == "range" else spread.mean
    signed = name in _SIGNED and kind != "range"
    wide = 0 < _LOG_RATIO * np.nanmin(shown) < np.nanmax(shown)
    norm = CenteredNorm() if signed else LogNorm() if wide else Normalize()
    mesh = axes.pcolormesh(x.edges, y.edges, shown, norm=norm, cmap="RdBu_r" if signed else "viridis", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label.replace("\n", " "))
    axes.set_title("\n".join([*part.names, f"{kind} over the seeds"] if kind else part.names))
    return []
