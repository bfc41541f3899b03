"""The tables and SIMD blocks that make the models fast: their accuracy, and that their history changes no result."""

import numpy as np
import pytest

import slsim
from slsim.models.full_current import law
from slsim.models.setup import set_up
from slsim.models.tables import rates
from slsim.models.tables.compiled_curves import neutral_table
from slsim.physics import units
from slsim.physics.uniform import UniformBarrier
from tests.from_config import look_up, model_of
from tests.models.short_lattice import assert_close, config, with_noise

REAL = {"materials": {"well": "GaAs", "barrier": "AlAs"}, "model": {"tunneling": "two-band"}}
LOW = {"materials": {"well": "GaAs", "barrier": "Al0.45Ga0.55As"}, "model": {"tunneling": "published"}}
UNEQUAL = {"layers": {"well_width_nm": {2: 9.5, 6: 8.8}, "barrier_width_nm": {3: 4.2}, "doping_cm2": {4: 1e11}}}
DEVICES = {
    "0K": {"superlattice": {"temperature_K": 0.0}},
    "0K-dilute": {"superlattice": {"temperature_K": 0.0, "doping_cm2": 1e9, "broadening_meV": 0.5}},
    "5K-sharp": {"superlattice": {"temperature_K": 5.0, "broadening_meV": 0.5}},
    "two-band": REAL | {"superlattice": {"temperature_K": 20.0}},
    "unequal": UNEQUAL | {"materials": {"barrier_mass": 0.15}},
    "low-barrier": LOW | {"superlattice": {"temperature_K": 40.0, "doping_cm2": 2e10}},
    "300K": LOW | {"superlattice": {"temperature_K": 300.0}},
    "300K-two-band": LOW | UNEQUAL | {"superlattice": {"temperature_K": 300.0}, "model": {"tunneling": "two-band"}},
}
both_kinds = pytest.mark.parametrize("kind", ["local-field", "microscopic"])


def states(model, count=25):
    """About fields of both signs, with wells from all but empty to four times full."""
    random, wells = np.random.default_rng(3), model.device.wells
    for centre in np.sinh(random.uniform(-3, 4.5, count)) * 2 * units.KV_PER_CM:
        shares = np.where(random.random(wells) < 0.1, 1e-5, random.uniform(0.1, 2, wells) ** 2)
        fields = np.cumsum([0, *((shares - 1) * model.dopings / model.device.permittivity)])
        yield model.state(fields - fields.mean() + centre)


def derived(model, state):
    equations, currents, bands = model.equations, np.zeros(state.size), np.zeros((state.size, 3))
    vectors = (vector.ctypes.data for vector in (state, currents, bands))
    assert equations.library["currents"](equations.parameters, equations.tables, *vectors, 1) < 0
    return currents, bands


@both_kinds
@pytest.mark.parametrize("name", DEVICES)
def test_the_supply_tables_follow_the_integrals(kind, name):
    tabulated = model_of(config(kind, **DEVICES[name]))
    direct, from_tables = tabulated.integrating_directly(), 0
    for state in states(tabulated):
        (found, found_bands), (expected, bands) = derived(tabulated, state), derived(direct, state)
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9 * np.abs(expected).max())
        for found_row, row in zip(found_bands, bands, strict=True):
            assert_close(found_row, row, 1e-5)
        from_tables += np.count_nonzero(found != expected)
    assert (from_tables > 120) == ((kind, name) != ("microscopic", "300K"))


@pytest.mark.parametrize("kind", ["drift-diffusion", "local-field", "microscopic"])
@pytest.mark.parametrize("name", ["0K", "two-band", "low-barrier", "300K-two-band"])
@pytest.mark.parametrize("rtol", [1e-4, 1e-6])
def test_a_table_costs_a_small_part_of_the_tolerance(kind, name, rtol):
    coarse, fine = (model_of(config(kind, **DEVICES[name]), rtol=each) for each in (rtol, 1e-8))
    errors = [
        np.abs(coarse.currents(x) - fine.currents(x)).max() / np.abs(fine.currents(x)).max() for x in states(fine)
    ]
    assert 0 < max(errors) < rtol / 20


def test_neither_the_order_of_visits_nor_a_full_table_changes_a_rate(monkeypatch):
    device = model_of(config(superlattice={"broadening_meV": 0.5}, **UNEQUAL)).device
    barriers = [UniformBarrier(device, 2), UniformBarrier(device, 3)]
    roomy = neutral_table(barriers, 1e-7)
    monkeypatch.setattr(rates, "LEAVES_PER_SITE", 10)
    monkeypatch.setattr(rates, "SPARE_LEAVES", 0)
    small = neutral_table(barriers, 1e-7)
    visits = list(enumerate(np.random.default_rng(0).uniform(-150, 150, 400) * units.KV_PER_CM))
    expected = [look_up(roomy, count % 2, field) for count, field in visits]
    found = [look_up(small, count % 2, field) for count, field in visits[::-1]]
    np.testing.assert_array_equal(found, expected[::-1])
    assert np.isfinite(expected).all()
    assert roomy.cells_used > 5 * small.cell_limit


@both_kinds
@pytest.mark.parametrize(("temperature_K", "doping_cm3"), [(20.0, 1e14), (77.0, 1e14)])
def test_the_supply_tables_follow_the_integrals_beside_a_dilute_emitter(kind, temperature_K, doping_cm3):
    """In a reversed field its band bends so far that the tables' reference junction leaves the barrier's gap."""
    dopings = {"contacts.emitter_doping_cm3": doping_cm3}
    device = config(kind, superlattice={"temperature_K": temperature_K, "wells": 2}, **REAL)
    tabulated = model_of(slsim.load_config(device, "coeffs", dopings))
    for field in np.array([-100, -60, -22, -20, -8, -1, 1, 15]) * units.KV_PER_CM:
        state = np.full(3, field)
        expected = tabulated.integrating_directly().currents(state)
        np.testing.assert_allclose(tabulated.currents(state), expected, rtol=1e-7, atol=1e-12 * np.abs(expected).max())


@both_kinds
@pytest.mark.parametrize("name", ["unequal", "300K-two-band"])
def test_neither_the_order_of_visits_nor_a_full_table_changes_a_current(monkeypatch, kind, name):
    model, local = model_of(config(kind, **DEVICES[name])), kind == "local-field"

    def afresh():
        return model.with_tables(**law.full_tables(model.device, 1e-7, local=local, with_contacts=True))

    visited, roomy = list(states(model, 8)), afresh()
    monkeypatch.setattr(law, "LEAVES_PER_SORT", 4)
    monkeypatch.setattr(law, "FEWEST_LEAVES", 0)
    small = afresh()
    for evaluate in (type(model).currents, lambda *each: np.column_stack(derived(*each))):
        expected = [evaluate(roomy, state) for state in visited]
        np.testing.assert_array_equal([evaluate(small, state) for state in visited[::-1]], expected[::-1])
    roomy_table, small_table = (each.equations.tables.batch.supply_table for each in (roomy, small))
    assert roomy_table.cells_used > 3 * small_table.cell_limit


@both_kinds
@pytest.mark.parametrize("name", ["0K", "unequal", "low-barrier", "300K-two-band"])
@pytest.mark.parametrize("wells", [10, 65, 66, 140])
def test_every_barrier_of_every_batch_has_its_own_current_slopes_and_noise(kind, name, wells):
    """Gentle profiles take few terms of an expansion, and steep ones many."""
    lattice = DEVICES[name].get("superlattice", {}) | {"wells": wells, "area_um2": 1.0}
    model = model_of(config(kind, **DEVICES[name] | {"superlattice": lattice, "noise": {"shot": True}}))
    ripple = (
        np.random.default_rng(wells).uniform(-0.45, 0.45, wells + 1) * model.dopings.min() / model.device.permittivity
    )
    for field_kV_cm, size in ((0.3, 1), (2, 1e-4), (-9, 0.02), (25, 1)):
        state = field_kV_cm * units.KV_PER_CM + size * ripple
        (currents, bands, noise), expected = with_noise(model, state), with_noise(model.integrating_directly(), state)
        np.testing.assert_allclose(currents, expected[0], rtol=2e-8, atol=1e-9 * np.abs(currents).max())
        np.testing.assert_allclose(model.currents(state), currents, rtol=1e-13, atol=1e-14 * np.abs(currents).max())
        np.testing.assert_allclose(noise, expected[2], rtol=1e-6)
        for found_row, row in zip(bands, expected[1], strict=True):
            assert_close(found_row, row, 1e-5)


@pytest.mark.parametrize("contacts", ["tunneling", "fixed-density"])
@pytest.mark.parametrize("kind", ["drift-diffusion", "drift", "narrow-line"])
@pytest.mark.parametrize("wells", [9, 10, 17, 21])
def test_blocks_of_barriers_give_what_single_ones_do(kind, contacts, wells):
    """Lattices of up to eight wells are done barrier by barrier. They stand for both ends of the long one."""
    device = config(kind, contacts, superlattice={"wells": wells, "doping_cm2": 3e10}, **UNEQUAL)
    model = model_of(device)
    short = model_of(config(kind, contacts, superlattice={"wells": 8, "doping_cm2": 3e10}, **UNEQUAL))
    end = model_of(config(kind, contacts, superlattice={"wells": 4, "doping_cm2": 3e10}))
    for state in states(model, 10):
        np.testing.assert_array_equal(model.currents(state), model_of(device).currents(state))
        (currents, bands), (expected, expected_bands) = (
            derived(model, state),
            derived(short, state[: short.equations.size].copy()),
        )
        assert_close(model.currents(state), currents, 1e-13)
        assert_close(currents[: expected.size - 1], expected[:-1], 1e-13)
        assert_close(bands[: expected.size - 1], expected_bands[:-1], 1e-13)
        if wells > 10:
            assert_close(currents[-3:], end.currents(state[-end.equations.size :])[-3:], 1e-13)
    state[5] = 1e3
    assert model.currents(state) is None


@pytest.mark.parametrize("wells", [4, 21])
@pytest.mark.parametrize("temperature_K", [10.0, 300.0])
def test_the_narrow_line_noise_is_that_of_two_ideal_gases(wells, temperature_K):
    lattice = {"wells": wells, "temperature_K": temperature_K, "area_um2": 1.0}
    model = model_of(config("narrow-line", "ohmic", superlattice=lattice, noise={"shot": True}))
    device, kT = model.device, model.device.thermal_energy
    for state in states(model, 5):
        currents, _, intensities = with_noise(model, state)
        fermi = kT * np.log(np.expm1(model.densities(state) / (device.well_dispersion / (2 * np.pi) * kT)))
        drops = state[1:-1] * device.period - np.diff(fermi)
        expected = currents[1:-1] / np.tanh(drops / (2 * kT)) * device.permittivity / units.A_PER_CM2
        np.testing.assert_allclose(intensities[1:-1], expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["drift-diffusion", "drift", "narrow-line", "local-field"])
@pytest.mark.parametrize("wells", [1, 2])
def test_the_shortest_lattices_of_fixed_density_carry_the_drift_current(kind, wells):
    """Their state has no barrier between wells, or one."""
    model, field = model_of(config(kind, "fixed-density", superlattice={"wells": wells})), np.array([0.7])
    device, share = model.device, 1 + model.held_step * model.device.permittivity / model.device.doping
    drift = np.subtract(*set_up(config(kind)).transport.uniform(device, 1).fluxes(field))[0] / device.permittivity
    assert model.currents(np.full(wells, 0.7))[-1] == pytest.approx(drift * (share if wells == 1 else 1), rel=1e-7)
