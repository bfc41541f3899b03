"""The chemical potential μ_c and the energy Θ of a warm contact."""

import numpy as np
import pytest
from scipy.constants import Boltzmann, e, epsilon_0, hbar, m_e

import slsim
from slsim.physics.build import build_device
from tests.physics.printed import MEV, Sample, neutral_contact


def built(doping_cm3, temperature_K):
    sample = Sample(temperature_K=temperature_K, emitter_cm3=doping_cm3, collector_cm3=doping_cm3)
    return build_device(slsim.Config.model_validate(sample.tables()))


def energies(doping_cm3, temperature_K):
    device = built(doping_cm3, temperature_K)
    assert device.emitter_fermi == device.collector_fermi
    return device.collector_fermi, device.collector_bending


@pytest.mark.parametrize(
    ("doping_cm3", "temperature_K", "expected"),
    [
        (2e18, 0, (86.39371, 86.39371, 6.40781)),
        (2e18, 77, (85.97071, 86.82488, 6.42378)),
        (2e18, 300, (79.05521, 95.08386, 6.72236)),
        (1e17, 77, (7.82590, 15.88644, 12.28844)),
        (1e17, 300, (-35.92508, 41.90827, 19.95875)),
        (1e15, 300, (-157.05045, 38.80950, 192.06685)),
    ],
)
def test_the_check_values(doping_cm3, temperature_K, expected):
    screening = built(doping_cm3, temperature_K).emitter_screening
    assert (*energies(doping_cm3, temperature_K), screening) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("doping_cm3", [1e14, 3e15, 1e17, 1e19])
def test_against_adaptive_quadrature(doping_cm3):
    for temperature_K in (1e-3, 0.1, 1, 4.2, 20, 77, 400, 1000):
        fermi, bending = np.divide(neutral_contact(1e6 * doping_cm3, Boltzmann * temperature_K), MEV)
        assert energies(doping_cm3, temperature_K) == pytest.approx((fermi, bending), abs=1e-8 * bending)


def test_a_cold_contact_follows_sommerfelds_expansion_down_to_0_K():
    cold, bending = energies(2e18, 0)
    assert bending == cold
    for temperature_K in (1e-300, 1e-6, 0.9e-3, 1.1e-3, 0.1, 1, 5):
        shift = (np.pi * Boltzmann * temperature_K / (MEV * cold)) ** 2 / 12
        expected = cold * (1 - shift), cold * (1 + shift)
        assert energies(2e18, temperature_K) == pytest.approx(expected, rel=2e-12 + 10 * shift**2)


def test_a_hot_dilute_contact_is_a_boltzmann_gas_and_screens_as_one():
    kT, donors = Boltzmann * 400, 1e20
    states = 2 * (0.067 * m_e * kT / (2 * np.pi * hbar**2)) ** 1.5
    debye_nm = 1e9 * np.sqrt(12.9 * epsilon_0 * kT / (e**2 * donors))
    assert energies(1e14, 400) == pytest.approx((kT / MEV * np.log(donors / states), 1.5 * kT / MEV), rel=1e-4)
    assert built(1e14, 400).emitter_screening == pytest.approx(np.sqrt(2) * debye_nm, rel=1e-4)
