"""What all pictures share: fonts, colours, legends and saving."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from slsim.plots.view import Array
from slsim.results.atomic import replacing

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = _PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "0.45"

WIDTH_IN = 7.0
"""Two columns of a journal."""

IV_PANEL = "current-voltage"
"""The matplotlib label of each panel into which measured curves can be drawn."""

_SCREEN_DPI = 110
_FINEST_RANGE = 1e-4
_LEGEND_ENTRIES = 18
_LEGEND_CHARACTERS, _LEGEND_HANDLE = 110, 8
"""The width of a figure, and of the symbol and the gap that each entry adds to its label, in characters."""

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
    """A figure that pyplot does not know, so that making it chooses no backend and opens no window."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():  # matplotlib makes ticks and embeds fonts only now
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Render the figure for Jupyter, which can otherwise show it only after pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return StyledFigure((width_in, height_in), layout="constrained")


class PanelRow(NamedTuple):
    """A row of panels of equal width."""

    height_in: float
    panels: int = 1


def stacked(rows: Sequence[PanelRow]) -> tuple[Figure, list[list[Axes]]]:
    """Make a figure with these rows from top to bottom, and return its panels row by row."""
    figure, columns = new_figure(sum(row.height_in for row in rows) + 0.6), math.lcm(*(row.panels for row in rows))
    grid = figure.add_gridspec(len(rows), columns, height_ratios=[row.height_in for row in rows])
    return figure, [
        [figure.add_subplot(grid[number, start : start + span]) for start in range(0, columns, span)]
        for number, span in enumerate(columns // row.panels for row in rows)
    ]


def share_x(panels: Sequence[Axes]) -> None:
    """Give panels that stand above each other one x axis, with numbers only under the last."""
    for axes in panels[1:]:
        axes.sharex(panels[0])
    for axes in panels[:-1]:
        axes.tick_params(labelbottom=False)


def save(figure: Figure, output: Path) -> None:
    """Write the picture whole or not at all. The extension of `output` chooses the format."""
    with replacing(output) as temporary:
        figure.savefig(temporary, format=output.suffix[1:].lower())


def plain(text: str) -> str:
    """Escape a user's text: matplotlib would take `$` for mathematics, and hide a label that starts with `_`."""
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{shown}" if shown.startswith("_") else shown


def title(figure: Figure, text: str) -> None:
    """Add a line above all panels."""
    figure.suptitle("\n".join(filter(None, [figure.get_suptitle(), plain(text)])))


def colours(count: int) -> list[ColorType]:
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return [tuple(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))]


def key(label: str, colour: ColorType = GREY, **style: Any) -> Line2D:
    """Make an entry for a legend."""
    return Line2D([], [], label=label, color=colour, **style)


def legend(figure: Figure, handles: Iterable[Artist]) -> None:
    """Put a legend below the panels, where it hides nothing, or add to the one there. No entry appears twice."""
    if figure.legends:
        handles = [*filter(None, figure.legends.pop().legend_handles), *handles]
    entries = list({(handle.get_label(), isinstance(handle, Line2D)): handle for handle in handles}.values())
    if len(entries) > _LEGEND_ENTRIES:
        half = _LEGEND_ENTRIES // 2
        entries[half:-half] = [key(f"… {len(entries) - 2 * half} more …", "none")]
    if entries:
        widths = [len(str(entry.get_label())) + _LEGEND_HANDLE for entry in entries]
        room = int(_LEGEND_CHARACTERS * figure.get_figwidth() / WIDTH_IN)
        columns = len(entries) if sum(widths) <= room else max(1, room // max(widths))
        figure.legend(handles=entries, loc="outside lower center", ncols=columns)


def hide_rounding(figure: Figure) -> None:
    """Widen the range of a panel that shows a constant, whose rounding errors would otherwise fill it."""
    for axes in figure.axes:
        low, high = axes.get_ylim()
        if axes.lines and high - low < _FINEST_RANGE * abs(high):
            axes.set_ylim(low - _FINEST_RANGE * abs(high), high + _FINEST_RANGE * abs(high))


def isolated(values: Array) -> Array:
    """Flag the finite values that stand alone between gaps, which a line would not show."""
    finite = np.pad(np.isfinite(values), 1)
    return np.asarray(finite[1:-1] & ~finite[:-2] & ~finite[2:])


def remark(axes: Axes, text: str) -> None:
    """Write a caveat into the corner of a panel."""
    axes.text(0.01, 0.03, text, transform=axes.transAxes, bbox={"color": "white", "alpha": 0.8, "pad": 1.5})


def say(axes: Axes, text: str) -> None:
    """Write an explanation into a panel that would otherwise be blank."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)
