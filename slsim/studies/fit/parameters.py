"""The keys that a fit varies, and the box in which it looks for their values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slsim.commands import DEVICE_TABLES
from slsim.config import Config
from slsim.config.schema.keys import Key, find_key
from slsim.errors import InputError
from slsim.measured.curve import CM2_PER_UM2, MeasuredCurve
from slsim.native.formula import Vector
from slsim.physics.materials import band_parameters

Bounds = tuple[float, float]

_FITTED_TABLES = (*DEVICE_TABLES, "circuit", "measurement")
_NOT_FITTED = ("superlattice.subbands", "disorder.seed", "measurement.compliance_A", "measurement.window_V")

_NARROW, _WIDE, _UNKNOWN = 1.35, 2.5, 10.0
"""Default bounds lie these factors below and above the config's value. Growth fixes widths and materials to some tens
of percent. Doping and broadening are known less well, and the contacts and the circuit hardly at all."""


@dataclass(frozen=True)
class Parameter:
    """A varied key. The search sees it as a position from 0 at `low` to 1 at `high`, on a log scale if `low` > 0."""

    key: Key
    entry: int | None
    """For a key whose value is a list, which entry is varied, from 1."""
    start: float | None
    low: float
    high: float

    @property
    def name(self) -> str:
        return self.key.dotted if self.entry is None else f"{self.key.dotted}.{self.entry}"

    @property
    def is_whole(self) -> bool:
        return self.key.scalar is int

    @property
    def is_log(self) -> bool:
        return self.low > 0 and not self.is_whole

    def value(self, position: float) -> float:
        if self.is_log:
            return min(self.low * math.pow(self.high / self.low, position), self.high)
        value = self.low + float(position) * (self.high - self.low)
        return round(value) if self.is_whole else value

    def position(self, value: float | None) -> float:
        """Return the nearest position within the bounds; without a value, the middle."""
        if value is None:
            return 0.5
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def slope(self, position: float) -> float:
        """Return the derivative of the value by the position."""
        return self.value(position) * math.log(self.high / self.low) if self.is_log else self.high - self.low


def changes_at(parameters: Iterable[Parameter], positions: Vector, config: Config) -> dict[str, Any]:
    """Return the changes of the config, by dotted key, that put the parameters at these positions."""
    changes: dict[str, Any] = {}
    for parameter, position in zip(parameters, positions, strict=True):
        key, value = parameter.key, parameter.value(position)
        if parameter.entry is None:
            changes[key.dotted] = value
        else:
            changes.setdefault(key.dotted, list(key.value_in(config)))[parameter.entry - 1] = value
    return changes


def make_parameters(
    vary: Iterable[tuple[str, Bounds | None]], config: Config, curves: Sequence[MeasuredCurve]
) -> tuple[Parameter, ...]:
    """Check the keys and their bounds, and choose the bounds that are not given."""
    parameters = tuple(_parameter(name, bounds, config, curves[0]) for name, bounds in vary)
    names = [parameter.name for parameter in parameters]
    if not names:
        raise InputError("a fit needs a key to vary, such as superlattice.well_width_nm.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is varied twice. Keep one.")
    if (points := sum(curve.settings.max() + 1 for curve in curves)) < len(names) + 2:
        raise InputError(f"{points} different points are too few to fit {len(names)} keys and find their errors.")
    return parameters


def _parameter(name: str, bounds: Bounds | None, config: Config, curve: MeasuredCurve) -> Parameter:
    key, entry = _find(name)
    start = _start(key, config)
    if entry is not None:
        if not isinstance(start, tuple) or not 1 <= entry <= len(start):
            raise InputError(f"cannot vary {name}: the config gives no list of {key.dotted} with an entry {entry}.")
        start = start[entry - 1]
    elif isinstance(start, tuple) or not key.takes_scalar or key.takes_layers:
        raise InputError(f"cannot vary {name}, which is a list. Vary its entries, as in {key.dotted}.1.")
    lowest, highest, lowest_is_allowed = key.bounds
    if bounds is None:
        low, high = _default_bounds(key, start, config, curve)
        low, high = max(low, lowest if lowest_is_allowed else math.nextafter(lowest, highest)), min(high, highest)
    else:
        low, high = _checked(name, bounds)
        if not (lowest < low or (low == lowest and lowest_is_allowed)) or high > highest:
            raise InputError(f"the bounds {low:g}:{high:g} of {name} leave its range of {lowest:g} to {highest:g}.")
    if key.scalar is int:
        low, high = math.floor(low), math.ceil(high)
    return Parameter(key, entry, start, low, high)


def _find(name: str) -> tuple[Key, int | None]:
    key, entry = find_key(name), None
    stem, _, number = name.rpartition(".")
    if key is None and number.isdecimal():
        key, entry = find_key(stem), int(number)
    if key is None:
        from slsim.config.explain.names import explain_name

        raise InputError(f"cannot vary {name}: {explain_name(name, None)[0]}")
    if key.scalar not in (int, float) or key.table not in _FITTED_TABLES or key.dotted in _NOT_FITTED:
        raise InputError(
            f"cannot vary {name}: it is not a number that describes the device, its circuit or the offset."
        )
    return key, entry


def _start(key: Key, config: Config) -> Any:
    """Return the value in use, also where the config leaves it to a material's name or to another key."""
    if key.table == "radiation" and not config.radiation:
        raise InputError(f"cannot vary {key.dotted}: the config has no [radiation].")
    if (value := key.value_in(config)) is not None:
        return value
    if key.table == "materials":
        return getattr(band_parameters(config.materials, config.superlattice.temperature_K), key.name, None)
    if key.table == "layers" and not key.takes_layers:
        raise InputError(
            f"cannot vary {key.dotted}: the device has no such layer. Wells count from 1, barriers from 0."
        )
    return config.contacts.doping_cm3 if key.name.endswith("doping_cm3") else None


def _checked(name: str, bounds: Any) -> Bounds:
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"the bounds of {name} must be two numbers, the lower one first.")
    return low, high


def _default_bounds(key: Key, start: float | None, config: Config, curve: MeasuredCurve) -> Bounds:
    if key.table in ("circuit", "measurement") and config.superlattice.area_um2 is None:
        raise InputError(f"{key.dotted} needs superlattice.area_um2 in the config.")
    area_cm2 = (config.superlattice.area_um2 or math.nan) * CM2_PER_UM2
    if key.table == "measurement":
        usual = float(np.median(np.abs(curve.current_density[curve.used]))) * area_cm2
        return curve.offset_A - usual, curve.offset_A + usual
    if key.name == "series_resistance_ohm" and not start:
        # The resistor cannot take more than the whole voltage at the largest current.
        peak = np.abs(curve.current_density).argmax()
        amperes = curve.current_density[peak] * area_cm2
        if curve.voltage[peak]:
            return 0.0, float(abs(curve.voltage[peak] / amperes))
    if start is None or start <= 0:
        raise InputError(f"{key.dotted} has no positive value to take bounds from. Give them, as in {key.dotted}=0:10.")
    if key.table in ("contacts", "circuit") or key.name == "area_um2":
        factor = _UNKNOWN
    elif key.table in ("disorder", "radiation") or key.name.startswith(("doping", "broadening", "temperature")):
        factor = _WIDE
    else:
        factor = _NARROW
    return start / factor, start * factor
