"""The device that a config describes, with the model and the contact that it names."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module

import numpy as np

from slsim.config.schema import Config
from slsim.errors import InputError
from slsim.models.laws import Contact, ContactLaws, Transport
from slsim.models.sidebands import under_radiation
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.physics import units
from slsim.physics.build import build_device, nominal
from slsim.physics.device import Device
from slsim.physics.uniform import UniformBarrier


@dataclass(frozen=True)
class Setup:
    """Those of one device and model are equal, whatever their configs do with it. `notify` hears of compiling."""

    config: Config = field(compare=False)
    device: Device
    transport: Transport
    contact: Contact
    notify: Notify | None = field(compare=False)

    @cached_property
    def nominal(self) -> "Setup":
        """The same with equal layers, those of [superlattice]."""
        if self.config.layers is None and self.config.disorder is None:
            return self
        config = nominal(self.config)
        return replace(self, config=config, device=build_device(config))

    @cached_property
    def dark(self) -> "Setup":
        """The same without radiation."""
        return (
            set_up(self.config.model_copy(update={"radiation": None}), self.notify) if self.config.radiation else self
        )

    @cached_property
    def mirrored(self) -> "Setup":
        """The same turned round, as negative bias sees it."""
        return replace(self, device=build_device(self.config, mirrored=True))

    @property
    def area(self) -> float:
        """The device's area in nm², or 0 if the config gives none."""
        return (self.config.superlattice.area_um2 or 0.0) * units.UM2

    @property
    def area_cm2(self) -> float:
        return self.area * units.PER_CM2

    @property
    def contact_laws(self) -> ContactLaws:
        return _contact_laws(self.contact, self.transport)

    @property
    def contact_numbers(self) -> Vector:
        return np.array(self.contact.numbers(self.config), dtype=float)


def set_up(config: Config, notify: Notify | None = None) -> Setup:
    """Build the device, and find the model and the contact. Each stands in the file of its name, with _ for -."""
    device = build_device(config)
    transport = import_module(f"slsim.models.transport.{config.model.kind.replace('-', '_')}").TRANSPORT
    contact = import_module(f"slsim.models.contacts.{config.contacts.kind.replace('-', '_')}").CONTACT
    if config.model.coefficients:
        from slsim.models.own_coefficients import with_own_coefficients  # it imports SciPy

        transport, contact = with_own_coefficients(config, transport, contact)
    if device.sideband_order:
        transport = under_radiation(transport)
        _check_sidebands(transport.uniform(device, 1))
    return Setup(config, device, transport, contact, notify)


def _check_sidebands(barrier: UniformBarrier) -> None:
    device, (low, high) = barrier.device, barrier.field_limits()
    if not low < 0 < high:
        reach = device.sideband_order * device.photon / device.periods[barrier.barrier] / units.KV_PER_CM
        raise InputError(
            f"[radiation] has sidebands of up to {device.sideband_order} photons, which shift the field by {reach:.4g} "
            f"kV/cm. Even without a bias, that {barrier.dark.outside}. Try {barrier.remedy}."
        )


@cache
def _contact_laws(contact: Contact, transport: Transport) -> ContactLaws:
    """They are kept, since the compiler remembers every formula that is ever made."""
    return contact.laws(transport)
