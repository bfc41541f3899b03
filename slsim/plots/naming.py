"""What a picture calls its results, and the unit that it gives their currents."""

from collections.abc import Sequence

import numpy as np

from slsim.config.explain.words import setting_in_words
from slsim.config.schema.keys import KEYS
from slsim.errors import InputError
from slsim.measured.curve import CM2_PER_UM2
from slsim.plots.label_units import in_ascii
from slsim.plots.view import AMPERES, CURRENT_UNITS, DENSITIES, DENSITY, View
from slsim.results.result import Result

_SPELLINGS = {in_ascii(unit): unit for unit in (*AMPERES, *DENSITIES)}
_MOST_KEYS, _LONGEST_LABEL = 2, 60
_SURVEYED = 100
_INCIDENTAL = (
    "sweep.start_V",
    "sweep.stop_V",
    "sweep.through_V",
    "sweep.step_V",
    "transient.duration_ns",
    "transient.samples",
)
"""These name a result only if nothing else differs."""


def labels_of(results: Sequence[tuple[str, Result]], given: Sequence[str] | None) -> list[str]:
    """Name each result by the keys in which the configs differ, or else as it is named."""
    if given and len(given) != len(results):
        raise InputError(f"there are {len(given)} labels for {len(results)} results. Give one for each.")
    keys, labels = settings_of(results)
    tells = 0 < len(keys) <= _MOST_KEYS and len(set(labels)) == len(labels) and max(map(len, labels)) <= _LONGEST_LABEL
    return list(map(str, given or (labels if tells else [name for name, _ in results])))


def settings_of(results: Sequence[tuple[str, Result]]) -> tuple[list[str], list[str]]:
    """Give the keys in which the configs differ, and each result's values of them in words."""
    values = {name: [key.value_in(result.config) for _, result in results] for name, key in KEYS.items()}
    differing = [name for name, own in values.items() if any(value != own[0] for value in own)]
    keys = [name for name in differing if name not in _INCIDENTAL] or differing
    return keys, [", ".join(setting_in_words(key, values[key][place]) for key in keys) for place in range(len(results))]


def current_unit(views: Sequence[View], wanted: str | None) -> str:
    """Choose amperes with a fitting prefix if each result has an area, unless a unit is `wanted`."""
    unit = _SPELLINGS.get(in_ascii(str(wanted)))
    if wanted and not unit:
        raise InputError(f"{wanted!r} is no unit of a current. Choose {CURRENT_UNITS}.")
    lacking = [
        view.label for view in views if not view.result.config.superlattice.area_um2 or "superlattice.area_um2" in view
    ]
    if lacking and unit in AMPERES:
        raise InputError(f"to draw {unit}, {lacking[0]} needs one value of superlattice.area_um2. Use A/cm2.")
    if unit or lacking:
        return unit or DENSITY
    size = max(map(_usual_amperes, views))
    return next((name for name, amperes in AMPERES.items() if size >= amperes), "pA") if size else "A"


def _usual_amperes(view: View) -> float:
    """Give a large current from a sample of the values, but not that of a spike."""
    for name in ("current_density", "current_mean", "drift_current", "characteristic_current", "first_peak_current"):
        if name in view:
            sizes = np.abs(view.read(name, *(slice(None, None, 1 + size // _SURVEYED) for size in view.shape(name))))
            if (sizes := sizes[np.isfinite(sizes)]).size:
                return float(np.quantile(sizes, 0.9)) * (view.result.config.superlattice.area_um2 or 0) * CM2_PER_UM2
    return 0.0
