"""What [measurement] does to a curve, and clipping that nobody has declared."""

import numpy as np
import pytest

import slsim
from slsim.measured.curve import curve_from_arrays
from slsim.measured.instrument import as_measured
from tests.solvers.solver_tools import CONFIGS

VOLTS = np.linspace(-2, 2, 201)
AMPERES = 1e-4 * VOLTS**3 * (1 + 0.01 * np.random.default_rng(0).standard_normal(201))


def measured(amperes, **keys):
    changes = {f"measurement.{name}": value for name, value in keys.items()}
    config = slsim.load_config(CONFIGS / "tutorial.toml", "iv-sweep", changes)
    return as_measured(curve_from_arrays((VOLTS, amperes), 1e4), config)


def test_the_offset_is_subtracted():
    assert measured(AMPERES + 3e-6, current_offset_A=3e-6).current_density == pytest.approx(1e4 * AMPERES)


def test_the_compliance_is_that_of_the_readings_of_either_sign():
    readings = np.clip(AMPERES + 5e-5, -4e-4, 4e-4)
    curve = measured(readings, compliance_A=4e-4, current_offset_A=5e-5)
    assert curve.used.tolist() == (np.abs(readings) < 3.96e-4).tolist()
    assert f"Left out as clipped: {(~curve.used).sum()}." in curve.reading
    assert curve.doubts == ()


def test_the_window_is_of_the_size_of_the_voltage():
    curve = measured(AMPERES, window_V=[0.49, 1.01])
    assert np.abs(VOLTS[curve.used]) == pytest.approx(np.abs([*range(-50, -24), *range(25, 51)]) / 50)
    assert curve.voltage.size == 201


def test_clipping_is_noticed_without_being_told():
    curve = measured(np.minimum(AMPERES, 4e-4))
    assert curve.used.tolist() == (AMPERES < 4e-4).tolist()
    assert "clipped at 0.0004 A" in curve.doubts[0]
    (doubt,) = measured(np.clip(AMPERES, -4e-4, 4e-4)).doubts
    assert "clipped at 0.0004 A and -0.0004 A" in doubt


@pytest.mark.parametrize(
    "amperes",
    [
        AMPERES,
        np.round(1 + 0.3 * (7 * np.abs(VOLTS) % 1), 1) * 1e-4 * np.sign(VOLTS),
        1e-4 * np.tanh(10 * VOLTS) * (1 + 1e-3 * np.random.default_rng(1).standard_normal(201)),
    ],
    ids=["rising", "rounded teeth", "quiet plateau"],
)
def test_a_plateau_is_not_taken_for_clipping(amperes):
    assert measured(amperes).used.all()


@pytest.mark.parametrize(("keys", "words"), [({"window_V": [2, 1]}, "window_V"), ({"window_V": [1]}, "window_V")])
def test_a_bad_window_is_refused(keys, words):
    with pytest.raises(slsim.InputError, match=words):
        measured(AMPERES, **keys)
