"""Pictures of results. The panels of a command's picture come from `picture` in the module of its name."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import PurePath
from typing import Any

import slsim.plots.backend  # noqa: F401  (it must come before matplotlib)

# isort: split
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve
from slsim.plots.layout import Panel, Picture, arranged, legend, share_x
from slsim.plots.measured import draw_measured
from slsim.plots.naming import current_unit, labels_of, settings_of
from slsim.plots.scales import Limits, data_on, fit_to_visible, hide_rounding, is_map, set_log_scale
from slsim.plots.sizes import show_sizes
from slsim.plots.style import colours_in_use, plain, styled
from slsim.plots.user_axes import UserAxes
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
    user = UserAxes(ax) if ax else None
    views = _views(results, _with_those_of(user, wishes) if user else wishes, user)
    module = "scans" if (command := views[0].result.command) == "merge" else command.replace("-", "_")
    picture: Picture = import_module(f"{__name__}.{module}").picture(views)
    if ax and len(set(wishes.panels or ())) > 1:
        raise InputError("ax holds one panel. Call plot once for each.")
    panels = picture.chosen(wishes.panels)[: 1 if ax else None]
    remedy = " Add --panel current." if any(each.name == "current" for each in picture.panels) else ""
    if wishes.measured and not any(panel.iv_curves for panel in panels):
        raise InputError(f"this picture has no current-voltage curve to draw --measured under.{remedy}")
    if wishes.device_voltage and not any(each.iv_curves or each.along in ("V", "t") for each in panels):
        raise InputError(f"this picture has no curve to draw against the device's voltage.{remedy}")
    title = "\n".join([*picture.titles, *_unfinished(results)])
    if user:
        keys = _draw_into(user, panels[0], views[0], wishes, title)
        needs_name = len(views) > 1 or wishes.labels or views[0].colours_taken
        user.add_legend(keys, held_back=None if needs_name else plain(views[0].label))
        return user.axes.figure.figure
    with styled():
        figure, places = arranged(panels)
        keys = [
            each for panel, axes in zip(panels, places, strict=True) for each in _fill(axes, panel, views[0], wishes)
        ]
        share_x(panels, places)
        keys += _set_ranges(panels, places, wishes)
        if title:
            figure.suptitle(title)
        legend(figure, keys)
    return figure


def _with_those_of(user: UserAxes, wishes: Wishes) -> Wishes:
    """Add the wishes that the user has written into the axes: a unit, a log scale and a range of x."""
    xlim = wishes.xlim or (user.x.limits if user.x.is_fixed else None)
    return replace(wishes, unit=wishes.unit or user.current_unit(), log=wishes.log or user.y.kind == "log", xlim=xlim)


def _draw_into(user: UserAxes, panel: Panel, view: View, wishes: Wishes, title: str) -> list[Artist]:
    axes, implied = user.axes, _with_those_of(user, wishes)
    with user.borrowed(wishes.log):
        keys = _fill(axes, panel, view, wishes)
        user.check_units()
        if is_map(set(data_on([axes])) - user.foreign):
            implied = replace(implied, log=wishes.log)
        elif user.x.kind == "log":
            keys += show_sizes(axes, "x", user.foreign)
        keys += _set_ranges([panel], [axes], implied, user.foreign)
    axes.set(**{name: limits for name, limits in (("xlim", wishes.xlim), ("ylim", wishes.ylim)) if limits})
    if not any(each.get_title() for each in user.twins):
        axes.set_title(f"{title}\n" if title and axes.get_title("right") else title)  # clear of a note
    return keys


def _views(results: Sequence[tuple[str, Result]], wishes: Wishes, user: UserAxes | None) -> list[View]:
    first_name, first = results[0]
    for name, result in results:
        report_of(result.scan_command or result.command).check_units(result, name)
        if result.command != first.command:
            raise InputError(
                f"{first_name} is from `slsim {first.command}` and {name} from `slsim {result.command}`. "
                "Only results of one command can be laid over each other."
            )
    views = [View(result, name) for name, result in results]
    common = View(
        first,
        unit=current_unit(views, wishes.unit),
        log=wishes.log,
        by_device_voltage=wishes.device_voltage,
        xlim=wishes.xlim,
        is_named=bool(wishes.labels or user),
        colours_taken=colours_in_use(user.twins) if user else 0,
        measured=tuple(PurePath(curve.name).name for curve in wishes.measured),
    )
    each_own = zip(views, labels_of(results, wishes.labels), settings_of(results)[1], strict=True)
    return [replace(common, result=view.result, label=label, settings=words) for view, label, words in each_own]


def _fill(axes: Axes, panel: Panel, view: View, wishes: Wishes) -> list[Artist]:
    keys = list(panel.draw(axes) or ())
    return keys + draw_measured(axes, wishes.measured, view, panel.iv_curves) if panel.iv_curves else keys


def _set_ranges(
    panels: Sequence[Panel], places: Sequence[Axes], wishes: Wishes, foreign: Set[Artist] = frozenset()
) -> list[Artist]:
    """Apply the limits and the log scale, which leaves `foreign` artists alone. Gives its entries for the legend."""
    main = min(panels, key=lambda panel: (panel.name != "current", (panel.name, panel.along) == ("regimes", "axis")))
    keys: list[Artist] = []
    for panel, axes in zip(panels, places, strict=True):
        if wishes.xlim and (panel.name == main.name or panel.along == main.along != ""):
            axes.set_xlim(wishes.xlim)
            fit_to_visible(axes)
        hide_rounding(axes)
        if wishes.log and panel.name == main.name:
            if is_map(set(data_on([axes])) - foreign):
                raise InputError("a log scale is for curves, and this panel is a map. Choose another with --panel.")
            keys += show_sizes(axes, "y", foreign)
            set_log_scale(axes)
        if wishes.ylim and panel.name == main.name:
            axes.set_ylim(wishes.ylim)
    return keys


def _unfinished(results: Sequence[tuple[str, Result]]) -> list[str]:
    """Name unfinished results in the title, since a picture travels without its file."""
    unfinished = [f"{name}: {result.status}" for name, result in results if result.status != "complete"]
    if len(unfinished) > _NAMED_RESULTS:
        unfinished[_NAMED_RESULTS:] = [f"and {len(unfinished) - _NAMED_RESULTS} more"]
    return [plain("; ".join(unfinished))] if unfinished else []
