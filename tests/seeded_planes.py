"""Seeded planes of a key and the voltage, and whether plain continuations at values in between agree with them."""

from collections import Counter

import numpy as np

import slsim
from slsim.studies.boundaries.plane import Plane
from slsim.studies.boundaries.regions import Regions, border_steps
from slsim.studies.iv_sweep.stable_states import UNKNOWN, count_stable_states, stable_steps
from tests import seeded_orbits
from tests.studies.sweep.sweep_tools import sawtooth_device

FACTORS = {
    "superlattice.doping_cm2": 2.5,
    "superlattice.broadening_meV": 1.6,
    "superlattice.well_width_nm": 1.1,
    "superlattice.barrier_width_nm": 1.1,
    "superlattice.temperature_K": 0,
    "contacts.conductivity_S_m": 4,
    "contacts.doping_cm3": 3,
    "circuit.series_resistance_ohm": 0,
    "circuit.parallel_capacitance_pF": 10,
}
"""By which a key goes up and down from the device's own value. With 0, it goes from 0 to three times that value."""

DISTANCE = 3e-4
"""The most by which a bifurcation may lie off a curve, in a plane whose ranges have the length 1."""


def draw(seed):
    rng = np.random.default_rng([seed, 29])
    tables = sawtooth_device(seed // 2) if seed % 2 else seeded_orbits.draw(seed // 2)
    given = {f"{table}.{name}": value for table, content in tables.items() for name, value in content.items()}
    key = str(rng.choice([key for key in FACTORS if given.get(key)]))
    value, factor = given[key], FACTORS[key]
    ends = (
        {"start": value / factor, "stop": value * factor, "scale": "log"} if factor else {"start": 0, "stop": 3 * value}
    )
    return tables | {"boundaries": {"key": key, "stop_V": tables["sweep"]["stop_V"]} | ends}


def distance_from_curves(result, plane, kind, voltage, position):
    width = abs(plane.table.stop_V - plane.table.start_V)
    points = (result["voltage"] - voltage) / width + 1j * (plane.position(result["value"]) - position)
    steps = np.flatnonzero(border_steps(result) & (result["kind"][1:] == kind))
    first, chord = points[steps], points[steps + 1] - points[steps] + 1e-300
    return np.abs(first + np.clip((-first / chord).real, 0, 1) * chord).min(initial=np.inf)


def compare(result, position):
    """Counts the bifurcations of a continuation that lie on a curve or off, and its ranges that are shaded alike."""
    plane, counts = Plane(result.config), Counter()
    for number, leg in enumerate(plane.legs):
        curve = slsim.iv_sweep(plane.config_at(position, leg))
        edges, shades = Regions(plane, number, result).at(position)
        changes = curve["bifurcation_changes_stability"]
        for kind, voltage in zip(
            curve["bifurcation_kind"][changes], curve["bifurcation_voltage"][changes], strict=True
        ):
            counts["on" if distance_from_curves(result, plane, kind, voltage, position) < DISTANCE else "off"] += 1
        borders = np.isin(np.arange(curve["voltage"].size), curve["bifurcation_point"][changes])
        whole_to = abs(curve.summary.get("all_branches_to_V", curve.summary.get("all_branches_from_V", np.inf)))
        steps = stable_steps(curve["stable"], curve["segment"], borders)
        own_edges, own = count_stable_states(np.abs(curve["voltage"]), steps, -np.inf, whole_to)
        for low, high, count in zip(own_edges[:-1], own_edges[1:], own, strict=True):
            shade = shades[np.searchsorted(edges[1:-1], (low + high) / 2)]
            if high - low > 10 * DISTANCE * (leg.stop - leg.start) and count != UNKNOWN:
                counts[
                    "unshaded" if shade == UNKNOWN else ("fewer", "as many", "more")[1 + np.sign(shade - count)]
                ] += 1
    return counts


def examine(tables, positions=(0.13, 0.41, 0.87)):
    result = slsim.boundaries(tables)
    return result, sum((compare(result, each) for each in positions), Counter())
