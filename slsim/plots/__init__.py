"""Pictures of result files."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from slsim.errors import InputError
from slsim.plots.coefficients import coefficient_figure
from slsim.plots.scans import scan_figure
from slsim.plots.source import Source, open_sources
from slsim.plots.style import hide_rounding, save, styled, title
from slsim.plots.sweeps import sweep_figure
from slsim.plots.transients import transient_figure

_FIGURES = {
    "coeffs": coefficient_figure,
    "iv-sweep": sweep_figure,
    "transient": transient_figure,
    "merge": scan_figure,
}
_NAMED_FILES = 3


def plot_files(paths: Sequence[Path], output: Path) -> None:
    """Lay results of one command over each other. The extension of `output` chooses the format."""
    with styled():
        save(draw_files(paths), output)


def draw_files(paths: Sequence[Path]) -> Figure:
    sources = open_sources(paths)
    first = sources[0]
    for source in sources:
        if source.header.command not in _FIGURES:
            raise InputError(f"{source.path} was written by `slsim {source.header.command}`, which has no plot.")
        if source.header.command != first.header.command:
            raise InputError(
                f"{first.path} is from `slsim {first.header.command}` and {source.path} from "
                f"`slsim {source.header.command}`. Only results of one command can be laid over each other."
            )
    figure = _FIGURES[first.header.command](sources)
    hide_rounding(figure)
    _say_what_is_unfinished(figure, sources)
    return figure


def _say_what_is_unfinished(figure: Figure, sources: Sequence[Source]) -> None:
    """A picture travels without its file, and must not pass for a finished result."""
    unfinished = [f"{each.label}: {each.header.status}" for each in sources if each.header.status != "complete"]
    if len(unfinished) > _NAMED_FILES:
        unfinished[_NAMED_FILES:] = [f"and {len(unfinished) - _NAMED_FILES} more"]
    if unfinished:
        title(figure, "; ".join(unfinished))
