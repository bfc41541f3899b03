"""A new kind of contact takes one file and one line of config; and results share nothing with later runs."""

import numpy as np
import pytest

import slsim
from slsim.config.schema.kinds import CONTACT_KINDS, Kind
from slsim.models import contacts
from tests.models.short_lattice import DOPING_CM2, config

TOY = '''
"""A source of constant current, eJ_0 = σ × 1 kV/cm, and a drain with eJ_N = σ F_N n_N/N_w."""

from slsim.models.contacts import ohmic
from slsim.models.laws import Contact, ContactLaws, local_flux
from slsim.native.formula import formula
from slsim.physics.units import KV_PER_CM


@formula
def emitter(device, tables, barrier, left, right, fields, derive):
    return local_flux(tables.contact[0] * KV_PER_CM, 0.0, 0.0, 0.0)


CONTACT = Contact(
    lambda transport: ContactLaws(emitter, ohmic.CONTACT.laws(transport).collector),
    ohmic.CONTACT.numbers,
    zero_bias_warning=lambda config, transport: "The toy pumps at 0 V.",
)
'''


def test_a_toy_contact_runs_all_three_commands(cli, tmp_path, monkeypatch):
    (tmp_path / "toy.py").write_text(TOY, encoding="utf-8")
    monkeypatch.setattr(contacts, "__path__", [*contacts.__path__, str(tmp_path)])
    monkeypatch.setitem(CONTACT_KINDS, "toy", Kind(needs=("contacts.conductivity_S_m",)))

    def run(command, *settings):
        settings = ("superlattice.wells=4", "contacts.kind=toy", "contacts.conductivity_S_m=0.7", *settings)
        cli(command, "9-4.toml", "-o", f"{command}.h5", *(f"--set={setting}" for setting in settings))
        return slsim.load_result(f"{command}.h5")

    coefficients = run("coeffs")
    np.testing.assert_allclose(coefficients["emitter_current"], 7.0)  # 0.7 S/m × 1 kV/cm, in A/cm²
    assert coefficients.summary["recycling"] == "dipole"
    crossing = coefficients.summary["crossing_field_kV_cm"]
    assert np.interp(crossing, coefficients["field"], coefficients["drift_current"]) == pytest.approx(7, rel=1e-3)

    transient = run("transient", "transient.voltage_V=0.01", "transient.duration_ns=50")
    assert transient["current_density"][-1] == pytest.approx(7.0, rel=1e-5)

    sweep = run("iv-sweep", "sweep.stop_V=0.02")
    np.testing.assert_allclose(sweep["current_density"], 7.0, rtol=1e-5)
    assert sweep.warnings == ("The toy pumps at 0 V. Here it is 7 A/cm², or 22.2 % of the drift current's first peak.",)


@pytest.mark.parametrize("layers", [{}, {"layers": {"doping_cm2": {2: 1.2 * DOPING_CM2}}}], ids=["equal", "unequal"])
@pytest.mark.parametrize("command", [slsim.coeffs, slsim.transient])
def test_changing_a_result_changes_no_later_one(command, layers):
    device = config(coeffs={"points": 5}, transient={"voltage_V": 0.1, "duration_ns": 0.1, "samples": 2}, **layers)
    first = command(device)
    expected = {name: first[name].copy() for name in first}
    for name in first:
        first[name][...] = 1
    second = command(device)
    for name, values in expected.items():
        np.testing.assert_array_equal(second[name], values, err_msg=name)
