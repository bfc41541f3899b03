"""Band parameters of the wells and barriers, from material names, numbers or both.

Gaps, offsets, their bowing and the binaries' masses are those of Vurgaftman, Meyer and Ram-Mohan, J. Appl. Phys. 89,
5815 (2001), as listed in openbandparams 1.0. Static permittivities are as listed in ErwinJr2 2.2.9.

An alloy's mass is interpolated between those of the binaries, linearly for AlGaAs. That is slsim's own choice:
openbandparams computes it from Kane's parameters, and has 0.1010 for Al0.45Ga0.55As where slsim has 0.1044.
"""

from dataclasses import dataclass
from typing import NamedTuple

from slsim.config.schema import DEFAULT_BAND_NUMBERS, Config
from slsim.config.schema.alloys import Alloy, parse_alloy
from slsim.config.schema.device_tables import Materials
from slsim.config.schema.kinds import GAPS, TUNNELING_KINDS
from slsim.errors import InputError


@dataclass(frozen=True)
class BandParameters:
    """Masses are in electron masses, permittivities are relative, and energies count from the well's bottom."""

    well_mass: float
    barrier_mass: float
    barrier_height_eV: float
    well_permittivity: float
    barrier_permittivity: float
    barrier_x_valley_eV: float | None = None
    well_gap_eV: float | None = None
    barrier_gap_eV: float | None = None
    """The gaps are None for parabolic bands."""


class _Gap(NamedTuple):
    at_zero_eV: float
    alpha_meV_K: float
    beta_K: float

    def at(self, temperature_K: float) -> float:
        """Varshni's law: gap − αT²/(T + β)."""
        return self.at_zero_eV - 1e-3 * self.alpha_meV_K * temperature_K**2 / (temperature_K + self.beta_K)


class _Bands(NamedTuple):
    gamma_gap_eV: float
    x_gap_eV: float
    valence_offset_eV: float
    mass: float
    permittivity: float

    @property
    def conduction_edge_eV(self) -> float:
        return self.valence_offset_eV + self.gamma_gap_eV


# By the arsenide's metal: Γ gap, X gap, valence band offset, Γ mass, permittivity.
_BINARIES = {
    "Ga": (_Gap(1.519, 0.5405, 204), _Gap(1.981, 0.460, 204), -0.80, 0.067, 12.9),
    "Al": (_Gap(3.099, 0.885, 530), _Gap(2.24, 0.70, 530), -1.33, 0.15, 10.06),
    "In": (_Gap(0.417, 0.276, 93), _Gap(1.433, 0.276, 93), -0.59, 0.026, 14.3),
}


def _binary(metal: str, temperature_K: float) -> _Bands:
    gamma_gap, x_gap, offset, mass, permittivity = _BINARIES[metal]
    return _Bands(gamma_gap.at(temperature_K), x_gap.at(temperature_K), offset, mass, permittivity)


def _bowing(alloy: Alloy) -> _Bands:
    return {
        ("Al", "Ga"): _Bands(-0.127 + 1.310 * alloy.fraction, 0.055, 0, 0, 0),
        ("In", "Ga"): _Bands(0.477, 1.4, -0.38, 0.0091, 0),
        ("In", "Al"): _Bands(0.70, 0, -0.64, 0.049, 0),
    }[alloy.first, alloy.second]


def _bands(name: str, temperature_K: float) -> _Bands:
    """Each parameter is x A + (1 − x) B − x (1 − x) C, with the bowing C."""
    alloy = parse_alloy(name)
    x = alloy.fraction
    columns = zip(
        _binary(alloy.first, temperature_K), _binary(alloy.second, temperature_K), _bowing(alloy), strict=True
    )
    return _Bands(*(x * first + (1 - x) * second - x * (1 - x) * bowing for first, second, bowing in columns))


def uses_gaps(config: Config) -> bool:
    return GAPS[0] in TUNNELING_KINDS[config.model.tunneling].needs


def band_parameters(materials: Materials, temperature_K: float, with_gaps: bool = False) -> BandParameters:
    """A number given beside a name wins. The X valley keeps its distance from the barrier's Γ edge.

    `with_gaps` is for the two-band model, in which a named material's mass follows its gap, as G(T)/G(0).
    """
    names = {"well": materials.well, "barrier": materials.barrier}
    named = {layer: _bands(name, temperature_K) for layer, name in names.items() if name}
    numbers = dict(DEFAULT_BAND_NUMBERS)
    for layer, bands in named.items():
        numbers |= {f"{layer}_mass": bands.mass, f"{layer}_permittivity": bands.permittivity}
        if with_gaps:
            numbers[f"{layer}_gap_eV"] = bands.gamma_gap_eV
            numbers[f"{layer}_mass"] *= bands.gamma_gap_eV / _bands(str(names[layer]), 0.0).gamma_gap_eV
    if len(named) == 2:
        numbers["barrier_height_eV"] = named["barrier"].conduction_edge_eV - named["well"].conduction_edge_eV
    gaps = ("well_gap_eV", "barrier_gap_eV") if with_gaps else ()
    numbers |= materials.model_dump(include={*DEFAULT_BAND_NUMBERS, *gaps}, exclude_none=True)
    if barrier := named.get("barrier"):
        numbers["barrier_x_valley_eV"] = numbers["barrier_height_eV"] + barrier.x_gap_eV - barrier.gamma_gap_eV
    if with_gaps and numbers["barrier_gap_eV"] <= numbers["barrier_height_eV"]:
        raise InputError(
            f"materials.barrier_gap_eV: the barrier's gap of {numbers['barrier_gap_eV']:g} eV must exceed its height "
            f"of {numbers['barrier_height_eV']:g} eV. Give a larger gap, or a smaller barrier_height_eV."
        )
    return BandParameters(**numbers)
