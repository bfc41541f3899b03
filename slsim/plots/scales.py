"""The ranges of a panel's axes, so that what matters fills them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import SymmetricalLogLocator

from slsim.errors import InputError
from slsim.plots.view import Array
from slsim.readable import spell

Limits = tuple[float, float]

_FINEST_RANGE = 1e-4
_BELOW_USUAL = 10.0
_MOST_TICKS = 6
_START = 0.02
"""A spike at time 0 is over after this share of the time."""

_WIDE = 20.0
"""Values of both signs get a logarithmic scale if the largest is so many times the usual one."""

_POLE = 1e3
"""So many times the usual value runs off the scale."""


def set_scales(axes: Axes, log: bool, ylim: Limits | None) -> None:
    """Apply the user's wishes. The few currents that are nearly zero do not stretch a log scale."""
    if log and (axes.images or any(each.get_array() is not None for each in axes.collections)):
        raise InputError("a log scale is for curves, and this panel is a map. Choose another with --panel.")
    if log:
        axes.set_yscale("log", nonpositive="mask")
        if (values := _visible(axes)).max(initial=0) > 0:
            kept = values[values > np.quantile(values[values > 0], 0.05) / _BELOW_USUAL]
            axes.set_ylim(kept.min() / 1.2, kept.max() * 1.2)
    if ylim:
        axes.set_ylim(ylim)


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
        spikes += [values[beyond.argmax()]] * bool(is_spike)
    if spikes:
        _set_range(axes, np.concatenate(kept))
        axes.set_title(f"starts off the scale, at {spell(max(spikes, key=abs), 3)} {unit}", loc="right", fontsize=7)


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
    drawn = [line.get_xydata() for line in axes.lines if line.get_transform() == axes.transData]
    drawn += [path.vertices for band in axes.collections if band.get_array() is None for path in band.get_paths()]
    x, y = np.vstack([np.empty((0, 2)), *drawn]).T
    low, high = sorted(axes.get_xlim())
    return np.asarray(y[(low <= x) & (x <= high) & np.isfinite(y)])
