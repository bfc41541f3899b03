"""From the config's description of the source to a `Drive`, in the equations' units."""

import math
from typing import NamedTuple

from slsim.config.schema.run_tables import Transient
from slsim.models.setup import Setup
from slsim.physics import units
from slsim.solvers.circuit.drive import Drive


class OuterCircuit(NamedTuple):
    """The series resistance and the capacitance across the device, for a J that is the current density over ε̄."""

    resistance: float
    capacitance: float

    def drive(self, voltage: float) -> Drive:
        """Give the drive by a source of this constant voltage."""
        return Drive((0.0,), (voltage,), resistance=self.resistance, capacitance=self.capacitance)


def circuit_of(setup: Setup) -> OuterCircuit:
    table, area, permittivity = setup.config.circuit, setup.area, setup.device.permittivity
    capacitance = table.parallel_capacitance_pF * units.PICOFARAD / (area * permittivity) if area else 0.0
    return OuterCircuit(table.series_resistance_ohm * units.OHM * area * permittivity, capacitance)


def transient_drive(setup: Setup, table: Transient) -> Drive:
    resistance, capacitance = circuit_of(setup)
    if table.current_A_cm2 is not None:
        current = table.current_A_cm2 * units.A_PER_CM2 / setup.device.permittivity
        return Drive((0.0,), (current,), fixed_current=True, capacitance=capacitance)
    corners = table.waveform_ns_V or ((0.0, table.voltage_V or 0.0),)
    frequency = (table.ac_frequency_MHz or 0.0) * units.MHZ if table.ac_amplitude_V else 0.0
    return Drive(
        times=tuple(time for time, _ in corners),
        values=tuple(voltage * units.VOLT for _, voltage in corners),
        amplitude=table.ac_amplitude_V * units.VOLT,
        angular_frequency=math.tau * frequency,
        phase=math.radians(table.ac_phase_deg),
        resistance=resistance,
        capacitance=capacitance,
    ).until(table.duration_ns)


def touches_zero(drive: Drive) -> bool:
    """Tell whether a voltage source may reach 0 V."""
    return not drive.fixed_current and min(drive.values) - drive.amplitude <= 0 <= max(drive.values) + drive.amplitude
