"""The datasets that describe a device's levels and layers."""

import numpy as np

from slsim.config import Config
from slsim.physics.build import build_device, nominal
from slsim.physics.device import levels_of
from slsim.physics.layers import has_own_layers, layer_values
from slsim.results.result import Variable


def layer_numbers(config: Config) -> dict[str, Variable]:
    wells = config.superlattice.wells
    return {
        "barrier": Variable(("barrier",), np.arange(wells + 1), "1", "barrier number"),
        "well": Variable(("well",), np.arange(1, wells + 1), "1", "well number"),
    }


def layer_variables(config: Config) -> dict[str, Variable]:
    """The levels of the nominal well and, with [layers] or [disorder], every layer as it was used."""
    device, levels = build_device(config), levels_of(build_device(nominal(config)))
    numbers = np.arange(1, max(device.subbands, levels.size) + 1)
    levels = np.append(levels, np.full(numbers.size - levels.size, np.nan))
    variables = {
        "subband": Variable(("subband",), numbers, "1", "subband number"),
        "subband_energy": Variable(("subband",), levels, "meV", "level above the bottom of the well"),
    }
    if not has_own_layers(config):
        return variables
    own_levels, values = np.full((device.wells, numbers.size), np.nan), layer_values(config)
    own_levels[numbers <= device.well_subbands[1:-1, None]] = np.concatenate(
        [levels_of(device, well) for well in range(1, device.wells + 1)]
    )
    return {
        **variables,
        **layer_numbers(config),
        "well_width": Variable(("well",), values.well_width_nm, "nm", "width of the well"),
        "doping": Variable(("well",), values.doping_cm2, "cm⁻²", "sheet density of donors"),
        "barrier_width": Variable(("barrier",), values.barrier_width_nm, "nm", "width of the barrier"),
        "well_subband_energy": Variable(("well", "subband"), own_levels, "meV", "level above the bottom of each well"),
    }
