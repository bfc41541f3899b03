"""The paper's contacts: doped layers behind the outer barriers. Each model has its own laws for them."""

from slsim.config.schema import Config
from slsim.models.laws import Contact, Transport
from slsim.physics.uniform import contact_barriers

ZERO_BIAS = (
    "With tunneling contacts this model carries a current at 0 V, since its bias condition omits the drops in the "
    'contacts. That is the published model; model.kind = "microscopic" and ohmic contacts carry none.'
)


def _zero_bias_warning(config: Config, transport: Transport) -> str | None:
    return None if transport.has_contact_drops else ZERO_BIAS


CONTACT = Contact(
    lambda transport: transport.tunneling_contacts, barriers=contact_barriers, zero_bias_warning=_zero_bias_warning
)
