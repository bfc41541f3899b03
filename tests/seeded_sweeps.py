"""Seeded sweeps of realistic samples, for comparing relaxed ones with quasi-static ones."""

import numpy as np

import slsim
from tests.design_space import MODELS, log_uniform


def draw(seed):
    """Gives the tables of a sweep into the first plateau or over it, in 10 to 400 steps."""
    rng = np.random.default_rng([seed, 26])
    wells, width, barrier = int(rng.integers(4, 31)), rng.uniform(8, 14), str(rng.choice(["AlAs", "Al0.3Ga0.7As"]))
    kind = str(rng.choice(MODELS, p=[0.5, 0.26, 0.08, 0.08, 0.08]))
    wells = wells if kind.startswith("drift") else 4 + wells % 11
    tables = {
        "superlattice": {
            "wells": wells,
            "well_width_nm": width,
            "barrier_width_nm": rng.uniform(2.2, 4.5) if barrier == "AlAs" else rng.uniform(5, 10),
            "doping_cm2": log_uniform(rng, 3e10, 3e11),
            "broadening_meV": rng.uniform(2, 6),
            "temperature_K": float(rng.choice([0, 5, 40, 77])),
            "area_um2": 1e3,
        },
        "materials": {"well": "GaAs", "barrier": barrier},
        "model": {"kind": kind, "tunneling": "two-band"},
        "contacts": {"doping_cm3": log_uniform(rng, 3e16, 2e18)},
    }
    drift = slsim.coeffs(tables, {"coeffs.start_kV_cm": 0, "coeffs.stop_kV_cm": 15, "coeffs.points": 40})
    current, field = (float(drift[name][drift["drift_current"].argmax()]) for name in ("drift_current", "field"))
    if kind != "microscopic" and rng.random() < 0.45:
        if rng.random() < 0.75:
            tables["contacts"] = {"kind": "ohmic", "conductivity_S_m": log_uniform(rng, 0.1, 5) * current / field / 10}
        else:
            tables["contacts"] = {"kind": "fixed-density", "excess": rng.uniform(0, 0.5)}
    stop = float(rng.choice([-1, 1, 1])) * wells * 0.12 * (9 / width) ** 1.5 * rng.uniform(0.3, 1.1)
    if rng.random() < 0.3:
        tables["disorder"] = {
            "doping_percent": rng.uniform(1, 8),
            "barrier_width_nm": log_uniform(rng, 0.005, 0.06),
            "well_width_nm": log_uniform(rng, 0.01, 0.15),
            "seed": seed,
        }
    if rng.random() < 0.35:
        tables["circuit"] = {"series_resistance_ohm": log_uniform(rng, 1e-3, 0.3) * abs(stop) / (current * 1e-5)}
        if rng.random() < 0.6:
            tables["circuit"]["parallel_capacitance_pF"] = log_uniform(rng, 0.1, 30) * 110 / (wells * 14)
    step = stop / int(log_uniform(rng, 10, 400))
    return tables | {"sweep": {"stop_V": stop, "step_V": step, "direction": str(rng.choice(["up", "both"]))}}


def differ(first, second):
    """Whether the currents of two sweeps are more than 1 % apart anywhere."""
    size = np.abs(first["current_density"])
    return bool((np.abs(first["current_density"] - second["current_density"]) > 0.01 * size + 1e-4 * size.max()).any())


def step_warnings(result):
    return [each for each in result.warnings if each.startswith("The step from")]


def phase_warnings(result):
    return [each for each in result.warnings if "depends on its phase" in each]
