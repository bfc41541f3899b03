"""No number depends on a block, a buffer, a cache or a cap of the physics and the models. Each test crosses one.

The room in the tables, and the batches, are crossed in test_tables.py.
"""

import numpy as np
import pytest

import slsim
from slsim.models import potentials
from slsim.models.full_current import law
from slsim.models.full_current.law import stored_potentials
from slsim.models.tables.compiled_curves import entries_of, neutral_table
from slsim.models.tables.rates import filling_with, rate_table
from slsim.models.tables.table import Table
from slsim.native.formula import exp, formula
from slsim.native.library import Library
from slsim.physics import panels, units
from slsim.physics.build import build_device
from slsim.physics.uniform import UniformBarrier, contact_barriers
from slsim.physics.wells import sheet_density
from slsim.studies.coeffs import study as coeffs
from tests.from_config import look_up, model_of
from tests.models.short_lattice import assert_close, config, with_noise
from tests.models.test_tables import derived, states

DISORDER = {"well_width_nm": 0.2, "barrier_width_nm": 0.1, "doping_percent": 10.0}


def test_coefficients_do_not_depend_on_how_many_fields_or_panels_are_taken_at_once(monkeypatch):
    device = config(coeffs={"points": 31})
    whole = slsim.coeffs(device)
    monkeypatch.setattr(coeffs, "FIELDS_AT_ONCE", 5)
    monkeypatch.setattr(panels, "PANELS_AT_ONCE", 37)
    pieces = slsim.coeffs(device)
    for name in whole:
        np.testing.assert_allclose(pieces[name], whole[name], rtol=1e-12, err_msg=name)
    assert pieces.summary["linear_form_error"] == pytest.approx(whole.summary["linear_form_error"], rel=1e-10)


def test_the_rate_tables_follow_the_integrals_up_to_the_models_limits_and_are_absent_beyond():
    device = build_device(config(superlattice={"broadening_meV": 0.3}))
    for barrier in (UniformBarrier(device), *contact_barriers(device)):
        table, limits = neutral_table([barrier], 1e-7), np.array(barrier.field_limits())
        fields = np.random.default_rng(0).permutation([*barrier.corners()[:4], *np.linspace(*0.99999 * limits, 199)])
        found = np.transpose([look_up(table, 0, field) for field in fields])
        for curve, expected in zip(found * device.doping, barrier.fluxes(fields), strict=True):
            assert_close(curve, expected, 1e-7)
        assert np.isnan([look_up(table, 0, field) for field in (*1.00001 * limits, 1e9)]).all()


@formula
def jumping(table: Table, barrier: int, field: float):
    return exp(field) + (field > 0.3), 0.0 * field


def test_cells_stop_splitting_at_a_jump_and_are_right_beside_it():
    device, library = build_device(config()), Library({"fill": filling_with(jumping)}, "test-jump")
    table = rate_table([UniformBarrier(device)], 1e-9, **entries_of(device, library, "fill"))
    beside = np.array([0.1, 0.3 - 2e-8, 0.3 + 2e-8, 0.9])
    assert [look_up(table, 0, each)[0] for each in beside] == pytest.approx(np.exp(beside) + (beside > 0.3), rel=1e-9)
    assert np.isfinite(look_up(table, 0, 0.3)).all()
    assert table.cells_used < 100


@pytest.mark.parametrize("temperature_K", [0.0, 0.05, 300.0])
def test_the_chemical_potential_is_right_from_an_empty_well_to_the_barriers_top(temperature_K):
    model = model_of(config("local-field", superlattice={"wells": 1, "temperature_K": temperature_K}))
    device, own, level = model.device, model.equations.tables, model.device.levels[0]
    least, most = potentials.EMPTY_SHARE * device.doping, sheet_density(device, level, device.barrier_height)[0]
    densities = np.geomspace(1.01 * least, most, 40)
    assert_close(sheet_density(device, level, stored_potentials(device, own, densities)) / densities, np.ones(40), 1e-7)
    assert np.isnan(stored_potentials(device, own, np.array([-least, 0, 0.99 * least, 10 * most]))).all()


def test_too_many_unequal_barriers_for_a_table_take_the_integral(monkeypatch):
    model = model_of(config("local-field", disorder=DISORDER))
    monkeypatch.setattr(law, "MOST_BYTES", 1e5)
    crowded = model.with_tables(**law.full_tables(model.device, 1e-7, local=True, with_contacts=True))
    for state in states(model, 3):
        np.testing.assert_array_equal(crowded.currents(state)[1:-1], model.integrating_directly().currents(state)[1:-1])
        assert (crowded.currents(state) != model.currents(state)).any()


def test_a_fermi_level_in_any_span_of_the_supply_tables_or_beyond_them_gives_the_integral():
    """The spans reach from 16 to 600 meV, and these Fermi levels from 5 to 650 meV."""
    from_tables = []
    for doping in (3e8, 2e9, 2e10, 6e11, 2e12, 4e12, 7e12, 1.1e13, 1.6e13):
        lattice = {"wells": 2, "temperature_K": 4.0, "doping_cm2": doping}
        model, state = model_of(config("microscopic", superlattice=lattice)), np.array([0.201, 0.2, 0.2])
        found, expected = model.currents(state), model.integrating_directly().currents(state)
        np.testing.assert_allclose(found, expected, rtol=1e-7)
        from_tables.append(bool(found[1] != expected[1]))
    assert from_tables[:5] == [True] * 5
    assert not from_tables[-1]


@pytest.mark.parametrize("wells", [8, 9, 16, 17, 24, 25])
def test_every_lane_of_every_block_has_its_own_barrier_and_noise(wells):
    lattice, noise = {"wells": wells, "doping_cm2": 3e10, "area_um2": 1.0}, {"shot": True}
    layers = {"doping_cm2": tuple(np.resize([3e10, 2e10, 4e10], wells).tolist())}
    model = model_of(config(superlattice=lattice, layers=layers, noise=noise))
    device, inner = model.device, range(1, wells)
    for state in states(model, 3):
        currents, bands, intensities = with_noise(model, state)
        shares = model.densities(state) / model.dopings
        neutral = np.hstack([UniformBarrier(device, at).fluxes(state[at : at + 1]) for at in inner])
        onward, back = neutral * [shares[:-1], shares[1:]] / device.permittivity
        assert_close(currents[1:-1], onward - back, 1e-6)
        assert_close(intensities[1:-1] * units.A_PER_CM2 / device.permittivity, onward + back, 1e-6)
        for found, expected in zip((currents, bands), derived(model, state), strict=True):
            assert_close(found, expected, 1e-12)


def test_a_model_outlives_the_caches_that_built_it():
    """They hold at most 16 devices, so twenty others push this one out."""
    device = config(superlattice={"wells": 2, "doping_cm2": 1.23e11})
    first, state = model_of(device), np.array([0.3, 0.5, 0.4])
    expected = first.currents(state)
    for temperature_K in range(100, 120):
        model_of(config(superlattice={"wells": 2, "temperature_K": float(temperature_K)}))
    again = model_of(device)
    assert again.device is not first.device
    np.testing.assert_array_equal([first.currents(state), again.currents(state)], [expected] * 2)
