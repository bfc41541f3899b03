"""The datasets that describe a device's levels and layers."""

import numpy as np

from slsim.models.setup import Setup
from slsim.physics.device import levels_of
from slsim.physics.layers import has_own_layers, layer_values
from slsim.results.quantities import variables_of
from slsim.results.result import Variable
from slsim.studies.reported import LAYERS


def layer_variables(setup: Setup, numbered: bool = True) -> dict[str, Variable]:
    """Give the levels of the nominal well and, with [layers] or [disorder], every layer as it was used."""
    device, levels, has_own = setup.device, levels_of(setup.nominal.device), has_own_layers(setup.config)
    numbers = np.arange(1, max(device.subbands, levels.size) + 1)
    found = {"subband": numbers, "subband_energy": np.append(levels, np.full(numbers.size - levels.size, np.nan))}
    if numbered or has_own:
        found |= {"barrier": np.arange(device.wells + 1), "well": np.arange(1, device.wells + 1)}
    if has_own:
        own_levels, values = np.full((device.wells, numbers.size), np.nan), layer_values(setup.config)
        own_levels[numbers <= device.well_subbands[1:-1, None]] = np.concatenate(
            [levels_of(device, well) for well in range(1, device.wells + 1)]
        )
        found |= {"well_width": values.well_width_nm, "barrier_width": values.barrier_width_nm}
        found |= {"doping": values.doping_cm2, "well_subband_energy": own_levels}
    return variables_of(LAYERS, found)
