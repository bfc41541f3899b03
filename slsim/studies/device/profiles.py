"""What is read off a model's states, in the user's units and with the laboratory's signs."""

import numpy as np

from slsim.models.full_current.law import stored_potentials
from slsim.models.model import DeviceModel
from slsim.models.setup import Setup
from slsim.native.formula import Real, Vector
from slsim.physics import contacts, junctions, units
from slsim.solvers.stepping.stepper import NEIGHBOUR_SLACK


def read_states(setup: Setup, model: DeviceModel, states: Vector, total_currents: Real) -> dict[str, Real]:
    """Give the currents and the profiles of one state, or of many as rows."""
    device, fields, current = model.device, model.fields(states), model.current_density(total_currents)
    densities = model.densities(fields)
    if (densities < 0).any():  # an empty well may miss zero by the error that a step allows its density
        allowed = NEIGHBOUR_SLACK * setup.config.solver.rtol * (model.dopings + device.doping)
        densities[(densities < 0) & (densities > -allowed)] = 0.0
    values = {"current_density": current, "current": current * setup.area_cm2}
    values |= {"field": fields / units.KV_PER_CM, "density": densities / units.PER_CM2}
    if not setup.transport.has_contact_drops:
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
