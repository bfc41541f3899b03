"""The local-field model: the full tunneling current 𝒥(n_i, n_i+1, F_i) of Eq. (46), at any temperature."""

from slsim.models.full_current.law import full_current_tables, integral_law
from slsim.models.laws import ContactLaws, Transport
from slsim.models.potentials import filled_well
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_DEPLETED_COLLECTOR

EMITTER, COLLECTOR = integral_law(FROM_EMITTER, local=True), integral_law(TO_DEPLETED_COLLECTOR, local=True)

TRANSPORT = Transport(
    integral_law(BETWEEN_WELLS, local=True), ContactLaws(EMITTER, COLLECTOR), full_current_tables, filling=filled_well
)
