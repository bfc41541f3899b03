"""Made-up measurements of seeded devices, and fits to them: `python -m tests.made_up [DEVICES]`.

Each is slsim's own sweep with noise added, so this tests the search and its errors, and not the physics.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

import slsim

KEYS = ("well_width_nm", "barrier_width_nm", "broadening_meV")
AREA_CM2 = 1e-4
NOISE = 0.01
WITHIN = 0.02
FALSE_WARNINGS = 0.01
CLAIMED = {1: 0.683, 2: 0.954}
"""The share of true values that should lie within so many stated errors."""


class Measurement(NamedTuple):
    """`start` is the config with each of KEYS 4 to 22 % off, and `data` are volts and amperes."""

    truth: dict
    start: dict
    data: tuple


def measure(seed, wells=12, steps=75):
    """Sweep over the first plateau and back. With an odd seed, the noise also has a part that ignores the current."""
    rng = np.random.default_rng(seed)
    truth = dict(zip(KEYS, rng.uniform([8.0, 3.4, 3.0], [10.5, 4.6, 7.0]).tolist(), strict=True))
    fixed = {"wells": wells, "doping_cm2": rng.uniform(1.2e11, 2.2e11), "area_um2": AREA_CM2 * 1e8}
    stop_V = round(0.14 * wells * (9 / truth["well_width_nm"]) ** 2, 2)
    sweep = slsim.iv_sweep({"superlattice": fixed | truth, "sweep": {"stop_V": stop_V, "step_V": stop_V / steps}})
    current = sweep["current"]
    sizes = np.hypot(current, np.median(current) * (seed % 2))
    off = 1 + rng.uniform(0.04, 0.22, len(KEYS)) * rng.choice([-1, 1], len(KEYS))
    start = {key: truth[key] * factor for key, factor in zip(KEYS, off.tolist(), strict=True)}
    data = sweep["voltage"], current + NOISE * sizes * rng.standard_normal(current.size)
    return Measurement(truth, {"superlattice": fixed | start}, data)


def deviations(measurement, result):
    """For each key, how far the value is from the truth: relative to the truth, and in stated errors."""
    found = [result.summary["parameters"][f"superlattice.{key}"] for key in KEYS]
    value, error = np.array([(each["value"], each["error"]) for each in found]).T
    truth = np.array([measurement.truth[key] for key in KEYS])
    return value / truth - 1, (value - truth) / error


def main(devices=20):
    relative, in_errors, seconds, warned = [], [], [], 0
    for seed in range(devices):
        measurement, started = measure(seed), time.monotonic()
        result = slsim.fit(measurement.start, measurement.data, [f"superlattice.{key}" for key in KEYS])
        seconds.append(time.monotonic() - started)
        for collected, found in zip((relative, in_errors), deviations(measurement, result), strict=True):
            collected.append(found)
        warned += result.warnings != slsim.iv_sweep(result.config).warnings
        shown = "  ".join(f"{off:+.3%} ({z:+.1f} σ)" for off, z in zip(relative[-1], in_errors[-1], strict=True))
        print(f"{seed:3}  {shown}  {result.statistics['sweeps']:5} sweeps  {seconds[-1]:4.0f} s", flush=True)
    worst = np.abs(relative).max(axis=0)
    print("Largest deviations:", ", ".join(f"{key} {each:.2%}" for key, each in zip(KEYS, worst, strict=True)))
    print(f"Time of a fit: median {np.median(seconds):.0f} s, longest {max(seconds):.0f} s")
    print(f"Fits with a warning of their own: {warned}")
    passed = worst.max() < WITHIN and warned <= binom.ppf(0.99, devices, FALSE_WARNINGS)
    for count, claimed in CLAIMED.items():
        covered = (np.abs(in_errors) < count).mean()
        # The three values of one device are correlated, so each device counts as a single draw.
        low, high = np.array(binom.interval(0.99, devices, claimed)) / devices
        print(f"Within {count} σ: {covered:.0%} of the values; {claimed:.0%} claimed, {low:.0%} to {high:.0%} allowed")
        passed &= low <= covered <= high
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
