"""Pictures of results. That of a command is drawn by `picture` in the module of its name."""

from collections.abc import Mapping, Sequence
from importlib import import_module

from matplotlib.figure import Figure

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve
from slsim.plots.measured import add_measured
from slsim.plots.style import hide_rounding, styled, title
from slsim.plots.view import View
from slsim.results.result import Result
from slsim.studies import report_of

_NAMED_RESULTS = 3


def draw(results: Mapping[str, Result], measured: Sequence[MeasuredCurve] = ()) -> Figure:
    """Lay results of one command over each other. The keys are their names in the legend."""
    views = [View(result, label) for label, result in results.items()]
    first = views[0]
    for view in views:
        report_of(view.result.scan_command or view.result.command).check_units(view.result, view.label)
        if view.result.command != first.result.command:
            raise InputError(
                f"{first.label} is from `slsim {first.result.command}` and {view.label} from "
                f"`slsim {view.result.command}`. Only results of one command can be laid over each other."
            )
    with styled():
        module = "scans" if first.result.command == "merge" else first.result.command.replace("-", "_")
        figure: Figure = import_module(f"{__name__}.{module}").picture(views)
        if measured:
            add_measured(figure, measured)
        hide_rounding(figure)
        _say_what_is_unfinished(figure, views)
    return figure


def _say_what_is_unfinished(figure: Figure, views: Sequence[View]) -> None:
    """Name unfinished results in the title, since a picture travels without its file."""
    unfinished = [f"{each.label}: {each.result.status}" for each in views if each.result.status != "complete"]
    if len(unfinished) > _NAMED_RESULTS:
        unfinished[_NAMED_RESULTS:] = [f"and {len(unfinished) - _NAMED_RESULTS} more"]
    if unfinished:
        title(figure, "; ".join(unfinished))
