"""Sweeps along any path of voltages."""

import numpy as np
import pytest

import slsim
from tests.solvers.solver_tools import CONFIGS, sweep
from tests.studies.sweep.sweep_tools import run

SHORT = {"superlattice__wells": 6}


@pytest.mark.parametrize(
    ("path", "step", "voltages", "directions"),
    [
        ([0, 0.2, -0.2, 0], 0.2, [0, 0.2, 0, -0.2, 0], [1, 1, -1, -1, 1]),
        ([0, -0.25, 0], 0.1, [0, -0.1, -0.2, -0.25, -0.15, -0.05, 0], [1, 1, 1, 1, -1, -1, -1]),
        ([0.1, 0.5, 0.5, 0.3], None, [0.1, 0.5, 0.5, 0.3], [1, 1, -1, -1]),
        ([0.3], None, [0.3], [1]),
    ],
)
@pytest.mark.parametrize("method", ["relax", "quasi-static"])
def test_the_voltages_are_visited_in_order(method, path, step, voltages, directions):
    result = sweep("9-4", sweep__through_V=path, sweep__step_V=step, sweep__method=method, **SHORT)
    assert result["voltage"] == pytest.approx(voltages)
    assert result["direction"].tolist() == directions


@pytest.mark.parametrize("method", ["relax", "quasi-static"])
def test_a_bipolar_loop_is_a_sweep_of_each_sign(cli, method):
    device = "superlattice.wells=6", "contacts.collector_doping_cm3=1e18", "layers.well_width_nm.2=9.2"
    same = *device, f"sweep.method={method}"
    loop = run(cli, "9-4-real", *same, "sweep.through_V=[0, 0.7, -0.7, 0]")
    halves = [run(cli, "9-4-real", *same, f"sweep.stop_V={0.7 * s}", f"sweep.step_V={0.01 * s}") for s in (1, -1)]
    positive, negative = (np.delete(half["current_density"], 70) for half in halves)
    assert positive != pytest.approx(-negative, rel=0.01)
    assert loop["current_density"] == pytest.approx(np.append(positive, negative[1:]), rel=1e-6, abs=1e-9)


def test_an_inner_loop_remembers_where_it_turned():
    outer, inner = (
        sweep("9-4", sweep__method="quasi-static", sweep__through_V=path, sweep__step_V=None)["current_density"]
        for path in ([0, 2.0, 3.0, 2.0], [0, 2.0, 2.02, 2.0, 1.0, 2.0])
    )
    assert outer[3] < 0.5 * outer[1]
    assert inner[[1, 3, 5]] == pytest.approx([outer[1]] * 3)


def test_a_continuation_covers_the_range():
    path = sweep("9-4", sweep__method="continuation", sweep__through_V=[0.1, 0.4, -0.2], **SHORT)
    assert (path["voltage"].min(), path["voltage"].max()) == pytest.approx((-0.2, 0.4))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"through_V": [0, 1], "stop_V": 1}, "stop_V"),
        ({"through_V": []}, "through_V"),
        ({"through_V": [0, 1e4, 0], "step_V": 1e-6}, "points"),
        ({"through_V": [0, 1], "step_V": 0}, "step_V"),
    ],
)
def test_a_bad_path_is_refused(keys, words):
    tables = slsim.load_config(CONFIGS / "9-4.toml", "coeffs").superlattice.model_dump(exclude_none=True)
    with pytest.raises(slsim.InputError, match=words):
        slsim.iv_sweep({"superlattice": tables, "sweep": keys})
