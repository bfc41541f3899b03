"""The ranges of a panel's axes, so that what matters fills them."""

from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import SymmetricalLogLocator

from slsim.plots.style import note
from slsim.plots.view import Array
from slsim.readable import spell

Limits = tuple[float, float]

NEAR_ZERO = 1e-200
"""Stands for 0 on a log scale."""

_FINEST_RANGE = 1e-4
_ROUNDING = 1e-10
"""A value below _ROUNDING × the usual one is a zero with a rounding error."""

_LOG_RATIO = 8
_BELOW_USUAL = 10.0
_MOST_TICKS = 6
_START = 0.02
"""A spike at time 0 is over after _START × the duration."""

_WIDE = 20.0
"""Values of both signs get a logarithmic scale if the largest exceeds _WIDE × the usual one."""

_POLE = 1e3
"""Values beyond _POLE × the usual one run off the scale."""


def sharing(axes: Axes, name: str) -> list[Axes]:
    """Give all axes that have one "x" or "y" scale with these, which are among them."""
    return list(getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes))


def data_on(places: Iterable[Axes]) -> list[Artist]:
    return [each for axes in places for each in (*axes.lines, *axes.collections, *axes.images, *axes.patches)]


def is_map(artists: Iterable[Artist]) -> bool:
    return any(isinstance(each, AxesImage | QuadMesh) for each in artists)


def least_shown(sizes: Array) -> float:
    """Give the lower end of a log scale. The few values that are nearly zero do not stretch it."""
    if not (sizes := sizes[sizes > NEAR_ZERO]).size:
        return np.inf
    sizes = sizes[sizes > _ROUNDING * np.median(sizes)]
    return float(sizes[sizes > np.quantile(sizes, 0.05) / _BELOW_USUAL].min())


def without_rounding(axes: Axes, ends: list[float]) -> list[float]:
    """Give `ends` of a linear y with 0 for a rounding error, and the value at which a later log scale would start."""
    least = least_shown(_visible(axes))
    return [0.0 if 0 < end < _ROUNDING * max(ends[:2]) else end for end in ends] + [least]


def set_log_scale(axes: Axes) -> None:
    """Give y a log scale. Where `widen_scale` has found poles, they still run off it."""
    pole = _POLE * np.abs(axes.get_ylim()).max() if axes.get_yscale() == "asinh" else np.inf
    axes.set_yscale("log", nonpositive="mask")
    if (values := _visible(axes)).max(initial=0) > NEAR_ZERO:
        least = least_shown(values)
        axes.set_ylim(least / 1.2, values[values < pole].max(initial=least) * 1.2)


def fit_to_visible(axes: Axes) -> None:
    """Set the range of y by the lines within the range of x."""
    if (
        axes.get_yscale() == "linear"
        and axes.get_autoscaley_on()
        and not axes.images
        and np.ptp([0, *(values := _visible(axes))])
    ):
        _set_range(axes, values)


def hide_rounding(axes: Axes) -> None:
    """Widen the range of a panel that shows a constant, whose rounding errors would otherwise fill it."""
    low, high = axes.get_ylim()
    if axes.lines and 0 <= high - low < _FINEST_RANGE * abs(high):
        axes.set_ylim(low - _FINEST_RANGE * abs(high), high + _FINEST_RANGE * abs(high))


def hide_start(axes: Axes, traces: list[tuple[Array, Array]], unit: str) -> None:
    """Let a spike at time 0, such as the current that charges the device, run off the scale."""
    kept, spikes = [], []
    for time, values in (each for each in traces if each[0].size):
        later = values[time >= _START * time[-1]]
        room = max(np.ptp(later), np.abs(later).max() / 4)
        beyond = np.maximum(later.min() - values, values - later.max()) / (room or np.inf)
        is_spike = time[0] == 0 and later.size > 10 and beyond[0] > 1 and beyond[0] >= beyond.max() / 2
        kept.append(values[beyond < 0.5] if is_spike else values)
        if is_spike:
            spikes.append(values[beyond.argmax()])
    if spikes:
        _set_range(axes, np.concatenate(kept))
        note(axes, f"starts off the scale, at {spell(max(spikes, key=abs), 3)} {unit}")


def is_wide(axes: Axes, times: float = 1.0) -> bool:
    """Tell whether the values drawn are positive, and span `times` the ratio that calls for a log scale."""
    return bool(axes.dataLim.y1 > times * _LOG_RATIO * axes.dataLim.y0 > 0)


def widen_scale(axes: Axes) -> None:
    """Let a quantity that diverges here and there, as at a fold, show both its usual size and its poles."""
    sizes = np.abs(_visible(axes))
    if sizes.any() and sizes.max() > _WIDE * (usual := np.median(sizes[sizes > 0])):
        axes.set_yscale("asinh", linear_width=usual)
        ticks = SymmetricalLogLocator(base=10, linthresh=10 ** np.ceil(np.log10(usual)))
        ticks.set_params(numticks=_MOST_TICKS)
        axes.yaxis.set_major_locator(ticks)
        axes.autoscale(axis="y")
        if sizes.max() > _POLE * usual:
            axes.set_ylim(*np.clip(axes.get_ylim(), -_POLE * usual, _POLE * usual))


def _set_range(axes: Axes, values: Array) -> None:
    margin = 0.06 * (np.ptp(values) or np.abs(values).max() or 1)
    axes.set_ylim(values.min() - margin, values.max() + margin)


def _visible(axes: Axes) -> Array:
    """Give the y of the lines and the bands within the range of x."""
    placed = [each for each in data_on([axes]) if each.get_transform() == axes.transData]
    drawn = [line.get_xydata() for line in placed if isinstance(line, Line2D)]
    bands = [each for each in placed if isinstance(each, LineCollection | PolyCollection)]
    drawn += [path.vertices for band in bands for path in band.get_paths()]
    x, y = np.vstack([np.empty((0, 2)), *drawn]).T
    low, high = sorted(axes.get_xlim())
    return np.asarray(y[(low <= x) & (x <= high) & np.isfinite(y)])
