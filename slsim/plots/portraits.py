"""The phase portrait of a moving transient, and its Poincaré section in the same plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from slsim.plots.style import colours, say
from slsim.plots.view import Array, View
from slsim.studies.reported import CURRENT

_MOST_SAMPLES = 20_000
_SURVEYED_SAMPLES = 200
"""The plane is chosen from so many of the last samples, and from the section."""

_FEWEST_SAMPLES = 10
_LONGEST_STEP = 0.12
"""Samples are joined by lines only if their mean distance is below this share of the portrait's size."""

_FEW_RETURNS = 40


def has_section(view: View) -> bool:
    return "section_field" in view and view.shape("section_field")[0] > 0


def draw_portraits(portrait: Axes, section: Axes, views: Sequence[View]) -> None:
    """Draw the current against the field of the barrier that swings most. A fixed current gives way to the voltage."""
    moving = [(view, colour) for view, colour in zip(views, colours(len(views)), strict=True) if has_section(view)]
    barriers = min(view.shape("field")[1] for view, _ in moving)
    barrier = _most_swinging(moving[0][0], barriers)
    other = (barrier + max(1, barriers // 4)) % barriers if any(view.fixed_current for view, _ in moving) else None
    for view, colour in moving:
        late = _late_samples(view)
        x = view.read("field", late, barrier)
        y = view.read("current_density", late) if other is None else view.read("field", late, other)
        joined = x.size >= _FEWEST_SAMPLES and _mean_step(x, y) < _LONGEST_STEP
        width = 0.9 if view.summary.get("period_ns") else 0.3
        portrait.plot(x, y, "-" if joined else ".", color=colour, linewidth=width, markersize=1.5, rasterized=True)
        x = view.read("section_field", slice(None), barrier)
        y = view["section_current"] if other is None else view.read("section_field", slice(None), other)
        section.plot(x, y, "o", color=colour, markersize=5 if x.size <= _FEW_RETURNS else 2, markeredgewidth=0)
    if all(np.size(line.get_xdata()) < _FEWEST_SAMPLES for line in portrait.lines):
        say(portrait, "too few samples:\nraise transient.samples")
    if any(view.summary.get("period_ns") for view, _ in moving):
        # On a scale of its own, a single point of the section would show only the error of the steps.
        section.sharex(portrait)
        section.sharey(portrait)
    for axes, name in ((portrait, "phase portrait"), (section, "Poincaré section")):
        upright = CURRENT.axis if other is None else _field_label(other)
        axes.set(title=name, xlabel=_field_label(barrier), ylabel=upright)
        axes.margins(0.05)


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
