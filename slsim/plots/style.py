"""What all pictures share: fonts, colours, legends and saving."""

import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from slsim.plots.view import Array, View
from slsim.results.atomic import replacing

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = _PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "0.45"

WIDTH_IN = 7.0
"""Two columns of a journal."""

_SCREEN_DPI = 110
_REMARK = "_remark"

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 5),
    "agg.path.chunksize": 10_000,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse type 3
    "svg.fonttype": "none",  # text stays editable
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply slsim's style within the block, and then restore the caller's."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
        yield


class StyledFigure(Figure):
    """A figure that pyplot does not know until `show`, so that making it chooses no backend and opens no window."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():  # matplotlib makes ticks only now
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def show(self, warn: bool = True) -> None:
        """Put the figure into the notebook's output. Anywhere else, hand it to pyplot and call its `show`."""
        ipython = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel"):
            import_module("IPython.display").display(self)
            return
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=cast(Any, lambda **options: self))
        pyplot.show()

    def _repr_png_(self) -> bytes:
        """Render the figure for Jupyter, which can otherwise show it only after pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return StyledFigure((width_in, height_in), layout="constrained")


def save(figure: Figure, output: Path) -> None:
    """Write the picture whole or not at all. The extension of `output` chooses the format."""
    with replacing(output) as temporary:
        figure.savefig(temporary, format=output.suffix[1:].lower())


def plain(text: str) -> str:
    """Escape a user's text: matplotlib would take `$` for mathematics, and hide a label that starts with `_`."""
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def ink() -> ColorType:
    """Give black, or what stands for it in the caller's style."""
    return cast(ColorType, matplotlib.rcParams["text.color"])


def colours(count: int) -> list[ColorType]:
    return list(_PALETTE[:count]) if count <= len(_PALETTE) else ramp(count)


def coloured(views: Sequence[View]) -> list[tuple[View, ColorType]]:
    taken = max((view.colours_taken for view in views), default=0)
    return list(zip(views, colours(taken + len(views))[taken:], strict=True))


def colours_in_use(places: Sequence[Axes]) -> int:
    used = {to_hex(line.get_color()).upper() for axes in places for line in axes.lines}
    return max((number for number, colour in enumerate(_PALETTE, 1) if colour in used), default=0)


def key(label: str, colour: ColorType = GREY, **style: Any) -> Line2D:
    """Make an entry for a legend."""
    return Line2D([], [], label=label, color=colour, **style)


def ramp(count: int) -> list[ColorType]:
    """Give colours in an order, from dark to light."""
    return [tuple(colour) for colour in matplotlib.colormaps["plasma"](np.linspace(0, 0.85, count))]


def result_keys(views: Sequence[View]) -> list[Artist]:
    """Make the legend's entries for results that each have a colour. A single one needs none."""
    return [key(plain(view.label), colour) for view, colour in coloured(views) if views[1:] or view.is_named]


def colour_bar(axes: Axes, picture: ScalarMappable, label: str, **options: Any) -> None:
    """Put a scale beside a panel, without making that narrower than those above it."""
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=label, **options)


def isolated(values: Array) -> Array:
    """Flag the finite values that stand alone between gaps, which a line would not show."""
    finite = np.pad(np.isfinite(values), 1)
    return np.asarray(finite[1:-1] & ~finite[:-2] & ~finite[2:])


def remark(axes: Axes, text: str, **options: Any) -> None:
    """Write a caveat into the corner of a panel, above the earlier ones."""
    earlier = [each.get_text() for each in axes.texts if each.get_label() == _REMARK]
    if text not in earlier:
        box = {"color": axes.get_facecolor(), "alpha": 0.8, "pad": 1.5}
        lift = 1.6 * matplotlib.rcParams["font.size"] * sum(each.count("\n") + 1 for each in earlier)
        axes.annotate(
            text, (0.01, 0.03), (0, lift), "axes fraction", "offset points", bbox=box, label=_REMARK, **options
        )


def note(axes: Axes, text: str) -> None:
    """Write a caveat in small letters above a panel."""
    axes.set_title(text, loc="right", fontsize=7)


def say(axes: Axes, text: str) -> None:
    """Write an explanation into a panel that would otherwise be blank."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)
