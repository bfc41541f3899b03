"""Levels, the filling of a well, the miniband and the contacts' electrostatics."""

from math import cos, cosh, sin, sinh

import numpy as np
import pytest
from scipy.optimize import brentq

import slsim
from slsim.models.full_current.law import full_tables
from slsim.models.tables.compiled_curves import compiled_potentials
from slsim.physics import contacts, units
from slsim.physics.build import build_device
from slsim.physics.device import levels_of
from slsim.physics.tunneling import miniband_widths
from slsim.physics.wells import bound_count, bound_levels, chemical_potential, sheet_density
from tests.from_config import look_up
from tests.physics.printed import KV_CM, MEV, SAMPLES, Printed, Sample


def built(sample):
    return build_device(slsim.Config.model_validate(sample.tables()))


@pytest.mark.parametrize("barrier_mass", [0.03, 0.067, 0.15])
@pytest.mark.parametrize(("well_nm", "height_eV"), [(2.0, 0.3), (7.0, 0.36), (9.0, 1.0), (25.0, 1.0)])
def test_every_bound_level_is_found(well_nm, height_eV, barrier_mass):
    sample = Sample(well_nm=well_nm, height_eV=height_eV, barrier_mass=barrier_mass)
    device, expected = built(sample), np.array(Printed(sample).bound_levels()) / MEV
    found = bound_levels(device, well_nm, 1 + np.arange(bound_count(device, well_nm)))
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    np.testing.assert_allclose(levels_of(device), expected[:3], rtol=1e-8)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_chemical_potential_inverts_the_printed_density(name):
    device, printed = built(SAMPLES[name]), Printed(SAMPLES[name])
    shares = np.array([1e-9, 1e-4, 0.03, 0.7, 1, 1.4, 12])
    densities = shares * device.doping
    direct = chemical_potential(device, device.levels[0], densities)
    np.testing.assert_allclose(sheet_density(device, device.levels[0], direct), densities, rtol=1e-8)
    table = full_tables(device, 1e-7, local=True)["batch"].potential_table
    compiled = compiled_potentials(device, device.levels[0] + 0 * shares, densities)
    for potentials in (direct, compiled, [look_up(table, 1, share)[0] for share in shares]):
        np.testing.assert_allclose([printed.density(MEV * mu) for mu in potentials], shares * printed.doping, rtol=1e-6)


@pytest.mark.parametrize("temperature_K", [0, 77, 300])
def test_a_narrow_line_fills_as_an_ideal_two_dimensional_gas(temperature_K):
    device = built(Sample(broadening_meV=0.01, temperature_K=temperature_K, doping_cm2=1e12))
    fermi, kT = 35.7296, 0.08617333 * temperature_K  # πħ²n/m and kT in meV
    expected = kT * np.log(np.expm1(fermi / kT)) if kT else fermi
    assert device.neutral_potentials[1] - levels_of(device)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("subband", "barrier_nm"), [(0, 3.0), (1, 3.0), (2, 3.5)])
@pytest.mark.parametrize("barrier_mass", [0.12, 0.15])
def test_the_miniband_has_the_kronig_penney_width(barrier_mass, subband, barrier_nm):
    """4H is the leading order. Its error grows as the width squared, and passes 1e-4 at about 3 meV."""
    sample = Sample(barrier_nm=barrier_nm, barrier_mass=barrier_mass, tunneling="bardeen")
    printed = Printed(sample)

    def bloch_cosine(energy_meV, target):
        k, alpha = printed.k(MEV * energy_meV), printed.alpha(printed.top - MEV * energy_meV)
        ratio, phase, decay = alpha * printed.m_w / (k * printed.m_b), k * printed.w, alpha * printed.d
        return cos(phase) * cosh(decay) + (ratio - 1 / ratio) / 2 * sin(phase) * sinh(decay) - target

    level = printed.levels[subband] / MEV
    edges = [brentq(bloch_cosine, level - 10, level + 10, args=(target,), xtol=1e-13) for target in (-1, 1)]
    assert miniband_widths(built(sample))[subband] == pytest.approx(abs(edges[1] - edges[0]), rel=1e-4)


@pytest.fixture(params=[(1e15, 0), (2e17, 0), (2e18, 0), (1e15, 300), (2e17, 77)])
def collector(request):
    """The device, its printed twin, and what turns a barrier drop in V into slsim's field."""
    sample = Sample(collector_cm3=request.param[0], temperature_K=request.param[1])
    printed = Printed(sample)
    return built(sample), printed, units.KV_PER_CM / printed.barrier_drop(KV_CM)


def test_the_collectors_drop(collector):
    device, printed, to_field = collector
    drops = printed.critical_drop * np.array([-3, -0.1, 0, 0.2, 0.9, 1.001, 2, 30])
    found, _ = contacts.collector_drop(device, to_field * drops)
    np.testing.assert_allclose(found, [printed.collector_drop(V) / MEV for V in drops], rtol=1e-8)
    lengths = np.transpose(contacts.collector_lengths(device, to_field * drops))
    np.testing.assert_allclose(lengths[5:], [1e9 * np.array(printed.depletion(V)[:2]) for V in drops[5:]], rtol=1e-5)
    np.testing.assert_allclose(lengths[:3], [[0, 1e9 * printed.screening_length(printed.collector_doping)]] * 3)


def test_the_collectors_drop_rises_smoothly_through_both_joints(collector):
    device, step = collector[0], 1e-7 * collector[0].collector_critical_field
    fields = device.collector_critical_field * np.linspace(-1, 3, 81)
    (below, _), (_, slope), (above, _) = (contacts.collector_drop(device, fields + side * step) for side in (-1, 0, 1))
    assert (slope > 0).all()
    np.testing.assert_allclose((above - below) / (2 * step), slope, rtol=1e-6)


def test_the_check_values_of_the_contacts():
    device = built(Sample())
    assert device.emitter_fermi == pytest.approx(86.39371, abs=1e-5)
    assert device.emitter_screening == pytest.approx(6.407808, abs=1e-6)
    assert device.permittivity / units.VACUUM_PERMITTIVITY == pytest.approx(11.869016, abs=1e-6)
