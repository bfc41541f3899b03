"""The commands of the manual's pages of pictures run as they are printed, on smaller grids."""

import re
from pathlib import Path

import numpy as np
import pytest

import slsim
from slsim.plots import style
from tests.test_manual import blocks, run_commands

SMALLER = {
    r"points = \d+": "points = 2",
    r"\[1, 2, 3, 4\]": "[1, 2]",
    "duration_ns = 20000": "duration_ns = 2000",
    "step_V = 0.01": "step_V = 0.1",
    "start = 0.018, stop = 0.048": "start = 0.024, stop = 0.048",  # locked points are the cheap ones
    "start = 0.005": "start = 0.04",
    r"slsim init .*": "",
    "slsim scan": "slsim scan --jobs 1",
}


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """The figures are made, but rendering them would take half of the time."""
    monkeypatch.setattr(style, "save", lambda figure, output: output.touch())


def run_page(cli, page):
    def smaller(text):
        for pattern, replacement in SMALLER.items():
            text = re.sub(pattern, replacement, text)
        return text

    for block in blocks(page, "sh"):
        for name in re.findall(r"slsim init (\S+)", block):
            example = Path(f"{name}.toml")
            example.write_text(smaller(example.read_text(encoding="utf-8")), encoding="utf-8")
        run_commands(cli, smaller(block))
    return {each.parent.name or each.stem: slsim.load_result(each.with_suffix(".h5")) for each in Path().rglob("*.png")}


@pytest.mark.slow
def test_dynamics_page(cli):
    results = run_page(cli, "docs/dynamics.md")
    assert results["route-to-chaos.transient"].summary["motion"] == "chaotic"
    assert results["route"]["winding_number"].tolist() == [3 / 5, 1 / 2]
    assert (
        results["tongues"]["winding_number"][-1].tolist() == results["staircase"]["winding_number"].tolist() == [1, 0.5]
    )
    assert np.sign(results["fronts"]["front_velocity"]).tolist() == [1, -1]


@pytest.mark.slow
def test_samples_page(cli):
    results = run_page(cli, "docs/samples.md")
    first, second = results["samples"]["current_density"]
    assert first.tolist() == results["disorder.iv-sweep"]["current_density"].tolist()
    assert first != pytest.approx(second, rel=0.05)
    weak, strong = results["resonance"]["current_variance"]
    assert 10 * weak.max() < strong.min()


@pytest.mark.parametrize(
    ("model", "signs"), [("drift-diffusion", {4.3: 1, 4.4: 0, 20.5: 0, 20.6: -1}), ("drift", {2: 1, 25: 0, 30: 0})]
)
def test_only_diffusion_lets_a_wall_move_upstream(workdir, model, signs):
    """The currents are those that the manual gives."""
    for current, sign in signs.items():
        result = slsim.transient("front-velocity.toml", {"model.kind": model, "transient.current_A_cm2": current})
        assert np.sign(result.summary["front_velocity_wells_per_ns"]) == sign
