"""Tunneling contacts above 0 K in whole runs: their noise, their limits and the band diagram."""

import numpy as np
import pytest
from scipy.constants import Boltzmann

import slsim
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.device.band_diagram import band_diagram
from tests.from_config import model_of
from tests.models.short_lattice import config, with_noise
from tests.physics.printed import A_CM2, KV_CM, MEV, Printed, Sample, neutral_contact


def warm(kind, temperature_K, dopings_cm3, **tables):
    table = config(kind, superlattice={"temperature_K": temperature_K, "wells": 3}, **tables).model_dump(
        exclude_unset=True
    )
    table["contacts"] |= dict(zip(("emitter_doping_cm3", "collector_doping_cm3"), dopings_cm3, strict=True))
    return slsim.Config.model_validate(table)


def at_rest(voltage, temperature_K, dopings_cm3):
    sweep = {"start_V": voltage, "stop_V": voltage, "step_V": 1.0, "direction": "up"}
    result = slsim.iv_sweep(warm("microscopic", temperature_K, dopings_cm3, sweep=sweep))
    assert result["state"].tolist() == ["stationary"]
    return result


def contact_energies_meV(temperature_K, dopings_cm3):
    """μ_c of both contacts, then Θ of both."""
    return np.transpose([neutral_contact(1e6 * doping, Boltzmann * temperature_K) for doping in dopings_cm3]) / MEV


@pytest.mark.parametrize("dopings_cm3", [(1e14, 1e19), (1e19, 1e14)])
@pytest.mark.parametrize("temperature_K", [4.0, 400.0])
def test_the_most_unequal_contacts_carry_no_current_at_zero_bias(temperature_K, dopings_cm3):
    result = at_rest(0.0, temperature_K, dopings_cm3)
    assert abs(result["current_density"][0]) < 1e-8 * at_rest(1e-3, temperature_K, dopings_cm3)["current_density"][0]
    assert np.ptp(band_diagram(result.config, lambda name: result[name][0]).fermi) < 1e-5


@pytest.mark.parametrize("voltage", [0.6, -0.6])
def test_the_band_diagram_and_the_stored_lengths_of_warm_contacts(voltage):
    dopings_cm3, sign = (3e16, 1e17), int(np.sign(voltage))
    result, (fermi, bending) = at_rest(voltage, 300.0, dopings_cm3), contact_energies_meV(300, dopings_cm3)
    bands = band_diagram(result.config, lambda name: result[name][0])
    assert (bands.fermi - bands.edge[[0] * 4 + [-1]])[[0, -1]] == pytest.approx(fermi, rel=1e-7)
    assert bands.fermi[0] - bands.fermi[-1] == pytest.approx(1e3 * voltage)
    # Behind its depleted layer, the collector's band falls by Θ.
    assert result["collector_depletion_length"][0] > 0
    assert -np.diff(bands.edge[::sign][-3:-1]) == pytest.approx(bending[::sign][-1], rel=1e-7)
    printed = Printed(Sample(temperature_K=300))
    screening_nm = 1e9 * printed.screening_length(1e6 * dopings_cm3[::sign][0])
    assert result["emitter_screening_length"][0] == pytest.approx(screening_nm, rel=1e-7)


def test_a_state_that_an_earlier_release_stored_is_drawn_with_its_own_fermi_levels():
    """Its contacts were those of 0 K, whatever the temperature in its config."""
    dopings_cm3 = (3e16, 1e17)
    cold = at_rest(0.0, 0.0, dopings_cm3)
    assert np.ptp(band_diagram(warm("microscopic", 300.0, dopings_cm3), lambda name: cold[name][0]).fermi) < 1e-5


def test_the_noise_of_the_outer_barriers_follows_the_contacts_chemical_potentials():
    """R = J coth(Δμ/2kT), where Δμ lies between the contact and the well beside it."""
    sample = Sample(temperature_K=300, emitter_cm3=1e17, collector_cm3=2e16)
    tables = sample.tables("microscopic", wells=2) | {"noise": {"shot": True}}
    tables["superlattice"]["area_um2"] = 1.0
    model, printed = model_of(slsim.Config.model_validate(tables)), Printed(sample)
    found = with_noise(model, np.full(3, 5 * units.KV_PER_CM))[2][[0, -1]]

    V, mu = printed.barrier_drop(5 * KV_CM), printed.doped_mu
    across = 1e3 * MEV * (V + printed.well_drop(V, V) / 2)
    drops = np.array(
        [
            printed.fermi(1e23) + printed.screened_drop(1e23, V) + across - mu,
            mu + across + printed.collector_drop(V) - printed.fermi(2e22),
        ]
    )
    fluxes = np.array([printed.from_emitter(mu, V, V), printed.to_collector(mu, V, V, depleted=False)])
    assert found == pytest.approx(fluxes / np.tanh(drops / (2 * printed.kT)) / A_CM2, rel=1e-6)


@pytest.mark.parametrize("voltage", [0.5, -0.5])
def test_a_hot_dilute_emitter_limits_the_field_and_the_refusal_names_it(voltage):
    """The edge of barrier 1 reaches the emitter's Fermi level when Δ1 and a period's drop add up to V_b − μ_c."""
    dopings_cm3, drive = (1e14, 2e18)[:: int(np.sign(voltage))], {"voltage_V": voltage, "duration_ns": 1.0}
    printed = Printed(Sample(temperature_K=300))
    per_field = printed.screened_drop(1e20, printed.barrier_drop(1.0)) + 1e3 * MEV * printed.period
    limit_V = 3 * printed.period * (printed.top - printed.fermi(1e20)) / per_field
    with pytest.raises(slsim.InputError, match=rf"from -?{limit_V:.4g} V on.*more doping in the contacts"):
        slsim.transient(warm("drift-diffusion", 300.0, dopings_cm3, transient=drive))
    with pytest.raises(slsim.InputError, match=r"or a higher barrier\.$"):
        slsim.transient(warm("drift-diffusion", 300.0, (2e18, 2e18), transient=drive | {"voltage_V": 10 * voltage}))


@pytest.mark.parametrize("side", [1, -1], ids=["emitter", "collector"])
def test_either_contacts_chemical_potential_decides_the_warning_and_the_refusal(side):
    """With 2e18 cm⁻³ at 300 K, μ_c is 79.06 meV and ε_F is 86.39 meV. The supply counts for 7 kT, or 181 meV."""

    def warns(height_eV):
        lattice = {"superlattice.well_width_nm": 12.0}
        device = warm("local-field", 300.0, (2e18, 1e17)[::side], materials={"barrier_height_eV": height_eV})
        setup = set_up(slsim.load_config(device, "coeffs", lattice))
        return any("barrier's top" in text for text in validity_warnings(setup))

    assert [warns(height) for height in (0.261, 0.259, 0.080)] == [False, True, True]
    with pytest.raises(slsim.InputError, match=r"contacts.doping_cm3 puts the Fermi level at 79\.06 meV"):
        warns(0.078)
