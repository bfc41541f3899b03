"""The width and doping of every layer: the nominal period, then `[layers]`, then `[disorder]`."""

import hashlib
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from slsim.config.schema import FIRST_LAYER, Config
from slsim.config.schema.keys import KEYS
from slsim.errors import InputError
from slsim.native.formula import Vector


class LayerValues(NamedTuple):
    """In the config's units, for wells 1…N and barriers 0…N."""

    well_width_nm: Vector
    barrier_width_nm: Vector
    doping_cm2: Vector


def has_own_layers(config: Config) -> bool:
    return config.layers is not None or config.disorder is not None


def layer_values(config: Config) -> LayerValues:
    """Raises InputError if the disorder makes a layer impossible."""
    given = LayerValues(*(np.array(config.layer_values(name)) for name in LayerValues._fields))
    if (disorder := config.disorder) is None:
        return given
    spreads = {
        "well_width_nm": disorder.well_width_nm,
        "barrier_width_nm": disorder.barrier_width_nm,
        "doping_percent": disorder.doping_percent / 100 * given.doping_cm2,
    }
    drawn = []
    for name, values, (key, spread) in zip(LayerValues._fields, given, spreads.items(), strict=True):
        numbers = range(FIRST_LAYER[name], config.superlattice.wells + 1)
        drawn.append(values + spread * np.array([deviation(disorder.seed, name, number) for number in numbers]))
        _refuse_impossible(name, drawn[-1], f"disorder.{key} with disorder.seed = {disorder.seed}")
    return LayerValues(*drawn)


def deviation(seed: int, name: str, number: int) -> float:
    """A standard normal number that depends on nothing but the seed, the key of [layers] and the layer's number.

    Stored results rely on it, so it must never change. That rules out NumPy's generators, whose streams may. The
    rounding hides the last digits, in which two systems' logarithms can differ.
    """
    digest = hashlib.sha256(f"{seed} {name} {number}".encode()).digest()
    uniform = (int.from_bytes(digest[:6], "big") + 0.5) / 2**48
    return round(NormalDist().inv_cdf(uniform), 8)


def _refuse_impossible(name: str, values: Vector, cause: str) -> None:
    low, high, _ = KEYS[f"superlattice.{name}"].bounds
    for index in np.flatnonzero((values < low) | (values > high))[:1]:
        layer = f"{'barrier' if FIRST_LAYER[name] == 0 else 'well'} {index + FIRST_LAYER[name]}"
        raise InputError(
            f"{cause} gives {layer} {name} = {values[index]:.4g}, which is not between {low:g} and {high:g}. "
            "Use a smaller standard deviation, or another seed."
        )
