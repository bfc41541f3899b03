"""Checks that the verdicts under a sine last: `python -m tests.locking`.

It scans frequency and amplitude, and runs every periodic point again for five times as long as it took to settle.
"""

import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

import slsim

CONFIG = Path(__file__).parents[1] / "configs" / "13.3-2.7.toml"
FREQUENCIES_MHZ = [31.0 + 4.3 * step for step in range(25)]
AMPLITUDES_V = [round(0.005 * 1.3**step, 4) for step in range(16)]
LIMIT_NS = 4000.0
MOST_UNKNOWN = 0.01


def examine(drive):
    """The motion, and for a periodic one whether the longer run has the same period."""
    frequency, amplitude = drive
    changes = {"transient.ac_frequency_MHz": frequency, "transient.ac_amplitude_V": amplitude, "transient.samples": 101}
    first = slsim.transient(CONFIG, changes | {"transient.duration_ns": LIMIT_NS, "transient.until": "settled"})
    if first.summary["motion"] != "periodic":
        return first.summary["motion"], True
    longer = slsim.transient(CONFIG, changes | {"transient.duration_ns": 5 * first["time"][-1]}).summary
    lasts = longer["motion"] == "periodic" and abs(longer["period_ns"] / first.summary["period_ns"] - 1) < 1e-3
    if not lasts:
        print(f"{frequency:g} MHz, {amplitude:g} V: {longer['motion']}, with the period {longer.get('period_ns')}")
    return "periodic", lasts


def main():
    drives = [(frequency, amplitude) for frequency in FREQUENCIES_MHZ for amplitude in AMPLITUDES_V]
    with Pool() as pool:
        motions, lasted = zip(*pool.imap_unordered(examine, drives), strict=True)
    counts = Counter(motions)
    print(f"{len(drives)} points:", ", ".join(f"{count} {motion}" for motion, count in counts.most_common()))
    print(f"{lasted.count(False)} of the periodic points changed in the longer run.")
    return 0 if all(lasted) and counts["unknown"] < MOST_UNKNOWN * len(drives) else 1


if __name__ == "__main__":
    sys.exit(main())
