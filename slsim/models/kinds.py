"""Finds the model and the contact that a config names. Each stands in the file of its name, with _ for -."""

from functools import cache
from importlib import import_module

import numpy as np

from slsim.config.schema import Config
from slsim.models.laws import Contact, ContactLaws, Transport
from slsim.native.formula import Vector


def transport_of(config: Config) -> Transport:
    return _kinds(config)[0]


def contact_of(config: Config) -> Contact:
    return _kinds(config)[1]


def _kinds(config: Config) -> tuple[Transport, Contact]:
    transport = import_module(f"slsim.models.transport.{config.model.kind.replace('-', '_')}").TRANSPORT
    contact = import_module(f"slsim.models.contacts.{config.contacts.kind.replace('-', '_')}").CONTACT
    if config.model.coefficients:
        from slsim.models.own_coefficients import with_own_coefficients  # it imports SciPy

        return with_own_coefficients(config, transport, contact)
    return transport, contact


def contact_numbers(config: Config) -> Vector:
    return np.array(contact_of(config).numbers(config), dtype=float)


@cache
def contact_laws(contact: Contact, transport: Transport) -> ContactLaws:
    """They are kept, since the compiler remembers every formula that is ever made."""
    return contact.laws(transport)
