"""The circuit's one formula, against Kirchhoff's laws written out for each circuit."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import slsim
from slsim.solvers.circuit.drive import Drive
from tests.solvers.solver_tools import UNDRIVEN, example_equations, rate_function, run_to, started


@pytest.mark.parametrize(("resistance", "capacitance"), [(200.0, 0.0), (200.0, 0.02), (None, 0.0), (None, 0.02)])
def test_the_source_feeds_the_device_and_the_capacitor(resistance, capacitance):
    """Without a resistance, the source is a current."""
    source = 300.0 if resistance else 0.4
    equations = example_equations("13.3-2.7", superlattice__wells=10)
    bare = started(equations, UNDRIVEN, 1e-6, 0.5)
    relaxation, lengths = rate_function(bare), bare.system.gradient[: equations.size].copy()

    def rates(time, x):
        supplied = (source - lengths @ x) / resistance if resistance else source
        # supplied = J + C dV/dt, where dV/dt = lengths · (J − I)
        minus_currents = relaxation(time, x)
        total = (supplied - capacitance * lengths @ minus_currents) / (1 + capacitance * lengths.sum())
        return total + minus_currents

    expected = solve_ivp(rates, (0, 10), bare.state.copy(), "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    circuit = {"resistance": resistance} if resistance else {"fixed_current": True}
    drive = Drive((0.0,), (source,), capacitance=capacitance, **circuit)
    found = run_to(started(equations, drive, 1e-9, 0.5), 10.0)
    assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()


def test_no_other_solver_reads_the_circuit():
    solvers = Path(slsim.__file__).parent / "solvers"
    names = re.compile(r"by_voltage|by_rate|by_current|current_weights|\.capacitance|\.resistance|fixed_current")
    readers = {path.parent.name for path in solvers.rglob("*.py") if names.search(path.read_text(encoding="utf-8"))}
    assert readers == {"circuit"}
