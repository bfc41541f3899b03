"""Redraws docs/figures/ from the shipped configs: `python docs/figures.py [FOLDER [NAME...]]`.

The scans take about six minutes on two cores. Figures 1 to 6 are the counterparts of those in Bonilla, Platero and
Sánchez, arXiv:cond-mat/9909449.
"""

import io
import re
import shlex
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from PIL import Image

import slsim
from slsim.cli.app import run as run_command
from slsim.plots import style
from slsim.plots.bands import draw_bands, read_bands
from slsim.plots.coeffs import draw_coefficient, draw_criterion, draw_velocities
from slsim.plots.view import View

DOCS = Path(__file__).resolve().parent
CONFIGS = DOCS.parent / "configs"
DPI = 120
PALETTES, MOST_BYTES = (192, 96, 48), 60_000
DOPING, BROADENING = "contacts.doping_cm3", "superlattice.broadening_meV"
STAIRCASE = {
    "transient.ac_amplitude_V": 0.02,
    "scan.transient.ac_frequency_MHz": {"start": 44, "stop": 80, "points": 145},
}


def run(study, device, changes=None):
    """Run a study on a shipped config."""
    return View(study(CONFIGS / f"{device}.toml", changes))


def scanned(command, example, changes=None, keep="summary"):
    """Draw the scan of a shipped config."""
    return slsim.scan(command, CONFIGS / f"{example}.toml", changes, keep=keep).plot()


def potential_profile():
    changes = {"model.kind": "microscopic", "superlattice.wells": 4, "transient.voltage_V": 0.6}
    view = run(slsim.transient, "9-4", changes)
    figure = style.new_figure(3.0)
    axes = figure.subplots()
    draw_bands(axes, view, -1, "9/4, 4 wells, ")
    bands = read_bands(view, -1)
    for name, contact in (("emitter", 0), ("collector", -1)):
        place = (bands.regions[contact].mean(), bands.fermi[contact])
        axes.annotate(name, place, (0, 4), textcoords="offset points", ha="center")
    return figure


def velocities():
    figure = style.new_figure(4.2)
    for (whole, detail), letter, device in zip(figure.subplots(2, 2).T, "ab", ("9-4", "13.3-2.7"), strict=True):
        view = run(slsim.coeffs, device, {"coeffs.start_kV_cm": 0.0})
        draw_coefficient(whole, view, "drift_velocity")
        draw_velocities(detail, view)
        whole.set_title(f"({letter}) {device.replace('-', '/')}")
    return figure


def contact_functions(device):
    figure, view = style.new_figure(2.1), run(slsim.coeffs, device)
    names = ("emitter_current", "emitter_backward_velocity", "collector_velocity")
    for axes, letter, name in zip(figure.subplots(1, 3), "abc", names, strict=True):
        draw_coefficient(axes, view, name)
        axes.set_title(f"({letter})")
    return figure


def criterion(device, cases):
    figure = style.new_figure(2.6)
    for axes, (title, changes) in zip(figure.subplots(1, len(cases)), cases.items(), strict=True):
        view = run(slsim.coeffs, device, changes)
        draw_criterion(axes, view)
        axes.set_title(f"{title}\n{view.summary['recycling']}")
    return figure


def tutorial_sweep():
    return run(slsim.iv_sweep, "tutorial").result.plot(measured=CONFIGS / "tutorial.csv")


def tutorial_fit():
    keys = ["superlattice.well_width_nm", "superlattice.barrier_width_nm", BROADENING]
    return slsim.fit(CONFIGS / "tutorial.toml", CONFIGS / "tutorial.csv", keys).plot()


def recipe(picture, *marks, name="recipes"):
    """Run the commands of a page that hold these words, and give the figure that they save under this name."""
    page, figures = (DOCS / f"{name}.md").read_text(encoding="utf-8"), {}
    blocks = [block for mark in marks for block in re.findall(r"(?s)```sh\n(.*?)```", page) if mark in block]
    keep = patch.object(style, "save", lambda figure, path: figures.update({str(path): figure}))
    with TemporaryDirectory() as folder, chdir(folder), keep:
        Path("sample.toml").write_text("".join(re.findall(r"(?s)```toml\n(.*?)```", page)), encoding="utf-8")
        for line in "".join(blocks).splitlines():
            run_command(shlex.split(line)[1:])
    return figures[picture]


FIGURES = {
    "recipe-oscillation": lambda: recipe("sample.iv-sweep.png", "iv-sweep sample.toml --plot"),
    "recipe-trace": lambda: recipe("sample.transient.png", "iv-sweep sample.toml --plot", "--spectrum"),
    "recipe-impedance": lambda: recipe("probed.png", "probed.h5"),
    "recipe-loops": lambda: recipe("loops/merged.png", "-o loops"),
    "recipe-relocation": lambda: recipe("steps/merged.png", "before.h5"),
    "recipe-terahertz": lambda: recipe("light/merged.png", "-o light"),
    "survival": lambda: recipe("seeds/merged.png", "-o tooth", "-o seeds", name="switching"),
    "recipe-fit": lambda: recipe("loops.fit.png", "slsim fit"),
    "recipe-onsets": lambda: recipe("onsets/merged.png", "-o onsets"),
    "recipe-plane": lambda: recipe("13.3-2.7.boundaries.png", "boundaries 13.3-2.7"),
    "recipe-dimensionless": lambda: recipe("theory.png", "-o theory"),
    "recipe-oscillator": lambda: recipe("oscillator.png", "oscillator.h5"),
    "boundaries": lambda: run(slsim.boundaries, "hard-onset").result.plot(),
    "figure-1": potential_profile,
    "figure-2": velocities,
    "figure-3": lambda: contact_functions("9-4"),
    "figure-4": lambda: contact_functions("13.3-2.7"),
    "figure-5": lambda: criterion("9-4", {"(a) 2×10¹⁸ cm⁻³": {}, "(b) 2×10¹⁷ cm⁻³": {DOPING: 2e17}}),
    "figure-6": lambda: criterion(
        "13.3-2.7",
        {
            "(a) 2×10¹⁸ cm⁻³": {},
            "(b) 10¹⁶ cm⁻³": {DOPING: 1e16},
            "(c) 10¹⁶ cm⁻³, γ = 4 meV": {DOPING: 1e16, BROADENING: 4.0},
        },
    ),
    "iv-9-4": lambda: run(slsim.iv_sweep, "9-4").result.plot(),
    "hard-onset": lambda: run(slsim.iv_sweep, "hard-onset").result.plot(),
    "tutorial-coeffs": lambda: run(slsim.coeffs, "tutorial").result.plot(),
    "tutorial-sweep": tutorial_sweep,
    "tutorial-transient": lambda: run(slsim.transient, "tutorial", {DOPING: 1e17, BROADENING: 12.0}).result.plot(),
    "tutorial-fit": tutorial_fit,
    "disorder": lambda: run(slsim.iv_sweep, "disorder").result.plot(),
    "disorder-seeds": lambda: scanned("iv-sweep", "disorder", keep="all"),
    "spikes": lambda: run(slsim.transient, "coherence-resonance").result.plot(),
    "coherence-resonance": lambda: scanned("transient", "coherence-resonance"),
    "chaos": lambda: run(slsim.transient, "route-to-chaos").result.plot(),
    "route-to-chaos": lambda: scanned("transient", "route-to-chaos"),
    "tongues": lambda: scanned("transient", "tongues"),
    "staircase": lambda: scanned("transient", "tongues", STAIRCASE),
    "front-velocity": lambda: scanned("transient", "front-velocity"),
}


def save_small(figure, path):
    """Save with the largest palette that keeps the file small."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DPI)
    for colours in PALETTES:
        Image.open(picture).convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
        if path.stat().st_size < MOST_BYTES:
            break


def main(folder=DOCS / "figures", *names):
    folder.mkdir(exist_ok=True)
    with style.styled():
        for name in names or FIGURES:
            save_small(FIGURES[name](), folder / f"{name}.png")
            print(f"Wrote {folder / name}.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]), *sys.argv[2:])
