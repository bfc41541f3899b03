"""The current in time, over a map of the field in space and time, the attractor and the spectrum."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.layers import LAYERS_HEIGHT_IN, draw_layers, mark_changed_layers, unequal_layers
from slsim.plots.locking import ratio_text
from slsim.plots.portraits import draw_portraits, has_section
from slsim.plots.spectra import draw_spectrum, spectra_of
from slsim.plots.style import PanelRow, colours, key, legend, plain, remark, say, share_x, stacked, title
from slsim.plots.view import View
from slsim.results.result import FEWEST_SAMPLES_PER_PERIOD
from slsim.studies.reported import CURRENT, FIELD, VOLTAGE
from slsim.studies.transient.reported import TIME

MOST_MAPS = 4
_MANY_SAMPLES_PER_PIXEL = 10
_MOST_MARKERS = 60
_LONGEST_TITLE = 80


def picture(views: Sequence[View]) -> Figure:
    several = len(views) > 1
    filled = [view for view in views if view.shape("time")[0]]
    mapped = filled[:MOST_MAPS]
    banded = [view for view in mapped if has_bands(view)]
    traces = {name: [view.trace(name, "time") for view in views] for name in ("voltage", "current_density")}
    shown = ["voltage"] * any(y.size and np.ptp(y) > 0 for _, y in traces["voltage"])
    shown += ["current_density"] * (not shown or not all(view.fixed_current for view in views))
    spectra, layers = spectra_of(views), unequal_layers(views)
    rows = {
        "traces": [PanelRow(1.2)] * (len(shown) - 1) + [PanelRow(2.0)],
        "maps": [PanelRow(1.8)] * len(mapped),
        "portraits": [PanelRow(2.4, 2)] * any(map(has_section, views)),
        "spectra": [PanelRow(1.6)] * len(spectra),
        "bands": [PanelRow(2.6)] * len(banded),
        "layers": [PanelRow(LAYERS_HEIGHT_IN, len(layers))] * bool(layers),
    }
    figure, grid = stacked([row for kind in rows.values() for row in kind])
    remaining = iter(grid)
    panels = {kind: [axes for row in islice(remaining, len(rows[kind])) for axes in row] for kind in rows}
    timed, palette = panels["traces"] + panels["maps"], colours(len(views))
    share_x(timed)
    timed[-1].set_xlabel(TIME.axis)

    for axes, name in zip(panels["traces"], shown, strict=True):
        for (time, values), colour in zip(traces[name], palette, strict=True):
            axes.plot(time, values, color=colour, linewidth=0.9, marker="." if time.size <= _MOST_MARKERS else "")
        axes.set_ylabel(VOLTAGE.axis if name == "voltage" else CURRENT.axis)
    for axes, view in zip(panels["maps"], mapped, strict=True):
        draw_field_map(axes, view)
        mark_changed_layers(axes, view)
        axes.set_title(plain(view.label) if several else "")
    if panels["portraits"]:
        draw_portraits(panels["portraits"][0], panels["portraits"][1], views)
    for axes, name in zip(panels["spectra"], spectra, strict=True):
        for view, colour in zip(views, palette, strict=True):
            if name in view:
                draw_spectrum(axes, view, name, colour)
    for axes, view in zip(panels["bands"], banded, strict=True):
        name = f"{plain(view.label)}: " if several else ""
        draw_bands(axes, view, -1, f"{name}$t$ = {float(view.read('time', -1)):.4g} ns, ")
    draw_layers(panels["layers"], views)

    if any(map(_misses_its_period, filled)):
        remark(panels["traces"][-1], "too few samples to show the oscillation")
    if not filled:
        say(timed[0], "the run ended before its first sample")
    if len(filled) > len(mapped):
        title(figure, f"maps of the first {len(mapped)} of {len(filled)} files")
    if several:
        legend(figure, [key(plain(view.label), colour) for view, colour in zip(views, palette, strict=True)])
    elif filled:
        timed[0].set_title(_headline(views[0]))
    return figure


def draw_field_map(axes: Axes, view: View) -> None:
    samples, barriers = view.shape("field")
    first, last = float(view.read("time", 0)), float(view.read("time", -1))
    half_step = (last - first) / (samples - 1) / 2 if samples > 1 else 0.5
    field = view.image("field").T
    inner = field[1:-1] if barriers > 3 else field  # the contacts' fields would take up much of the scale
    low, high = inner.min(), inner.max()
    extent = first - half_step, last + half_step, -0.5, barriers - 0.5
    picture = axes.imshow(field, "viridis", origin="lower", aspect="auto", extent=extent, interpolation="nearest")
    picture.set_clim(low, high)
    axes.autoscale()  # an image would otherwise cut the shared time axis to its own length
    axes.set_ylabel("barrier")
    if samples > _MANY_SAMPLES_PER_PIXEL * field.shape[1]:
        remark(axes, f"means over {(last - first) / field.shape[1]:.2g} ns")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    beyond = ("neither", "min", "max", "both")[int(field.min() < low) + 2 * int(field.max() > high)]
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=FIELD.axis, extend=beyond)


def _misses_its_period(view: View) -> bool:
    """Tell whether the samples are so sparse that they trace a slower oscillation than the real one, or none."""
    period = view.summary.get("period_ns")
    if not period or view.shape("time")[0] < 2:
        return False
    step = float(view.read("time", 1)) - float(view.read("time", 0))
    return bool(period < FEWEST_SAMPLES_PER_PERIOD * step)


def _headline(view: View) -> str:
    """Name the drive and the motion. A result of slsim 0.1.0 has only a state."""
    summary = view.summary
    motion, state, winding = summary.get("motion", ""), summary.get("state", ""), summary.get("winding_number")
    velocity = summary.get("front_velocity_wells_per_ns") if view.fixed_current else None
    parts = [plain({"": state, "unknown": f"{state}, motion unknown"}.get(motion, motion))]
    if state == "unsettled" and motion == "periodic":
        parts[0] = "periodic after the end"
    if summary.get("wave", "none") != "none":
        parts.append(plain(summary["wave"]))
    if summary.get("frequency_MHz"):
        parts.append(f"{summary['frequency_MHz']:.4g} MHz")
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
    return f"$V$ = {table.voltage_V:.6g} V{sine}"
