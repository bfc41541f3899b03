"""A small valid config, and ways to vary it."""

import pytest

from slsim.config import parse_document, read_document, resolve
from slsim.errors import InputError

TEXT = """\
[superlattice]
wells = 40
well_width_nm = 9.0  # 90 Å; the mesa is 100 µm wide
barrier_width_nm = 4.0
doping_cm2 = 1.5e11
broadening_meV = 4.0

[contacts]
kind = "tunneling"
doping_cm3 = 2e18

[sweep]
stop_V = 6.0
step_V = 0.01

[transient]
voltage_V = -1.5
duration_ns = 600.0
"""


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def load(*overrides, text=TEXT, command="transient", changes=None):
    return resolve(parse_document(text, overrides), command, changes or {})


def refusal(*overrides, **options):
    with pytest.raises(InputError) as caught:
        load(*overrides, **options)
    return str(caught.value)


def load_config(path, command, overrides=()):
    return resolve(read_document(path, overrides), command)
