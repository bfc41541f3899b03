"""The local-field model: the full tunneling current 𝒥(n_i, n_i+1, F_i) of Eq. (46), at any temperature."""

from functools import partial

from slsim.models.full_current.law import full_current, full_tables, in_batches, tunneling_contacts
from slsim.models.laws import Transport

TRANSPORT = Transport(
    full_current, tunneling_contacts(local=True), partial(full_tables, local=True), bulk_in_lanes=in_batches
)
