"""No number depends on a block, a buffer, a cache or a cap of the physics and the models. Each test crosses one.

The pool of the supply tables is crossed in test_tables.py.
"""

import numpy as np
import pytest

import slsim
from slsim.models import potentials
from slsim.models.full_current import search
from slsim.models.full_current.law import stored_potentials
from slsim.models.laws import table_tolerance
from slsim.models.tables import fluxes as flux_tables
from slsim.models.tables import polynomials as tables
from slsim.physics import panels, units
from slsim.physics.build import build_device
from slsim.physics.uniform import UniformBarrier, contact_barriers
from slsim.physics.wells import sheet_density
from slsim.studies.coeffs import study as coeffs
from tests.from_config import model_of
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


@pytest.mark.parametrize(("first_cells", "buckets"), [(1, 1), (97, 50)])
def test_the_flux_tables_follow_the_integrals_from_any_first_cells_and_buckets(monkeypatch, first_cells, buckets):
    monkeypatch.setattr(flux_tables, "FIRST_CELLS", first_cells)
    monkeypatch.setattr(tables, "BUCKETS_PER_CELL", buckets)
    device = build_device(config(superlattice={"broadening_meV": 0.3}))
    for barrier in (UniformBarrier(device), *contact_barriers(device)):
        table = flux_tables.whole_table(barrier)
        packed = tables.pack([0], lambda _, table=table: table)
        fields = np.random.default_rng(0).permutation([*table.edges[:-1], *np.linspace(*table.edges[[0, -1]], 99)[:-1]])
        found = np.transpose([tables.look_up(packed, 0, field)[:2] for field in fields])
        for curve, expected in zip(found * device.doping, barrier.fluxes(fields), strict=True):
            assert_close(curve, expected, 1e-7)
        assert np.isnan([tables.look_up(packed, 0, field) for field in 1.001 * table.edges[[0, -1]]]).all()


def test_a_curve_that_needs_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS", 100)
    with pytest.raises(slsim.SolverError, match=r"too rough.*broadening_meV"):
        tables.interpolate(lambda x: np.array([np.sin(1e4 * x), 1 + 0 * x]), [0, 1], 1e-7)


def test_cells_stop_splitting_at_a_jump_and_are_right_beside_it():
    table = tables.interpolate(lambda x: np.array([np.exp(x) + (x > 0.3), 0 * x]), [0, 1], 1e-9)
    beside = np.array([0.1, 0.3 - 2e-9, 0.3 + 2e-9, 0.9])
    assert table(beside)[0] == pytest.approx(np.exp(beside) + (beside > 0.3), rel=1e-9)


@pytest.mark.parametrize("first_cells", [2, potentials.FIRST_CELLS])
def test_the_chemical_potential_is_right_up_to_both_ends_of_its_table_and_absent_beyond(monkeypatch, first_cells):
    monkeypatch.setattr(potentials, "FIRST_CELLS", first_cells)
    device = build_device(config("local-field", superlattice={"wells": 1}))
    own, level = tables.Tables(potential=potentials.potential_pack(device, [1])), device.levels[0]
    least, most = potentials.EMPTY_SHARE * device.doping, sheet_density(device, level, device.barrier_height)[0]
    densities = np.geomspace(1.01 * least, 0.999 * most, 40)
    assert_close(sheet_density(device, level, stored_potentials(device, own, densities)) / densities, np.ones(40), 1e-7)
    assert np.isnan(stored_potentials(device, own, np.array([-least, 0, 0.99 * least, 1.001 * most]))).all()


@pytest.mark.parametrize(("name", "size"), [("MOST_SORTS", 6), ("MOST_CELLS", 8), ("CELLS_PER_SORT", 1)])
def test_too_many_unequal_barriers_for_the_pool_change_no_current(monkeypatch, name, size):
    model = model_of(config("local-field", disorder=DISORDER))
    monkeypatch.setattr(search, name, size)
    contents = {"supply_pool": np.empty(0)} | search.new_supply_tables(model.device, table_tolerance(0))
    assert contents["supply_pool"].size < model.equations.tables.supply_pool.size / 1000
    for state in states(model, 3):
        assert_close(model.with_tables(**contents).currents(state), model.integrating_directly().currents(state), 1e-8)


def test_a_fermi_level_in_any_span_of_the_supply_tables_or_beyond_them_gives_the_integral():
    """The spans reach from 31 to 534 meV, and these Fermi levels from 5 to 650 meV."""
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
