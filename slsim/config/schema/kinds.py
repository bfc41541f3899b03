"""The kinds of model, contact and tunneling that a config may name, and the keys that go with each.

A new kind takes one line here. The checks, the messages and the manual's table follow from it.
"""

from typing import NamedTuple


class Kind(NamedTuple):
    """`uses` names the optional keys that act only with this kind, and `needs` those that it cannot do without.

    `contacts` lists the contacts that a model allows. If it is empty, the model allows all.
    """

    uses: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    contacts: tuple[str, ...] = ()


CONTACT_DOPINGS = ("contacts.doping_cm3", "contacts.emitter_doping_cm3", "contacts.collector_doping_cm3")
GAPS = ("materials.well_gap_eV", "materials.barrier_gap_eV")

MODEL_KINDS = {
    "microscopic": Kind(contacts=("tunneling",)),
    "local-field": Kind(),
    "narrow-line": Kind(),
    "drift-diffusion": Kind(uses=("model.coefficients",)),
    "drift": Kind(uses=("model.coefficients",)),
}
CONTACT_KINDS = {
    "tunneling": Kind(uses=CONTACT_DOPINGS),
    "ohmic": Kind(needs=("contacts.conductivity_S_m",)),
    "fixed-density": Kind(needs=("contacts.excess",)),
}
TUNNELING_KINDS = {"published": Kind(), "bardeen": Kind(), "two-band": Kind(needs=GAPS)}

KINDS_BY_KEY = {"model.kind": MODEL_KINDS, "contacts.kind": CONTACT_KINDS, "model.tunneling": TUNNELING_KINDS}


def kinds_with(switch: str, key: str) -> list[str]:
    """List the values of the key `switch` with which `key` acts."""
    return [name for name, kind in KINDS_BY_KEY[switch].items() if key in kind.uses + kind.needs]
