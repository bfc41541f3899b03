"""The local-field model: the full tunneling current 𝒥(n_i, n_i+1, F_i) of Eq. (46), at any temperature."""

from functools import partial

from slsim.models.full_current.law import bulk_tables, contact_tables, in_batches, integral_law
from slsim.models.laws import ContactLaws, Transport
from slsim.physics.junctions import BETWEEN_WELLS, FROM_EMITTER, TO_DEPLETED_COLLECTOR

TRANSPORT = Transport(
    integral_law(BETWEEN_WELLS),
    ContactLaws(integral_law(FROM_EMITTER), integral_law(TO_DEPLETED_COLLECTOR), partial(contact_tables, local=True)),
    partial(bulk_tables, local=True),
    bulk_in_lanes=in_batches,
)
