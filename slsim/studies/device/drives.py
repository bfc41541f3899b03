"""From the config's description of the source to a `Drive`, in the equations' units."""

import math

from slsim.config.schema.run_tables import Transient
from slsim.models.setup import Setup
from slsim.physics import units
from slsim.solvers.circuit.drive import Drive


def resistance(setup: Setup) -> float:
    """Give the voltage across the series resistor per unit of J, which is the current density over ε̄."""
    return setup.config.circuit.series_resistance_ohm * units.OHM * setup.area * setup.device.permittivity


def constant_drive(voltage_V: float, resistance: float) -> Drive:
    return Drive((0.0,), (voltage_V * units.VOLT,), resistance=resistance)


def transient_drive(setup: Setup, table: Transient) -> Drive:
    if table.current_A_cm2 is not None:
        return Drive((0.0,), (table.current_A_cm2 * units.A_PER_CM2 / setup.device.permittivity,), fixed_current=True)
    corners = table.waveform_ns_V or ((0.0, table.voltage_V or 0.0),)
    frequency = (table.ac_frequency_MHz or 0.0) * units.MHZ if table.ac_amplitude_V else 0.0
    return Drive(
        times=tuple(time for time, _ in corners),
        values=tuple(voltage * units.VOLT for _, voltage in corners),
        amplitude=table.ac_amplitude_V * units.VOLT,
        angular_frequency=math.tau * frequency,
        phase=math.radians(table.ac_phase_deg),
        resistance=resistance(setup),
    ).until(table.duration_ns)


def touches_zero(drive: Drive) -> bool:
    """Tell whether a voltage source may reach 0 V."""
    return not drive.fixed_current and min(drive.values) - drive.amplitude <= 0 <= max(drive.values) + drive.amplitude
