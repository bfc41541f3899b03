"""What is read off a model's states, in the user's units and with the laboratory's signs."""

import numpy as np

from slsim.config import Config
from slsim.models.full_current.law import stored_potentials
from slsim.models.kinds import transport_of
from slsim.models.model import DeviceModel
from slsim.native.formula import Real, Vector
from slsim.physics import contacts, junctions, units
from slsim.physics.device import Device
from slsim.results.result import Variable
from slsim.runs.job import Column
from slsim.solvers.stepping.stepper import NEIGHBOUR_SLACK
from slsim.studies.device.layers import layer_numbers, layer_variables


class Readings:
    """The columns that every kind of run shares: the circuit's values and the profiles along the lattice."""

    def __init__(self, config: Config, device: Device) -> None:
        self._config, self._device, self._area_um2 = config, device, config.superlattice.area_um2
        self._behind_resistor = config.circuit.series_resistance_ohm > 0
        self._has_contact_drops = transport_of(config).has_contact_drops

    def columns(self, current: str) -> dict[str, Column]:
        """`current` says which current density is stored."""
        barriers, wells = (("barrier",), (self._device.wells + 1,)), (("well",), (self._device.wells,))
        columns = {
            "voltage": Column("V", "applied voltage"),
            "current_density": Column("A/cm²", current),
            "field": Column("kV/cm", "electric field", *barriers),
            "density": Column("cm⁻²", "electron sheet density", *wells),
        }
        if self._area_um2:
            columns["current"] = Column("A", f"{current}, times the area")
        if self._behind_resistor:
            columns["device_voltage"] = Column("V", "voltage across the device alone")
        if self._has_contact_drops:
            columns |= {
                "barrier_drop": Column("mV", "potential drop in the barrier", *barriers),
                "well_drop": Column("mV", "potential drop in the well", *wells),
                "chemical_potential": Column("meV", "chemical potential above the bottom of the well", *wells),
                "polarity": Column("1", "+1 if the emitter is at barrier 0, −1 if at barrier N", dtype="<i1"),
                "emitter_drop": Column("meV", "band bending in the emitter, Δ1"),
                "collector_drop": Column("meV", "band bending in the collector, Δc"),
                "emitter_screening_length": Column("nm", "screening length of the emitter, δ1"),
                "collector_depletion_length": Column("nm", "depleted length of the collector, δ2"),
                "collector_screening_length": Column("nm", "screening length of the collector, δ3"),
            }
        return columns

    def coordinates(self) -> dict[str, Variable]:
        return layer_variables(self._config) | layer_numbers(self._config)

    def current_density(self, total: Real) -> Real:
        """The current density in A/cm², from the equations' total current J/ε̄."""
        return total * self._device.permittivity / units.A_PER_CM2

    def currents(self, total: Real) -> dict[str, Real]:
        density = self.current_density(total)
        area_cm2 = (self._area_um2 or np.nan) * units.UM2 * units.PER_CM2
        return {"current_density": density, "current": density * area_cm2}

    def current_summary(self, name: str, total: float) -> dict[str, float]:
        currents = self.currents(total)
        summary = {f"{name}_A_cm2": float(currents["current_density"])}
        return summary | {f"{name}_A": float(currents["current"])} if self._area_um2 else summary

    def profiles(self, model: DeviceModel, states: Vector) -> dict[str, Real]:
        """The profiles of one state, or of many as rows."""
        device, fields = model.device, model.fields(states)
        densities = model.densities(fields)
        if (densities < 0).any():  # an empty well may miss zero by the error that a step allows its density
            allowed = NEIGHBOUR_SLACK * self._config.solver.rtol * (model.dopings + device.doping)
            densities[(densities < 0) & (densities > -allowed)] = 0.0
        values = {"field": fields / units.KV_PER_CM, "density": densities / units.PER_CM2}
        if not self._has_contact_drops:
            return values
        depleted, screened = contacts.collector_lengths(device, states[..., -1])
        order = np.s_[..., :: model.sign]  # the model's own layers are mirrored at negative bias
        return values | {
            "barrier_drop": device.barrier_drops[order] * fields,
            "well_drop": junctions.well_drop(device.well_drops[1:-1][order], fields[..., :-1], fields[..., 1:]),
            "chemical_potential": stored_potentials(device, model.equations.tables, densities[order])[order],
            "polarity": model.sign,
            "emitter_drop": contacts.emitter_drop(device, states[..., 0]),
            "collector_drop": contacts.collector_drop(device, states[..., -1])[0],
            "emitter_screening_length": device.emitter_screening,
            "collector_depletion_length": depleted,
            "collector_screening_length": screened,
        }
