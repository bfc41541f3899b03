"""Where the manual's rule for the broadening, γ ≈ eV/2N, holds and where it fails."""

import re
from pathlib import Path

import numpy as np
import pytest

import slsim

MANUAL = (Path(__file__).parents[2] / "docs" / "models.md").read_text("utf-8")


def drop_at_first_peak(doping_cm2, temperature_K, broadening_meV=1.0, well_nm=15.0):
    """In units of γ/e, for one period."""
    lattice = {"wells": 10, "well_width_nm": well_nm, "barrier_width_nm": 5.0, "doping_cm2": doping_cm2}
    unit_kV_cm = 10 * broadening_meV / (well_nm + 5.0)
    curves = slsim.coeffs(
        {
            "superlattice": lattice | {"broadening_meV": broadening_meV, "temperature_K": temperature_K},
            "materials": {"well": "GaAs", "barrier": "Al0.3Ga0.7As"},
            "contacts": {"kind": "ohmic", "conductivity_S_m": 5.0},
            "model": {"tunneling": "two-band"},
            "coeffs": {"start_kV_cm": 0.0, "stop_kV_cm": 15 * unit_kV_cm, "points": 301},
        }
    )
    return curves["field"][np.argmax(np.diff(curves["drift_current"]) < 0)] / unit_kV_cm


@pytest.mark.parametrize("temperature_K", [10, 77])
def test_the_manuals_table_shows_the_rule_failing_at_low_doping(temperature_K):
    assert "The rule fails at low doping" in MANUAL
    dopings, drops = (
        [float(cell) for cell in re.search(rf"^\| {heading} \|(.*)\|$", MANUAL, re.MULTILINE)[1].split("|")]
        for heading in ("doping, cm⁻²", f"{temperature_K} K")
    )
    assert [drop_at_first_peak(each, temperature_K) for each in dopings] == pytest.approx(drops, abs=0.1)


@pytest.mark.parametrize(("well_nm", "broadening_meV"), [(15.0, 1.0), (15.0, 3.0), (7.0, 1.0), (7.0, 8.0)])
@pytest.mark.parametrize("temperature_K", [0, 30, 300])
def test_the_rule_holds_from_the_doping_that_the_manual_names(well_nm, broadening_meV, temperature_K):
    least_cm2 = float(re.search(r"at least (\S+) cm⁻² for each meV", MANUAL)[1]) * broadening_meV
    for doping_cm2 in (least_cm2, 2 * least_cm2):
        assert drop_at_first_peak(doping_cm2, temperature_K, broadening_meV, well_nm) == pytest.approx(2, rel=0.25)
