"""The current in time, over a map of the field in space and time, the attractor and the spectrum."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.cycles import (
    MOST_CYCLES,
    cycle_ns,
    cycles_shown,
    is_undersampled,
    last_cycles,
    shown_times,
    sine_period_ns,
)
from slsim.plots.layers import layer_panels, mark_changed_layers
from slsim.plots.layout import Panel, Picture, titled
from slsim.plots.locking import ratio_text
from slsim.plots.portraits import portrait_panels
from slsim.plots.scales import hide_start
from slsim.plots.spectra import draw_spectra, spectra_of
from slsim.plots.style import WIDTH_IN, colour_bar, coloured, plain, remark, result_keys, say
from slsim.plots.view import View
from slsim.readable import amount, spell
from slsim.results.quantities import Quantity
from slsim.studies.reported import CURRENT, DEVICE_VOLTAGE, FIELD, VOLTAGE
from slsim.studies.transient.reported import TIME

MOST_MAPS = 4
_MANY_SAMPLES_PER_PIXEL = 10
_MOST_MARKERS = 60
_PANEL_IN = 0.75 * WIDTH_IN
_LONGEST_TITLE = 80


def picture(views: Sequence[View]) -> Picture:
    filled = [view for view in views if view.shape("time")[0]]
    mapped = [(view, plain(view.label) if views[1:] else "") for view in filled[:MOST_MAPS]]
    voltage = (
        DEVICE_VOLTAGE if views[0].by_device_voltage and all("device_voltage" in each for each in views) else VOLTAGE
    )
    varies = any(np.ptp(view.trace(voltage.name)[1]) > 0 for view in filled)
    varies &= not all(cycles_shown(view, sine_period_ns(view)) > MOST_CYCLES for view in views)
    is_driven = varies and all(view.fixed_current for view in views)
    traces = partial(_draw_traces, views=views)
    panels = [
        Panel("current", partial(traces, quantity=CURRENT), 2.0, "t", usual=not is_driven),
        Panel("voltage", partial(traces, quantity=voltage), 2.0 if is_driven else 1.5, "t", usual=varies),
        *(Panel("field", partial(_draw_field_map, view=view, title=name), 1.8, "t") for view, name in mapped),
        *_cycle_panels(views, voltage if is_driven else CURRENT),
        *portrait_panels(views),
        *(
            Panel("spectrum", partial(draw_spectra, views=views, name=name), 1.9, across=2)
            for name in spectra_of(views)
        ),
    ]
    for view, name in mapped:
        if has_bands(view):
            moment = f"{name}{': ' if name else ''}$t$ = {amount(float(view.read('time', -1)), 'ns')}, "
            usual = len(views) == 1 and view.summary.get("state") == "stationary"
            panels.append(Panel("bands", partial(draw_bands, view=view, row=-1, moment=moment), 2.6, usual=usual))
    titles = [_headline(views[0])] if len(views) == 1 and filled else []
    if len(filled) > len(mapped):
        titles.append(f"maps of the first {len(mapped)} of {len(filled)} files")
    return Picture(panels + layer_panels(views), titles)


def _cycle_panels(views: Sequence[View], quantity: Quantity) -> list[Panel]:
    """Make the panels of the last few cycles. They are usual if the whole run has too many cycles to tell apart."""
    if not (details := last_cycles(views)):
        return []
    crowded = any(cycles_shown(view, cycle_ns(view)) > MOST_CYCLES and not is_undersampled(view) for view in views)
    cycles = partial(_draw_traces, views=details, quantity=quantity, whole=False)
    panels = [titled(Panel("cycles", cycles, 1.9, "cycles", usual=crowded), "the last cycles")]
    if len(views) == 1:
        fronts = partial(_draw_field_map, view=details[0], title="")
        panels.append(Panel("fronts", fronts, 1.5, "cycles", usual=crowded))
    return panels


def _draw_traces(axes: Axes, views: Sequence[View], quantity: Quantity, whole: bool = True) -> list[Artist]:
    """A `whole` trace goes on beyond `xlim`, for a user who widens the limits later."""
    traces = [view.trace(quantity.name) for view in views]
    for (time, values), (view, colour) in zip(traces, coloured(views), strict=True):
        if whole:
            shown, count = view.samples(), view.shape("time")[0]
            before, after = (view.trace(quantity.name, rows) for rows in (range(shown.start), range(shown.stop, count)))
            time, values = np.hstack([before, (time, values), after])
        axes.plot(time, values, color=colour, linewidth=0.9, marker="." if time.size <= _MOST_MARKERS else "")
    axes.set(xlabel=TIME.axis, ylabel=views[0].axis(quantity))
    if not any(time.size for time, _ in traces):
        say(axes, "the run ended before its first sample")
    for view in filter(is_undersampled, views):
        remark(axes, f"too few samples to show {_cycles_in_words(view)}")
    if quantity is CURRENT and not views[0].log:
        hide_start(axes, traces, views[0].unit)
    return result_keys(views)


def _draw_field_map(axes: Axes, view: View, title: str) -> None:
    samples, barriers, (first, last) = len(view.samples()), view.shape("field")[1], shown_times(view)
    half_step = (last - first) / (samples - 1) / 2 if samples > 1 else 0.5
    cycle, most_cycles = cycle_ns(view), MOST_CYCLES * min(1, axes.bbox.width / axes.figure.dpi / _PANEL_IN)
    is_crowded = cycles_shown(view, cycle) > most_cycles and not is_undersampled(view)
    field = view.image("field", cycle / (2 * half_step) if is_crowded else 0.0).T
    if is_undersampled(view):
        remark(axes, f"too few samples to show {_cycles_in_words(view)}")
    elif is_crowded:
        remark(axes, f"smoothed over {_cycles_in_words(view)}")
    elif samples > _MANY_SAMPLES_PER_PIXEL * field.shape[1]:
        remark(axes, f"means over {(last - first) / field.shape[1]:.2g} ns")
    inner = field[1:-1] if barriers > 3 else field  # the contacts' fields would take up much of the scale
    low, high = inner.min(), inner.max()
    shades = "viridis" if low + high >= 0 else "viridis_r"  # the high field is bright at either sign
    extent = first - half_step, last + half_step, -0.5, barriers - 0.5
    picture = axes.imshow(field, shades, origin="lower", aspect="auto", extent=extent, interpolation="nearest")
    picture.set_clim(low, high)
    axes.autoscale()  # an image would otherwise cut the shared time axis to its own length
    axes.set(xlabel=TIME.axis, ylabel="barrier", title=title)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    beyond = ("neither", "min", "max", "both")[int(field.min() < low) + 2 * int(field.max() > high)]
    colour_bar(axes, picture, FIELD.axis, extend=beyond)
    mark_changed_layers(axes, view)


def _cycles_in_words(view: View) -> str:
    return f"the cycles of {amount(float(spell(cycle_ns(view), 3)), 'ns')}"


def _headline(view: View) -> str:
    """Name the drive and the motion. A result of slsim 0.1.0 has only a state."""
    summary = view.summary
    motion, state, winding = summary.get("motion", ""), summary.get("state", ""), summary.get("winding_number")
    velocity = summary.get("front_velocity_wells_per_ns") if view.fixed_current else None
    parts = [plain({"": state, "unknown": f"{state}, motion unknown"}.get(motion, motion))]
    if state == "unsettled" and motion == "periodic":
        parts[0] = "periodic after the end"
    if state == "switched":
        parts[0] = f"switched after {amount(summary['switching_time_ns'], 'ns')}"
    elif summary.get("wave", "none") != "none":
        parts.append(plain(summary["wave"]))
    if summary.get("frequency_MHz"):
        parts.append(amount(summary["frequency_MHz"], "MHz"))
    if winding is not None:
        parts.append(f"winding number {ratio_text(winding) if motion == 'periodic' else f'{winding:.3f}'}")
    if velocity is not None:
        parts.append(f"wall at {velocity:.4g} wells/ns" if velocity else "pinned wall")
    if motion == "chaotic" and summary.get("lyapunov_per_ns"):
        parts.append(f"exponent {summary['lyapunov_per_ns']:.2g}/ns")
    lines = [line for line in (_drive(view), ", ".join(parts)) if line]
    return (": " if sum(map(len, lines)) <= _LONGEST_TITLE else "\n").join(lines)


def _drive(view: View) -> str:
    table = view.result.config.transient
    if table is None or table.waveform_ns_V:
        return ""
    if table.current_A_cm2 is not None:
        return f"$J$ = {table.current_A_cm2:.6g} A/cm²"
    sine = f" ± {table.ac_amplitude_V:.4g} V at {table.ac_frequency_MHz:.6g} MHz" if table.ac_amplitude_V else ""
    ohms = view.result.config.circuit.series_resistance_ohm
    resistor = f" behind {amount(ohms, 'Ω')}" if ohms else ""
    return f"$V$ = {table.voltage_V:.6g} V{sine}{resistor}"
