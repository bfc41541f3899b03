"""The equations that the solvers see: their derivatives, their domain, and the limits in which models meet."""

import numpy as np
import pytest

import slsim
from slsim.config.schema.kinds import CONTACT_KINDS, MODEL_KINDS
from slsim.models.interface import INSIDE
from slsim.physics import units
from slsim.physics.uniform import UniformBarrier
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stepping.trajectory import Trajectory
from tests.from_config import model_of
from tests.models.short_lattice import LAYERS, PAIRS, assert_close, config, every_pair

SHARES = np.array([1.5, 0.6, 1.1, 0.3, 1.8, 0.9])


def state_of(model, centre_kV_cm, shares=SHARES):
    """With these shares of the doping in the wells."""
    fields = np.cumsum([0, *((np.asarray(shares) - 1) * model.equations.neighbour_scale)])
    return model.state(fields - fields.mean() + centre_kV_cm * units.KV_PER_CM)


def evaluate(model, state, derive=0):
    equations, currents, bands = model.equations, np.zeros(state.size), np.zeros((state.size, 3))
    vectors = (vector.ctypes.data for vector in (state, currents, bands))
    return equations.library["currents"](equations.parameters, equations.tables, *vectors, derive), currents, bands


def currents(model, state):
    verdict, values, _ = evaluate(model, state)
    assert verdict == INSIDE
    return values


def differences(function, state, step):
    return np.transpose([function(state + shift) - function(state - shift) for shift in step * np.eye(state.size)]) / (
        2 * step
    )


def test_the_tests_know_every_model_and_contact():
    assert ({kind for kind, _ in PAIRS}, {contacts for _, contacts in PAIRS}) == (set(MODEL_KINDS), set(CONTACT_KINDS))


@every_pair
@pytest.mark.parametrize(
    ("temperature_K", "layers"), [(0.0, {}), (60.0, {}), (60.0, LAYERS)], ids=["0K", "60K", "unequal"]
)
def test_the_jacobian_against_differences(kind, contacts, temperature_K, layers):
    model = model_of(config(kind, contacts, superlattice={"temperature_K": temperature_K}, layers=layers))
    for centre in (-25, 0.3, 6, 40, 115):
        state = state_of(model, centre)
        verdict, values, bands = evaluate(model, state, derive=1)
        assert (verdict, bands[0, 0], bands[-1, 2]) == (INSIDE, 0, 0)
        assert_close(values, currents(model, state), 1e-12)
        jacobian = np.diag(bands[1:, 0], -1) + np.diag(bands[:, 1]) + np.diag(bands[:-1, 2], 1)
        expected = differences(lambda x: currents(model, x), state, 1e-4 * model.equations.scale)
        for found_row, expected_row in zip(jacobian, expected, strict=True):
            assert_close(found_row, expected_row, 1e-5, f"{centre} kV/cm")


@every_pair
def test_the_gradient_of_the_voltage_against_differences(kind, contacts):
    model = model_of(config(kind, contacts, layers=LAYERS))
    for centre in (-25, 6, 115):
        state, gradient = state_of(model, centre), np.empty(model.equations.size)
        model.equations.library["voltage"](model.device, state.ctypes.data, gradient.ctypes.data)
        assert_close(gradient, differences(model.voltage, state, 1e-4), 1e-8)


@every_pair
def test_the_total_current_keeps_the_voltage_on_its_ramp(kind, contacts):
    model = model_of(config(kind, contacts))
    trajectory, size, drive = Trajectory(model.equations, 1e-6), model.equations.size, Drive((0, 2), (300, 340))
    trajectory.set_source(drive, drive.piece(0))
    trajectory.start(0, state_of(model, 20))
    state, rate = trajectory.state, trajectory.stepper.rate[:size]
    assert model.voltage(state) == pytest.approx(300, rel=1e-12)
    assert differences(model.voltage, state, 1e-4) @ rate == pytest.approx(20, rel=1e-6)
    assert_close(rate + currents(model, state), np.full(size, trajectory.total_current), 1e-12)


@every_pair
@pytest.mark.parametrize("sign", [1, -1])
def test_a_field_that_pulls_the_barrier_down_is_outside_the_model(kind, contacts, sign):
    model = model_of(config(kind, contacts))
    assert evaluate(model, state_of(model, sign * 600, np.ones(6)))[0] != INSIDE


@pytest.mark.parametrize("kind", ["drift-diffusion", "local-field"])
def test_tables_end_where_the_model_does(kind):
    model = model_of(config(kind, "ohmic"))
    limit_kV_cm = UniformBarrier(model.device).field_limits()[1] / units.KV_PER_CM
    inside = [
        evaluate(model, state_of(model, share * limit_kV_cm, np.ones(6)))[0] == INSIDE for share in (0.999, 1.001)
    ]
    assert inside == [True, False]


@pytest.mark.parametrize("centre", [-20, 3, 30, 115])
def test_in_a_uniform_field_the_models_carry_the_same_current(centre):
    models = {kind: model_of(config(kind)) for kind in ("microscopic", "local-field", "drift-diffusion", "drift")}
    for kind in ("microscopic", "local-field"):  # their integrals are the same, but their tables have other cells
        models[kind] = models[kind].integrating_directly()
    found = {kind: currents(model, state_of(model, centre, np.ones(6))) for kind, model in models.items()}
    # The microscopic collector differs until it is depleted and nothing returns from it.
    shared = slice(None if centre > 100 else -1)
    np.testing.assert_allclose(found["microscopic"][shared], found["local-field"][shared], rtol=1e-9)
    np.testing.assert_allclose(found["drift-diffusion"], found["local-field"], rtol=1e-6)
    np.testing.assert_allclose(found["drift"], found["drift-diffusion"], rtol=1e-12)


def bulk_gap(first, second, centre_kV_cm, shares=SHARES, **layers):
    """How far two models' currents between wells are apart, as a share of the largest."""
    models = (model_of(config(kind, superlattice=layers)) for kind in (first, second))
    one, other = (currents(model, state_of(model, centre_kV_cm, shares))[1:-1] for model in models)
    return np.abs(one - other).max() / np.abs(other).max()


def test_microscopic_becomes_local_field_as_the_charges_vanish():
    gaps = [bulk_gap("microscopic", "local-field", 8, doping_cm2=doping) for doping in (1e10, 1e9, 1e8)]
    assert gaps[2] < 1e-3
    assert [gaps[0] / gaps[1], gaps[1] / gaps[2]] == pytest.approx([10, 10], rel=0.25)


def test_local_field_becomes_drift_diffusion_in_a_dilute_hot_gas():
    """Boltzmann statistics make the current linear in the densities."""
    gaps = [bulk_gap("local-field", "drift-diffusion", 8, doping_cm2=n, temperature_K=300) for n in (1e9, 1e8, 1e7)]
    assert gaps[2] < 1e-4
    assert [gaps[0] / gaps[1], gaps[1] / gaps[2]] == pytest.approx([10, 10], rel=0.1)


def test_local_field_becomes_narrow_line_on_a_resonance():
    def ratio(broadening_meV):
        layers = {"broadening_meV": broadening_meV, "temperature_K": 77}
        full, narrow = (model_of(config(kind, superlattice=layers)) for kind in ("local-field", "narrow-line"))
        resonance = np.diff(full.device.levels)[0] / full.device.period / units.KV_PER_CM
        state = state_of(full, resonance, np.ones(6))
        return currents(narrow, state)[3] / currents(full, state)[3]

    assert ratio(0.1) == pytest.approx(1.0067, abs=5e-5)
    assert ratio(0.01) == pytest.approx(1.00067, abs=5e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_drift_diffusion_becomes_drift_beyond_the_first_resonance(sign):
    assert bulk_gap("drift", "drift-diffusion", sign * 70, temperature_K=0) < 1e-12
    assert bulk_gap("drift", "drift-diffusion", sign * 3, temperature_K=0) > 0.1


def test_in_their_limit_the_models_follow_the_same_trajectory():
    layers = {"doping_cm2": 1e8, "temperature_K": 300}
    drive = {"voltage_V": 0.05, "duration_ns": 20, "samples": 21}
    full, linear = (
        slsim.transient(config(kind, "fixed-density", superlattice=layers, transient=drive, solver={"rtol": 1e-9}))
        for kind in ("local-field", "drift-diffusion")
    )
    assert np.ptp(full["density"][:, 3]) > 1e7
    assert_close(linear["density"], full["density"], 1e-4)
    assert_close(linear["current_density"], full["current_density"], 1e-4)
