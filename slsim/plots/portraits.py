"""The phase portrait of a moving transient, and its Poincaré section in the same plane."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slsim.plots.layout import Panel
from slsim.plots.style import coloured, result_keys, say
from slsim.plots.view import Array, View
from slsim.studies.reported import CURRENT

_MOST_SAMPLES = 20_000
_SURVEYED_SAMPLES = 200
"""The plane is chosen from the last _SURVEYED_SAMPLES samples, and from the section."""

_FEWEST_SAMPLES = 10
_LONGEST_STEP = 0.12
"""Samples are joined by lines only if their mean distance is below _LONGEST_STEP × the portrait's size."""

_FEW_RETURNS = 40


def has_section(view: View) -> bool:
    return "section_field" in view and view.shape("section_field")[0] > 0


def portrait_panels(views: Sequence[View]) -> list[Panel]:
    """The section of a simple orbit is one dot, which the portrait has too."""
    moving = [view for view in views if has_section(view)]
    if not moving:
        return []
    is_simple = all(view.summary.get("period_multiplicity") == 1 for view in moving)
    has_orbit = any(view.summary.get("motion") != "noisy" for view in moving)
    return [
        Panel("portrait", partial(_draw, views=views, orbit=True), 2.2, across=2, usual=has_orbit),
        Panel("section", partial(_draw, views=views, orbit=False), 2.2, across=2, usual=not is_simple),
    ]


def _draw(axes: Axes, views: Sequence[View], orbit: bool) -> list[Artist]:
    """Draw the current against the field of the barrier that swings most. At a fixed current, draw two fields."""
    moving = [(view, colour) for view, colour in coloured(views) if has_section(view)]
    barriers = min(view.shape("field")[1] for view, _ in moving)
    barrier = _most_swinging(moving[0][0], barriers)
    other = (barrier + max(1, barriers // 4)) % barriers if any(view.fixed_current for view, _ in moving) else None
    for view, colour in moving:
        late, is_periodic = _late_samples(view), bool(view.summary.get("period_ns"))
        x = view.read("field", late, barrier)
        y = view.read("current_density", late) if other is None else view.read("field", late, other)
        if orbit:
            joined, width = x.size >= _FEWEST_SAMPLES and _mean_step(x, y) < _LONGEST_STEP, 0.9 if is_periodic else 0.3
            axes.plot(x, y, "-" if joined else ".", color=colour, linewidth=width, markersize=1.5, rasterized=True)
        elif is_periodic:  # on a scale of its own, a point of the section would show only the error of the steps
            axes.update_datalim(np.column_stack([x, y]))
        if is_periodic or not orbit:
            x = view.read("section_field", slice(None), barrier)
            y = view["section_current"] if other is None else view.read("section_field", slice(None), other)
            axes.plot(x, y, "o", color=colour, markersize=5 if x.size <= _FEW_RETURNS else 2, markeredgewidth=0)
    if orbit and all(view.shape("time")[0] < 2 * _FEWEST_SAMPLES for view, _ in moving):
        say(axes, "too few samples:\nraise transient.samples")
    upright = views[0].axis(CURRENT) if other is None else _field_label(other)
    axes.set(title="phase portrait" if orbit else "Poincaré section", xlabel=_field_label(barrier), ylabel=upright)
    axes.margins(0.05)
    return result_keys(views)


def _field_label(barrier: int) -> str:
    return f"field $F_{{{barrier}}}$ (kV/cm)"


def _late_samples(view: View) -> slice:
    """Choose samples that lie on the attractor: the later half or, of a periodic motion, only the last ones."""
    count = view.shape("time")[0]
    kept = min(count - count // 2, _MOST_SAMPLES)
    if (period := view.summary.get("period_ns")) and count > 1:
        two_periods = 2 + int(2 * period / float(view.read("time", 1)))
        kept = min(kept, two_periods if view.stops_when_settled else max(two_periods, _SURVEYED_SAMPLES))
    return slice(count - kept, count)


def _most_swinging(view: View, barriers: int) -> int:
    """Find the barrier whose field varies most, among the first `barriers`."""
    late = _late_samples(view)
    surveyed = slice(max(late.start, late.stop - _SURVEYED_SAMPLES), late.stop)
    fields = np.vstack([view.read("field", surveyed), view["section_field"]])
    return int(fields[:, :barriers].std(axis=0).argmax())


def _mean_step(x: Array, y: Array) -> float:
    return float(np.hypot(*(np.diff(each) / (np.ptp(each) or 1) for each in (x, y))).mean())
