"""The command plot, and the picture that --plot draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from slsim.cli import messages
from slsim.cli.viewing import COLUMNS_HELP, PICTURE_TYPES, check_sources, picture_beside
from slsim.errors import InputError
from slsim.results.atomic import check_writable

_Results = Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Several are laid over each other.")]
_Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg. By default a PNG beside RESULT."),
]
_Measured = Annotated[
    list[Path] | None,
    typer.Option("--measured", metavar="DATA", help="A measured I-V curve to draw underneath. Repeatable."),
]
_Columns = Annotated[str | None, typer.Option(metavar="VOLTAGE,CURRENT", help=COLUMNS_HELP)]
_Panels = Annotated[
    list[str] | None, typer.Option("--panel", metavar="NAME", help="Draw only this panel, such as current. Repeatable.")
]
_Labels = Annotated[
    list[str] | None, typer.Option("--label", metavar="TEXT", help="A result's name in the legend. Once for each.")
]
_Unit = Annotated[
    str | None,
    typer.Option(metavar="A|mA|uA|nA|pA|A/cm2", help="Of currents. By default amperes, if there is an area."),
]
_Log = Annotated[bool, typer.Option("--log", help="Draw the size of the current on a log scale.")]
_Limits = Annotated[
    str | None, typer.Option(metavar="LOW:HIGH", help="The range of that axis, in the picture's units.")
]
_DeviceVoltage = Annotated[
    bool, typer.Option("--device-voltage", help="Use the voltage across the device, and not the source's.")
]


def plot(
    results: _Results,
    output: _Output = None,
    measured: _Measured = None,
    columns: _Columns = None,
    panels: _Panels = None,
    labels: _Labels = None,
    unit: _Unit = None,
    log: _Log = False,
    xlim: _Limits = None,
    ylim: _Limits = None,
    device_voltage: _DeviceVoltage = False,
) -> None:
    """Draw results."""
    if columns is not None and not measured:
        raise InputError("--columns chooses the columns of a measured file. Name that with --measured.")
    limits = {"xlim": _parse_limits("--xlim", xlim), "ylim": _parse_limits("--ylim", ylim)}
    check_sources(results, output)
    picture = output or picture_beside(results[0])
    if picture.suffix.lower() not in PICTURE_TYPES:
        raise InputError(f"cannot tell what kind of picture {picture} is. End its name in {', '.join(PICTURE_TYPES)}.")
    check_writable(picture)
    wishes = {"labels": labels, "panels": panels, "unit": unit, "log": log, "device_voltage": device_voltage}
    plot_files(results, picture, measured or (), columns, **wishes, **limits)
    messages.note(f"Wrote {picture}")


def plot_files(
    paths: Sequence[Path], picture: Path, measured: Sequence[Path] = (), columns: str | None = None, **wishes: Any
) -> None:
    """Draw result files into one picture. Each is known by its name, or by its path where names repeat."""
    from slsim.plots import Wishes, draw
    from slsim.plots.measured import read_measured
    from slsim.plots.style import save
    from slsim.results.hdf5.store import read_lazily

    names, results = [path.name.removesuffix(".h5") for path in paths], list(map(read_lazily, paths))
    curves = read_measured(measured, columns, results)
    for curve in curves:
        messages.note(curve.reading)
        for doubt in curve.doubts:
            messages.warning(doubt)
    named = zip(names if len(set(names)) == len(names) else map(str, paths), results, strict=True)
    save(draw(list(named), Wishes(curves, **wishes)), picture)


def _parse_limits(option: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{option} {text}: write two numbers, as in {option} 0:2.5.") from None
    return low, high
