"""What the instrument has done to a curve: its offset, and the points that are clipped or outside a window."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from slsim.config import Config
from slsim.config.schema.run_tables import Measurement
from slsim.measured.curve import CM2_PER_UM2, MeasuredCurve

AT_COMPLIANCE = 0.99
"""An instrument that limits the current reads a little less or more than its setting."""

FLAT = 2e-4
"""Readings that differ by less than FLAT × their size are one value. Teeth and noise differ by more."""

FEWEST_CLIPPED = 3


def as_measured(curve: MeasuredCurve, config: Config) -> MeasuredCurve:
    """Apply the config's [measurement], and leave out what is plainly clipped. The curve's sentences say so."""
    table, sizes = config.measurement or Measurement(), np.abs(curve.voltage)
    area_cm2 = (curve.area_um2 or config.superlattice.area_um2 or np.inf) * CM2_PER_UM2
    low, high = table.window_V or (0.0, np.inf)
    clipped = np.abs(curve.current_density) >= AT_COMPLIANCE * (table.compliance_A or np.nan) / area_cm2
    outside, doubts = ((sizes < low) | (sizes > high)), curve.doubts
    flats = [_flat_top(curve.voltage, sign * curve.current_density) & ~clipped for sign in (1, -1)]
    clipped = clipped | flats[0] | flats[1]
    if noticed := [flat for flat in flats if (flat & ~outside).any()]:
        limits = " and ".join(curve.in_words(curve.current_density[flat].mean()) for flat in noticed)
        doubts += (
            f"{curve.name} is clipped at {limits}, as by a compliance limit: {np.sum(noticed)} points lie there, and "
            "are left out. Give the limit as measurement.compliance_A.",
        )
    counts = {"clipped": clipped & ~outside, "outside the window": outside}
    reading = curve.reading + "".join(
        f" Left out as {why}: {each.sum()}." for why, each in counts.items() if each.any()
    )
    if table.current_offset_A:
        reading += f" An offset of {table.current_offset_A:g} A is subtracted."
    return replace(
        curve,
        current_density=curve.current_density - table.current_offset_A / area_cm2,
        reading=reading,
        doubts=doubts,
        left_out=clipped | outside,
        offset_A=table.current_offset_A,
    )


def _flat_top(voltage: NDArray[np.float64], current: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Flag the points at the largest current, if they lie at several voltages and far closer than those below them.

    The second condition fails on a plateau, and for currents that are rounded to a few digits.
    """
    depths = 1 - current / max(current.max(), 1e-300)
    flat = depths < FLAT
    below = np.unique(current[~flat])
    if np.unique(voltage[flat]).size < FEWEST_CLIPPED or current.max() <= 0 or below.size < FEWEST_CLIPPED:
        return np.zeros_like(flat)
    # The tops of several teeth may round to one value, but the next values then come about as often.
    resolution = max(FLAT, float(np.diff(below[-20:]).min()) / current.max())
    crowd = np.count_nonzero(~flat & (depths < 10.5 * resolution))
    return flat & (np.unique(voltage[flat]).size >= FEWEST_CLIPPED + 2 * crowd)
