"""The forms of the tunneling rate. Each is the `FORM` of the file that has its name in `config/schema/kinds.py`."""

from importlib import import_module

from slsim.config.schema.kinds import TUNNELING_KINDS
from slsim.physics.device import Device
from slsim.physics.form import Form

FORMS: dict[str, Form] = {name: import_module(f"{__name__}.{name.replace('-', '_')}").FORM for name in TUNNELING_KINDS}


def form_name(device: Device) -> str:
    return list(FORMS)[device.form]


def form_of(device: Device) -> Form:
    return FORMS[form_name(device)]
