"""Sweeps through the command line, and seeded sawtooth devices."""

import numpy as np

import slsim
from tests.design_space import log_uniform
from tests.solvers.solver_tools import layered

LINEAR = "model.kind=drift-diffusion"
LANDING = layered(17, 13.8, 9.88, 6.7e10, 3.36, 0.0, barrier_material="Al0.3Ga0.7As") | {
    "model": {"kind": "drift", "tunneling": "two-band"},
    "contacts": {"kind": "ohmic", "conductivity_S_m": 0.00468},
    "sweep": {"stop_V": 0.26, "step_V": 0.0236, "direction": "up", "method": "quasi-static"},
}
"""Its first teeth end in a short oscillation, and that ends beside two stable branches."""

HARD_ONSET = layered(30, 13.3, 2.7, 4e10, 12.0, 0.0) | {"contacts": {"doping_cm3": 2e16}}
"""It oscillates from a fold of cycles at 0.588 V, just before a subcritical Hopf point, to a supercritical one."""


def run(cli, example, *settings, command="iv-sweep"):
    cli(command, f"{example}.toml", "-o", "out.h5", "--force", *(f"--set={each}" for each in settings))
    return slsim.load_result("out.h5")


def sawtooth_device(seed, most_wells=10):
    """A doped lattice with static domains, swept into its second plateau and back. Gives its tables."""
    rng = np.random.default_rng([seed, 2])
    wells, width = int(rng.integers(4, most_wells + 1)), rng.uniform(8, 11)
    tables = {
        "superlattice": {
            "wells": wells,
            "well_width_nm": width,
            "barrier_width_nm": rng.uniform(3.5, 4.5),
            "doping_cm2": log_uniform(rng, 1.4e11, 4e11),
            "broadening_meV": rng.uniform(3, 5),
            "temperature_K": float(rng.choice((0, 5, 40))),
            "area_um2": 1e4,
        },
        "materials": {"well": "GaAs", "barrier": "AlAs"},
        "model": {
            "kind": ("drift-diffusion", "microscopic", "local-field", "drift", "narrow-line")[seed % 5],
            "tunneling": "two-band",
        },
        "sweep": {"stop_V": round(float(rng.choice((-1, 1)) * wells * 0.16 * (9 / width) ** 2), 1)},
    }
    if tables["model"]["kind"] != "microscopic" and rng.random() < 0.5:
        ohmic = {"kind": "ohmic", "conductivity_S_m": log_uniform(rng, 0.1, 1)}
        tables["contacts"] = ohmic if rng.random() < 0.7 else {"kind": "fixed-density", "excess": 0.2}
    if rng.random() < 0.4:
        tables["disorder"] = {"doping_percent": 4, "barrier_width_nm": 0.03, "seed": seed}
    if rng.random() < 0.4:
        circuit = {"series_resistance_ohm": log_uniform(rng, 10, 300), "parallel_capacitance_pF": rng.uniform(0, 20)}
        tables["circuit"] = circuit
    return tables


def swept(tables, step_V, **keys):
    step = float(np.copysign(step_V, tables["sweep"]["stop_V"]))
    return slsim.iv_sweep(tables, {"sweep.step_V": step} | {f"sweep.{name}": value for name, value in keys.items()})


def read_at(fine, coarse, name="current_density"):
    """The values of one sweep at the voltages and directions of another."""
    places = [zip(each["direction"], each["voltage"].round(9), strict=True) for each in (fine, coarse)]
    known = dict(zip(places[0], fine[name], strict=True))
    return np.array([known[place] for place in places[1]])
