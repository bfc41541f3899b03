import re
from itertools import pairwise

import numpy as np
import pytest
import xarray
from scipy.optimize import brentq, minimize_scalar, root

import slsim
from slsim.physics import units
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stationary.stability import is_plainly_stable
from tests.solvers.solver_tools import CONFIGS, eigenvalues, example_equations, rate_function, started, sweep, transient


def continued(name, **changes):
    return sweep(name, sweep__method="continuation", **changes)


@pytest.fixture(scope="module")
def sawtooth():
    return continued("9-4")


@pytest.fixture(scope="module")
def windows():
    return continued("13.3-2.7", sweep__stop_V=3.0)


def held(equations, voltage_V=1.0, resistance=0.0):
    return started(equations, Drive((0.0,), (voltage_V * units.VOLT,), resistance=resistance), 1e-6)


def test_all_folds_through_the_command_line(cli, workdir):
    ran = cli("iv-sweep", CONFIGS / "9-4.toml", "--set", "sweep.method=continuation", "--json")
    assert ran.json["folds"] == 80
    with xarray.open_dataset(workdir / "9-4.iv-sweep.h5") as curve:
        assert set(curve.bifurcation_kind.values) == {"fold"}
        assert curve.bifurcation_voltage.values[:3] == pytest.approx([0.2001, 0.1036, 0.3421], abs=5e-5)
        # At a fold the current is a square root of the voltage, so a coarser search finds it only roughly.
        assert curve.bifurcation_current_density.values[:3] == pytest.approx([28.95, 6.85, 20.51], abs=0.03)
        assert curve.voltage.values[[0, -1]].tolist() == [0, 6]
    assert "with at least 7 more folds, are missing here" in ran.stderr


def test_the_branches_that_are_said_to_be_missing_are_there_in_a_longer_range():
    short, first_branch = continued("9-4", sweep__stop_V=1.0), continued("9-4", sweep__stop_V=0.05)
    lowest, folds, needed = map(float, re.findall(r"[\d.]*\d", short.warnings[-1])[1:])
    longer = continued("9-4", sweep__stop_V=needed + 0.1)["bifurcation_voltage"]
    later = longer[short.summary["folds"] :]
    assert ((later < 1).sum(), later.min()) == (folds, pytest.approx(lowest, abs=2e-3))
    assert not any("missing" in warning for warning in first_branch.warnings)


@pytest.mark.parametrize("number", [0, 1, 41])
def test_a_fold_against_scipy(sawtooth, number):
    """With the field of the barrier that changes most as the parameter, the voltage has an extremum."""
    index, fields = sawtooth["bifurcation_point"][number], sawtooth["field"] * units.KV_PER_CM
    barrier = np.abs(fields[index + 1] - fields[index - 1]).argmax()
    rates = rate_function(held(example_equations("9-4")))

    def voltage(value):
        def residual(x):
            return np.append(np.diff(rates(0.0, x)), x[barrier] - value)

        return 13 * root(residual, fields[index - 1], tol=1e-13).x[1:].sum() / units.VOLT

    sign = (-1) ** (number + 1)
    best = minimize_scalar(lambda v: sign * voltage(v), bounds=sorted(fields[[index - 2, index + 2], barrier]))
    assert sawtooth["bifurcation_voltage"][number] == pytest.approx(sign * best.fun, abs=1e-8)


def stable_branches(curve):
    """Each with the folds at its ends."""
    edges = [0, *curve["bifurcation_point"], len(curve["voltage"]) - 1]
    return [slice(a, b + 1) for a, b in pairwise(edges) if curve["stable"][(a + b) // 2]]


def test_a_relaxed_sweep_keeps_to_stable_branches_and_jumps_at_folds(sawtooth):
    relaxed, branches = sweep("9-4"), stable_branches(sawtooth)
    assert set(relaxed["state"]) == {"stationary"}
    spans = np.array([sawtooth["voltage"][branch][[0, -1]] for branch in branches])
    found = []
    for voltage, current in zip(relaxed["voltage"], relaxed["current_density"], strict=True):
        near = np.flatnonzero((spans[:, 0] <= voltage) & (voltage <= spans[:, 1]))
        on_curve = [
            np.interp(voltage, sawtooth["voltage"][branches[k]], sawtooth["current_density"][branches[k]]) for k in near
        ]
        misses = np.abs(np.array(on_curve) / current - 1)
        assert misses.min() < 2e-3
        found.append(near[misses.argmin()])
    jumps = 0
    for before, after, voltage in zip(found[:-1], found[1:], relaxed["voltage"][1:], strict=True):
        assert (before == after) == (spans[before, 0] <= voltage <= spans[before, 1])
        jumps += before != after
    assert jumps > 60
    plateau = (relaxed["voltage"] >= 1) & (relaxed["voltage"] <= 4)
    up, down = (relaxed["current_density"][plateau & (relaxed["direction"] == way)] for way in (1, -1))
    assert [up.min(), up.max()] == pytest.approx([10, 21], abs=1)
    assert [down.min(), down.max()] == pytest.approx([4.3, 6.8], abs=0.2)


def test_hopf_windows(windows):
    voltages = windows["bifurcation_voltage"]
    assert windows["bifurcation_kind"].tolist() == ["hopf"] * 6
    assert voltages[[0, 1, -1]] == pytest.approx([0.886, 2.397, 2.502], abs=5e-4)
    assert windows["bifurcation_frequency"][0] == pytest.approx(56.0, abs=0.05)


@pytest.mark.parametrize("number", [0, 2])
def test_a_hopf_point_against_lapack(windows, number):
    equations, guess = example_equations("13.3-2.7"), windows["field"][windows["bifurcation_point"][number]]
    trajectory, found = held(equations), windows["bifurcation_voltage"][number]
    rates = rate_function(trajectory)

    def leading(voltage):
        def residual(x):
            return np.append(np.diff(rates(0.0, x)), 16 * x[1:].sum() / units.VOLT - voltage)

        values = eigenvalues(trajectory, root(residual, guess * units.KV_PER_CM, tol=1e-13).x)
        return values[values.real.argmax()]

    assert brentq(lambda voltage: leading(voltage).real, found - 1e-3, found + 1e-3) == pytest.approx(found, abs=1e-6)
    assert abs(leading(found).imag) / (2 * np.pi) * 1e3 == pytest.approx(
        windows["bifurcation_frequency"][number], rel=1e-5
    )


def test_transients_beside_the_hopf_point(windows, tmp_path):
    """Their growth rates, one of each sign, interpolate to zero at it."""
    hopf, offset, growth = windows["bifurcation_voltage"][0], 2e-3, []
    slsim.save_result(windows, tmp_path / "curve.h5")
    start = {
        "transient__initial": str(tmp_path / "curve.h5"),
        "transient__initial_point": int(windows["bifurcation_point"][0]),
    }
    for voltage in (hopf - offset, hopf + offset):
        result = transient(
            "13.3-2.7",
            transient__voltage_V=voltage,
            transient__duration_ns=400,
            transient__samples=40001,
            solver__rtol=1e-9,
            **start,
        )
        assert result.summary["state"] != "periodic"
        time, current = result["time"][15000:], result["current_density"][15000:]
        turns = 1 + np.flatnonzero(np.diff(np.sign(np.diff(current))))
        growth.append(np.polyfit(time[turns[1:]], np.log(np.abs(np.diff(current[turns]))), 1)[0])
        assert 1e3 / (2 * np.diff(time[turns][::2]).mean() / 2) == pytest.approx(
            windows["bifurcation_frequency"][0], rel=5e-3
        )
    assert growth[0] < 0 < growth[1]
    assert abs(np.interp(0, growth, [-offset, offset])) < 1e-4


@pytest.mark.parametrize("ohms", [0, 300])
@pytest.mark.parametrize("kind", ["drift-diffusion", "drift", "narrow-line", "local-field", "microscopic"])
def test_growing_modes_against_lapack(kind, ohms):
    device = {
        "superlattice__wells": 8,
        "superlattice__temperature_K": 20,
        "superlattice__area_um2": 1e4,
        "model__kind": kind,
    }
    curve = continued("9-4-dipole", sweep__stop_V=0.7, circuit__series_resistance_ohm=ohms, **device)
    equations = example_equations("9-4-dipole", **device)
    resistance = ohms * units.OHM * 1e4 * units.UM2 * equations.parameters.permittivity
    plain = np.setdiff1d(np.arange(1, len(curve["voltage"]), 7), curve["bifurcation_point"])
    assert curve["growing_modes"][plain].max() > 0
    for index in plain:
        trajectory = held(equations, curve["voltage"][index], resistance)
        state = curve["field"][index] * units.KV_PER_CM
        assert np.abs(rate_function(trajectory)(0.0, state)).max() < 1e-8
        assert curve["growing_modes"][index] == (eigenvalues(trajectory, state).real > 0).sum()


@pytest.mark.slow
def test_a_longer_lattice_has_two_folds_for_each_well():
    curve = continued("9-4", superlattice__wells=80, sweep__stop_V=12.0)
    assert curve.summary["folds"] == curve.summary["stability_changes"] == 160
    upper = curve["bifurcation_point"][::2]
    assert ((curve["field"][upper, 1:-1] > 57.5).sum(axis=1) == np.arange(80)).all()


def test_ranges_that_run_inward_or_through_zero():
    outward, through = continued("9-4", sweep__stop_V=1.0), continued("9-4", sweep__start_V=-1.0, sweep__stop_V=1.0)
    folds = outward["bifurcation_voltage"]
    assert through["bifurcation_voltage"] == pytest.approx([*-folds[::-1], *folds], abs=1e-7)
    assert through["voltage"][[0, -1]].tolist() == [-1, 1]
    part = continued("9-4", sweep__start_V=0.3, sweep__stop_V=1.0)
    assert part["bifurcation_voltage"] == pytest.approx(folds[folds > 0.3], abs=1e-7)
    assert (part["voltage"].min(), part["voltage"].max()) == (0.3, 1.0)
    assert part.summary["segments"] == part["segment"].max() + 1 > 1


def test_what_is_plainly_stable_is_stable_by_lapack():
    rng, size, plain = np.random.default_rng(1), 6, 0
    system = held(example_equations("9-4", superlattice__wells=size - 1)).system
    for _ in range(2000):
        bands = -(10 ** rng.uniform(-2, 1, (size, 3)))
        bands[0, 0] = bands[-1, 2] = 0
        bands[:, 1] = -(bands[:, 0] + bands[:, 2]) * rng.uniform(0.8, 2, size)
        if is_plainly_stable(system, bands.ravel()):
            plain += 1
            slopes = np.diag(bands[1:, 0], -1) + np.diag(bands[:, 1]) + np.diag(bands[:-1, 2], 1)
            gradient = rng.uniform(0, 1, size)
            held_voltage = np.linalg.eigvals(gradient @ slopes / gradient.sum() - slopes)
            assert np.sort(held_voltage.real)[-2] < 0
            assert np.linalg.eigvals(-slopes - gradient / 10 ** rng.uniform(-2, 2)).real.max() < 0
    assert 200 < plain < 1800
