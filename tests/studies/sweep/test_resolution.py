"""A figure of a sweep's summary is that of a very fine sweep, or it is null."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import slsim
from slsim.cli.summary import format_summary
from tests.solvers.solver_tools import sweep

UNEVEN = {
    "superlattice": {
        "wells": 19,
        "well_width_nm": 13.7,
        "barrier_width_nm": 7.51,
        "doping_cm2": 2.22e11,
        "broadening_meV": 2.85,
        "temperature_K": 77.0,
    },
    "materials": {"well": "GaAs", "barrier": "Al0.3Ga0.7As"},
    "model": {"kind": "drift", "tunneling": "two-band"},
    "contacts": {"doping_cm3": 9.78e17},
    "disorder": {"well_width_nm": 0.0759, "barrier_width_nm": 0.00916, "doping_percent": 4.9, "seed": 4076},
    "sweep": {"stop_V": 0.38, "direction": "up", "method": "quasi-static"},
}
WARM = {
    "superlattice": {
        "wells": 12,
        "well_width_nm": 12.5,
        "barrier_width_nm": 2.43,
        "doping_cm2": 6.21e10,
        "broadening_meV": 3.34,
        "temperature_K": 300.0,
        "area_um2": 8030.0,
    },
    "materials": {"well": "GaAs", "barrier": "AlAs"},
    "model": {"tunneling": "bardeen"},
    "contacts": {"doping_cm3": 1.22e18},
    "circuit": {"series_resistance_ohm": 112.0, "parallel_capacitance_pF": 2.77},
    "sweep": {"stop_V": 0.84, "step_V": 0.002, "method": "quasi-static"},
}


def test_teeth_that_the_steps_alias_are_not_counted():
    coarse, fine = (slsim.iv_sweep(UNEVEN, {"sweep.step_V": step}) for step in (0.013, 0.001))
    assert [(each["teeth"], each["spacing_V"]) for each in coarse.summary["plateaus"]] == [(None, None)]
    assert "not resolved" in format_summary("", coarse.summary)
    (plateau,) = fine.summary["plateaus"]
    assert plateau["teeth"] == find_peaks(fine["current_density"])[0].size - 1 == 12
    assert plateau["spacing_V"] == pytest.approx(0.0229, rel=0.02)


def test_the_first_peak_is_found_where_the_contacts_bend_the_profile():
    result = slsim.iv_sweep(WARM)
    peak_V = result["voltage"][find_peaks(result["current_density"])[0][0]]
    (plateau,) = result.summary["plateaus"]
    assert result.summary["first_peak_voltage_V"] == plateau["from_V"] == peak_V == pytest.approx(0.028)
    assert plateau["teeth"] == 0


def test_teeth_are_not_counted_from_a_peak_that_has_only_two_steps():
    coarse, fine = (sweep("loops", sweep__step_V=step).summary["plateaus"][0] for step in (0.02, 0.005))
    assert (coarse["from_V"], coarse["teeth"], fine["teeth"]) == (None, None, 6)
    assert coarse["spacing_V"] == pytest.approx(fine["spacing_V"], rel=0.05)


@pytest.mark.parametrize(
    ("sign", "changes"),
    [
        (1, {}),
        (-1, {"disorder": {"doping_percent": 5.0, "well_width_nm": 0.05, "seed": 3}}),
        (1, {"superlattice__area_um2": 1e4, "circuit__series_resistance_ohm": 100.0}),
    ],
    ids=["plain", "uneven and reversed", "behind a resistor"],
)
def test_each_figure_is_right_or_null_and_fine_steps_give_them_all(sign, changes):
    def run(teeth):
        way = {"method": "quasi-static", "stop_V": sign * 1.5, "step_V": sign * teeth * 0.137}
        return sweep("9-4", superlattice__wells=12, **{f"sweep__{key}": way[key] for key in way}, **changes)

    fine = run(0.005)
    up, down = np.split(sign * fine["current_density"], 2)
    voltage, gaps, (peak, *teeth) = fine["voltage"][: up.size], up - down[::-1], find_peaks(up)[0]
    true = {
        "first_peak_voltage_V": voltage[peak],
        "first_peak_current_A_cm2": sign * up[peak],
        "widest_hysteresis_A_cm2": gaps.max(),
        "from_V": voltage[peak],
        "to_V": sign * 1.5,
        "spacing_V": np.median(np.abs(np.diff(voltage[teeth]))),
        "current_A_cm2": sign * up[peak:].mean(),
        "hysteresis_A_cm2": gaps[peak:].mean(),
    }
    for step in (0.02, 0.17, 0.33, 0.48, 0.62, 0.8, 0.97, 1.2, 1.5):
        summary = run(step).summary
        (plateau,) = summary.get("plateaus", [{}])
        stated = {key: value for key, value in (summary | plateau).items() if key in true and value is not None}
        assert stated == pytest.approx({key: true[key] for key in stated}, rel=0.15), step
        assert plateau.get("teeth") in (len(teeth), None), step
        if step == 0.02:
            assert (stated.keys(), plateau["teeth"]) == (true.keys(), len(teeth))


def swept(wells, well_nm, barrier_nm, doping_cm2, broadening_meV, temperature_K, barrier, contacts_cm3, **steps):
    names = "wells", "well_width_nm", "barrier_width_nm", "doping_cm2", "broadening_meV", "temperature_K"
    numbers = wells, well_nm, barrier_nm, doping_cm2, broadening_meV, temperature_K
    config = {
        "superlattice": dict(zip(names, numbers, strict=True)),
        "materials": {"well": "GaAs", "barrier": barrier},
        "model": {"tunneling": "bardeen"},
        "contacts": {"doping_cm3": contacts_cm3},
        "sweep": {"method": "quasi-static"} | steps,
    }
    return slsim.iv_sweep(config)


def test_a_ripple_at_which_no_barrier_crosses_is_no_tooth():
    result = swept(15, 8.42, 3.96, 6.67e10, 2.0, 150.0, "AlAs", 2.82e18, stop_V=3.4, step_V=0.001, direction="up")
    second = result.summary["plateaus"][-1]
    current = result["current_density"][result["voltage"] >= second["from_V"]]
    assert find_peaks(current)[0].size > np.sum(current[1:] < current[:-1] / 2) - 1 == second["teeth"] > 1


def test_the_hysteresis_of_a_few_narrow_loops_needs_fine_steps():
    fine, *coarse = (
        swept(6, 12.94, 6.86, 1.34e11, 8.39, 300.0, "Al0.45Ga0.55As", 7.16e17, stop_V=0.65, step_V=step).summary
        for step in (0.001, 0.019, 0.023, 0.029)
    )
    true = pytest.approx(fine["plateaus"][0]["hysteresis_A_cm2"], rel=0.15)
    assert all(each["plateaus"][0]["hysteresis_A_cm2"] in (None, true) for each in coarse)
    assert fine["plateaus"][0]["hysteresis_A_cm2"] > 0


def test_a_small_tooth_that_the_rise_of_one_step_hides_is_missed_from_no_count():
    device = 4, 15.17, 2.94, 4.88e10, 9.13, 77.0, "Al0.3Ga0.7As", 2.17e18
    fine, *coarse = (swept(*device, stop_V=0.44, step_V=step, direction="up") for step in (0.0005, 0.011, 0.016, 0.024))
    true = fine.summary["plateaus"][-1]["teeth"]
    assert true > 1
    assert all(each.summary["plateaus"][-1]["teeth"] in (None, true) for each in coarse)
