"""Draws a panel into the user's axes, which keep their units and all that the user had put there.

A panel draws as it would into empty axes. What the axes had is noted before that, and put back afterwards.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import same_color
from matplotlib.container import Container
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform

from slsim.errors import InputError
from slsim.plots.curves import DIRECTIONS
from slsim.plots.label_units import POWER_OF_TEN, current_unit_in, unit_in
from slsim.plots.layout import legend_entries
from slsim.plots.scales import data_on, sharing, without_rounding
from slsim.plots.style import remark
from slsim.plots.view import CURRENT_UNITS

_DRAWN_AS: WeakKeyDictionary[Artist, dict[str, str]] = WeakKeyDictionary()
"""For each artist that slsim drew, the labels of its x and y. They hold its units, whatever the user calls the axes."""

_EXPLAINING = (*DIRECTIONS.values(), "oscillation")
"""These entries of a legend hold for all results, and come after their names."""

_TICKERS = ("major_locator", "major_formatter", "minor_locator", "minor_formatter")


class _Entry(Container):
    """One of slsim's entries for a legend. Any later `legend()` finds it among the containers of the axes."""


class _Scale:
    """The x or the y axis as it was before the panel."""

    def __init__(self, axes: Axes, name: str) -> None:
        self.name, self.axis, shared = name, getattr(axes, f"{name}axis"), sharing(axes, name)
        data = data_on(shared)
        self.foreign = {each for each in data if each not in _DRAWN_AS}
        self.drawn = {_DRAWN_AS[each][name] for each in data if each in _DRAWN_AS}
        self.labels = [getattr(each, f"get_{name}label")() for each in (axes, *shared)]
        self.kind, self.limits = self.axis.get_scale(), getattr(axes, f"get_{name}lim")()
        self.is_fixed = not all(getattr(each, f"get_autoscale{name}_on")() for each in shared)
        self._scale = self.axis._scale  # matplotlib has no public way to a scale's parameters
        self._tickers = {each: getattr(self.axis, f"get_{each}")() for each in _TICKERS}
        self._has_own_ticks = not (self.axis.isDefault_majloc and self.axis.isDefault_majfmt)

    def check_unit(self) -> None:
        """Refuse the panel's unit if slsim has drawn another one here, or if the user's label is in another one.

        If the user's label does not name the unit, state the unit in the panel.
        """
        label = self.axis.get_label_text()
        unit = unit_in(label)
        # A label such as "I(V)" ends in the symbol of another quantity, and says nothing about this one.
        named = [each for each in self.labels if unit and unit_in(each) and unit_in(each)[0].symbol == unit[0].symbol]
        scaled = [each for each in self.labels if unit and POWER_OF_TEN.search(each)]
        for other in self.drawn or named + scaled:
            if unit_in(other) != unit or other in scaled:
                choice = f" A label may name {CURRENT_UNITS}." if current_unit_in(label) and not self.drawn else ""
                raise InputError(
                    f"the {self.name} axis of ax shows {other!r} already, and cannot take {label!r} too. "
                    f"Keep to one unit, with no power of ten, or draw into other axes, such as ax.twinx().{choice}"
                )
        own = self.labels[0]
        if unit and own and (unit_in(own) != unit or own in scaled):
            remark(self.axis.axes, f"drawn as {label}", zorder=0.8)  # behind the curves

    def restore_scale(self, always: bool = False) -> None:
        """Only an axis that the user has left untouched keeps the panel's scale and ticks."""
        is_the_users = always or self.kind != "linear" or self.foreign or self.is_fixed or self._has_own_ticks
        if is_the_users and (self.axis._scale is not self._scale or self._has_own_ticks):
            self.axis.axes.set(**{f"{self.name}scale": self._scale})
            for name, ticker in self._tickers.items():
                getattr(self.axis, f"set_{name}")(ticker)

    def wanted(self) -> list[float]:
        """Give values that the axis must show for the panel: its limits if it has set some, or else its data."""
        axes = self.axis.axes
        if getattr(axes, f"get_autoscale{self.name}_on")():
            ends = [*self.axis.get_data_interval(), self.axis.get_minpos()]
            return without_rounding(axes, ends) if (self.name, self.axis.get_scale()) == ("y", "linear") else ends
        return list(self.axis.get_view_interval())

    def restore_limits(self, follow: bool = True) -> None:
        """Unless the user has fixed the limits, they `follow` the data, also those that the user adds later."""
        axes, is_inverted = self.axis.axes, self.axis.get_inverted() or self.limits[0] > self.limits[1]
        getattr(axes, f"set_{self.name}lim")(self.limits, auto=not self.is_fixed)  # also for the axes that share them
        if follow and not self.is_fixed:
            axes.autoscale(axis=self.name)
            self.axis.set_inverted(is_inverted)


class UserAxes:
    """The user's axes as they were before the panel."""

    def __init__(self, axes: Axes) -> None:
        self.axes, self.x, self.y = axes, _Scale(axes, "x"), _Scale(axes, "y")
        self.foreign = self.x.foreign | self.y.foreign
        place = axes.get_position().bounds
        self.twins = [
            each for each in {*sharing(axes, "x"), *sharing(axes, "y")} if each.get_position().bounds == place
        ]
        self._children, self._legend = set(axes.get_children()), axes.get_legend()
        texts = (axes.xaxis.label, axes.yaxis.label, *self._children.difference(axes.texts))  # with the three titles
        self._texts = {each: _copy(each, Text()) for each in texts if isinstance(each, Text)}
        self._data_limits = axes.dataLim.frozen() if data_on([axes]) else Bbox.null()  # clear() leaves the old ones

    def current_unit(self) -> str | None:
        """Give the unit in which slsim has drawn currents on these scales, or else the one that a label names."""
        labels = [label for scale in (self.y, self.x) for label in scale.drawn or scale.labels]
        return next(filter(None, map(current_unit_in, labels)), None)

    @contextmanager
    def borrowed(self, log: bool) -> Iterator[None]:
        """Let a panel draw. With `log`, y takes a log scale. If the panel is refused, the axes stay as they were."""
        with warnings.catch_warnings():
            # On a log scale, negative values are there until they are replaced by their sizes.
            warnings.filterwarnings("ignore", "Data has no positive values|Attempt to set non-positive")
            self.axes.autoscale()
            try:
                yield
            except InputError:
                self._undo()
                raise
            wanted = self.x.wanted(), self.y.wanted()
            self.x.restore_scale()
            if self.y.kind == "log" or not log:
                self.y.restore_scale()
            self._restore_limits(*wanted)
        for each in self._added():
            _DRAWN_AS[each] = {"x": self.axes.get_xlabel(), "y": self.axes.get_ylabel()}
        note = self.axes.get_title("right")
        for text, former in self._texts.items():
            if former.get_text():
                _copy(former, text)
        if note != self.axes.get_title("right"):
            remark(self.axes, note)

    def check_units(self) -> None:
        self.x.check_unit()
        self.y.check_unit()

    def add_legend(self, keys: Sequence[Artist], held_back: str | None) -> None:
        """Give the axes one legend with the user's entries and slsim's, in the place and the style that it had.

        `held_back` is the name of a lone result, which the legend shows only once a second result is drawn.
        """
        axes, former, panels_own = self.axes, self._legend, self.axes.get_legend()
        if panels_own and panels_own is not former:
            keys = [*keys, *filter(None, panels_own.legend_handles)]
        for each in self._added():  # the keys stand for them, and legends pass over a label that starts with _
            each.set_label("_" + str(each.get_label()).removeprefix("_"))
        if not keys:
            return
        earlier = [each for each in axes.containers if isinstance(each, _Entry)]
        axes.containers[:] = [each for each in axes.containers if not isinstance(each, _Entry)]
        entries: list[tuple[Any, Any]] = list(zip(*axes.get_legend_handles_labels(), strict=True))
        known = {label for _, label in entries} | {each.get_label() for each in earlier}
        if former:  # it may have entries that belong to no labelled artist
            shown = zip(former.legend_handles, (text.get_text() for text in former.get_texts()), strict=False)
            entries += [(handle, label) for handle, label in shown if handle and label not in known]
        ours = [each[0] for each in earlier]
        _number_namesakes(keys, ours)
        for each in sorted(legend_entries([*ours, *keys]), key=lambda each: each.get_label() in _EXPLAINING):
            if (label := each.get_label()) == held_back:
                axes.add_container(_Entry([each], f"_{label}"))
            else:
                entries.append((axes.add_container(_Entry([each], label)), label))
        model = former or panels_own
        if entries:
            axes.legend(*zip(*entries, strict=True), **(_style_of(model) if model else {}))

    def _added(self) -> list[Artist]:
        return [each for each in self.axes.get_children() if each not in self._children]

    def _restore_limits(self, x: Sequence[float], y: Sequence[float]) -> None:
        self.axes.dataLim = self._data_limits
        for values, is_x in ((x, True), (y, False)):
            self.axes.update_datalim(np.column_stack([values, values]), updatex=is_x, updatey=not is_x)
        self.x.restore_limits()
        self.y.restore_limits()

    def _undo(self) -> None:
        for each in reversed(self._added()):  # a colour bar must go before its map
            each.remove()
        self.axes.legend_ = self._legend
        for text, former in self._texts.items():
            _copy(former, text)
        self.axes.dataLim = self._data_limits
        for scale in (self.x, self.y):
            scale.restore_scale(always=True)
            scale.restore_limits(follow=False)


def _number_namesakes(keys: Sequence[Artist], earlier: Sequence[Artist]) -> None:
    """Add a number to the label of each key that an earlier key of another colour has already."""
    colours = {each.get_label(): each.get_color() for each in earlier if isinstance(each, Line2D)}
    for key in (each for each in keys if isinstance(each, Line2D)):
        name, number = key.get_label(), 1
        while key.get_label() in colours and not same_color(colours[key.get_label()], key.get_color()):
            number += 1
            key.set_label(f"{name} ({number})")


def _copy(source: Text, target: Text) -> Text:
    target.update_from(source)
    target.set(text=source.get_text(), position=source.get_position())
    return target


def _style_of(legend: Legend) -> dict[str, Any]:
    return {
        "loc": vars(legend)["_loc_real"],  # matplotlib has no public way to these two
        "ncols": vars(legend)["_ncols"],
        "bbox_to_anchor": legend.get_bbox_to_anchor(),
        "bbox_transform": IdentityTransform(),
        "title": legend.get_title().get_text(),
        "prop": legend.prop,
        "frameon": legend.get_frame_on(),
    }
