"""Fixed-density contacts: n_1 = (1 + c) N_w,1 and J_N = n_N v(F_N)/l."""

from slsim.config.schema import Config
from slsim.models.laws import Contact, ContactLaws, Flux, Tables, Transport, local_flux
from slsim.native.formula import formula
from slsim.physics.device import Device
from slsim.physics.junctions import Fields


@formula
def _held_excess(device: Device, tables: Tables) -> float:
    return float(tables.contact[0] * device.dopings[1])


def _laws(transport: Transport) -> ContactLaws:
    bulk = transport.bulk

    @formula
    def collector(
        device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
    ) -> Flux:
        doping = device.dopings[barrier]
        drift, share = bulk(device, tables, barrier, doping, doping, fields, derive), left / doping
        return local_flux(share * drift.value, drift.value / doping, 0.0, share * drift.by_field)

    return ContactLaws(None, collector, held_excess=_held_excess)


def _zero_bias_warning(config: Config, transport: Transport) -> str | None:
    if not (config.contacts.excess and transport.diffuses):
        return None
    return (
        "With fixed-density contacts this model carries a current at 0 V, since the first well's density is held "
        "against diffusion. Ohmic contacts carry none."
    )


CONTACT = Contact(_laws, lambda config: [config.contacts.excess], zero_bias_warning=_zero_bias_warning)
