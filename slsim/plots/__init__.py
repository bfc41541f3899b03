"""Pictures of results. The panels of a command's picture come from `picture` in the module of its name."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve
from slsim.plots.curves import DIRECTIONS
from slsim.plots.layout import Panel, Picture, arranged, legend, legend_entries, share_x
from slsim.plots.measured import draw_measured
from slsim.plots.naming import current_unit, labels_of
from slsim.plots.scales import Limits, fit_to_visible, hide_rounding, set_scales
from slsim.plots.style import colours_in_use, plain, styled
from slsim.plots.view import View
from slsim.results.result import Result
from slsim.studies import report_of

_NAMED_RESULTS = 3


@dataclass(frozen=True)
class Wishes:
    """The options of `slsim plot`. `log` and the limits are those of the current, or else of the first panel."""

    measured: Sequence[MeasuredCurve] = ()
    labels: Sequence[str] | None = None
    panels: Sequence[str] | None = None
    unit: str | None = None
    log: bool = False
    xlim: Limits | None = None
    ylim: Limits | None = None
    device_voltage: bool = False

    def __post_init__(self) -> None:
        for name, limits in (("xlim", self.xlim), ("ylim", self.ylim)):
            if limits is not None and not _is_range(limits):
                raise InputError(f"{name} needs two different numbers, its low and its high end.")
        if self.log and self.ylim and min(self.ylim) <= 0:
            raise InputError("on a log scale, ylim must lie above 0.")


def _is_range(limits: Any) -> bool:
    try:
        low, high = limits
        return math.isfinite(high - low) and low != high
    except (TypeError, ValueError):
        return False


def draw(results: Sequence[tuple[str, Result]], wishes: Wishes | None = None, ax: Axes | None = None) -> Figure:
    """Lay named results of one command over each other. With `ax`, draw one panel there, in the caller's style."""
    wishes = wishes or Wishes()
    if not isinstance(ax, Axes | None):
        raise InputError("ax must be one of matplotlib's Axes. Of an array of them, pick one.")
    views = _views(results, wishes, ax)
    module = "scans" if (command := views[0].result.command) == "merge" else command.replace("-", "_")
    picture: Picture = import_module(f"{__name__}.{module}").picture(views)
    if ax and len(set(wishes.panels or ())) > 1:
        raise InputError("ax holds one panel. Call plot once for each.")
    panels = picture.chosen(wishes.panels)[: 1 if ax else None]
    if wishes.measured and not any(panel.has_iv_curves for panel in panels):
        raise InputError("this picture has no current-voltage curve to draw --measured under. Add --panel current.")
    if wishes.device_voltage and not any(each.has_iv_curves or each.along in ("V", "t") for each in panels):
        raise InputError("this picture has no curve to draw against the device's voltage. Add --panel current.")
    title = "\n".join([*picture.titles, *_unfinished(results)])
    with nullcontext() if ax else styled():
        figure, places = (ax.figure.figure, [ax]) if ax else arranged(panels)
        keys = [
            each for panel, axes in zip(panels, places, strict=True) for each in _fill(axes, panel, views[0], wishes)
        ]
        share_x(panels, places)
        _set_ranges(panels, places, wishes)
        if ax:
            ax.set_title(ax.get_title() or title)
            _add_legend(ax, keys)
            return figure
        if title:
            figure.suptitle(title)
        legend(figure, keys)
    return figure


def _views(results: Sequence[tuple[str, Result]], wishes: Wishes, ax: Axes | None) -> list[View]:
    """On axes that hold curves already, keep their unit and go on with their colours."""
    first_name, first = results[0]
    for name, result in results:
        report_of(result.scan_command or result.command).check_units(result, name)
        if result.command != first.command:
            raise InputError(
                f"{first_name} is from `slsim {first.command}` and {name} from `slsim {result.command}`. "
                "Only results of one command can be laid over each other."
            )
    views = [View(result, name) for name, result in results]
    unit, taken = current_unit(views, wishes.unit, ax.get_ylabel() if ax else ""), colours_in_use(ax) if ax else 0
    labels, is_named = labels_of(results, wishes.labels), bool(wishes.labels or taken)
    measured = tuple(PurePath(curve.name).name for curve in wishes.measured)
    return [
        View(view.result, label, (), unit, wishes.log, wishes.device_voltage, wishes.xlim, is_named, taken, measured)
        for view, label in zip(views, labels, strict=True)
    ]


def _fill(axes: Axes, panel: Panel, view: View, wishes: Wishes) -> list[Artist]:
    keys = list(panel.draw(axes) or ())
    return keys + draw_measured(axes, wishes.measured, view, keys) if panel.has_iv_curves else keys


def _set_ranges(panels: Sequence[Panel], places: Sequence[Axes], wishes: Wishes) -> None:
    main = min(panels, key=lambda panel: (panel.name != "current", (panel.name, panel.along) == ("regimes", "axis")))
    for panel, axes in zip(panels, places, strict=True):
        if wishes.xlim and (panel.name == main.name or panel.along == main.along != ""):
            axes.set_xlim(wishes.xlim)
            fit_to_visible(axes)
        hide_rounding(axes)
        if panel.name == main.name:
            set_scales(axes, wishes.log, wishes.ylim)


def _add_legend(axes: Axes, keys: list[Artist]) -> None:
    """Keep the entries that the caller's axes already have."""
    earlier = [each for each in own.legend_handles if each] if (own := axes.get_legend()) else []
    if entries := legend_entries([*earlier, *keys]):
        axes.legend(handles=sorted(entries, key=lambda each: each.get_label() in DIRECTIONS.values()))


def _unfinished(results: Sequence[tuple[str, Result]]) -> list[str]:
    """Name unfinished results in the title, since a picture travels without its file."""
    unfinished = [f"{name}: {result.status}" for name, result in results if result.status != "complete"]
    if len(unfinished) > _NAMED_RESULTS:
        unfinished[_NAMED_RESULTS:] = [f"and {len(unfinished) - _NAMED_RESULTS} more"]
    return [plain("; ".join(unfinished))] * bool(unfinished)
