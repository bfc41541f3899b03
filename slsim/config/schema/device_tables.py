"""The tables of the config that describe the device and its model. Every command uses them."""

from typing import Annotated

from pydantic import Field

from slsim.config import limits
from slsim.config.schema.kinds import CONTACT_KINDS, MODEL_KINDS, TUNNELING_KINDS
from slsim.config.schema.value_types import (
    BarrierWidth,
    ConfigTable,
    ContactDoping,
    Gap,
    HalfWidth,
    Level,
    Mass,
    PathText,
    Permittivity,
    Seed,
    SheetDoping,
    SomeLayers,
    WellWidth,
    one_of,
)


class Superlattice(ConfigTable):
    """The layers, their doping and their subbands."""

    wells: int = Field(ge=1, le=limits.WELLS, description="Number of wells N. There are N + 1 barriers.")
    well_width_nm: WellWidth = Field(description="Width of a well.")
    barrier_width_nm: BarrierWidth = Field(description="Width of a barrier.")
    doping_cm2: SheetDoping = Field(description="Sheet density of donors in one well.")
    broadening_meV: HalfWidth | tuple[HalfWidth, ...] = Field(
        description="Half-width γ of the levels: one number, or a list with one per subband."
    )
    temperature_K: float = Field(default=0.0, ge=0, le=1000, description="Temperature of electrons and lattice.")
    subbands: int | None = Field(
        default=None,
        ge=1,
        le=limits.SUBBANDS,
        description="Subbands in use. By default one for each listed level or half-width. Without a list, the lowest "
        "3 that are bound.",
    )
    levels_meV: tuple[Level, ...] | None = Field(
        default=None, description="Measured levels, increasing, from the well's bottom. They replace the computed ones."
    )
    area_um2: float | None = Field(
        default=None, ge=1e-4, le=1e10, description="Area of the device. With it, results also give amperes."
    )


class Materials(ConfigTable):
    """Names, numbers or both. A number given beside a name wins; the defaults are for a layer without a name."""

    well: str | None = Field(default=None, description="[Material](#material-names) of the wells and contacts.")
    barrier: str | None = Field(default=None, description="[Material](#material-names) of the barriers.")
    well_mass: Mass | None = Field(default=None, description="Effective mass in a well, in electron masses.")
    barrier_mass: Mass | None = Field(default=None, description="Effective mass in a barrier, in electron masses.")
    barrier_height_eV: float | None = Field(default=None, ge=0.005, le=10, description="Conduction band offset.")
    well_permittivity: Permittivity | None = Field(default=None, description="Relative permittivity of a well.")
    barrier_permittivity: Permittivity | None = Field(default=None, description="Relative permittivity of a barrier.")
    well_gap_eV: Gap | None = Field(default=None, description="Band gap of a well, for two-band tunneling.")
    barrier_gap_eV: Gap | None = Field(
        default=None, description="Band gap of a barrier, for two-band tunneling. It must exceed the barrier's height."
    )


class Contacts(ConfigTable):
    """How electrons enter and leave."""

    kind: Annotated[str, one_of(CONTACT_KINDS)] = Field(
        default="tunneling", description="The boundary condition. The microscopic model has tunneling contacts only."
    )
    doping_cm3: ContactDoping = Field(default=2e18, description="Donor density of both tunneling contacts.")
    emitter_doping_cm3: ContactDoping | None = Field(default=None, description="Replaces `doping_cm3` in the emitter.")
    collector_doping_cm3: ContactDoping | None = Field(
        default=None, description="Replaces `doping_cm3` in the collector."
    )
    conductivity_S_m: float | None = Field(
        default=None, gt=0, le=1e9, description="Required for ohmic contacts: σ in the emitter's current σF."
    )
    excess: float | None = Field(
        default=None,
        gt=-1,
        le=1e4,
        description="Required for fixed-density contacts: the first well holds 1 + `excess` times its doping.",
    )


class Model(ConfigTable):
    """The equations of transport."""

    kind: Annotated[str, one_of(MODEL_KINDS)] = Field(
        default="drift-diffusion", description="The form of the current through a barrier."
    )
    tunneling: Annotated[str, one_of(TUNNELING_KINDS)] = Field(
        default="published",
        description="The form of the coupling between wells. With equal masses the first two are the same. "
        "The third needs the gap of each layer, from its name or as a number.",
    )
    coefficients: PathText | None = Field(
        default=None,
        description="A table of your own v(F) and D(F) for drift-diffusion or drift, with columns named as "
        "`slsim export` names them.",
    )


class Layers(ConfigTable):
    """Layers that [depart from the nominal period](#unequal-layers). Wells count from 1, and barriers from 0."""

    well_width_nm: tuple[WellWidth, ...] | SomeLayers[WellWidth] | None = Field(
        default=None, description="Widths of the N wells."
    )
    barrier_width_nm: tuple[BarrierWidth, ...] | SomeLayers[BarrierWidth] | None = Field(
        default=None, description="Widths of the N + 1 barriers."
    )
    doping_cm2: tuple[SheetDoping, ...] | SomeLayers[SheetDoping] | None = Field(
        default=None, description="Sheet densities of donors in the N wells."
    )


class Disorder(ConfigTable):
    """Random Gaussian deviations of each layer, on top of `[layers]`."""

    well_width_nm: float = Field(default=0.0, ge=0, le=100, description="Standard deviation of a well's width.")
    barrier_width_nm: float = Field(default=0.0, ge=0, le=100, description="Standard deviation of a barrier's width.")
    doping_percent: float = Field(default=0.0, ge=0, le=1000, description="Standard deviation of a well's doping.")
    seed: Seed = Field(default=1, description="The same seed gives the same layers.")


class Radiation(ConfigTable):
    """A terahertz field, under which electrons [tunnel with the help of photons](radiation.md)."""

    frequency_THz: float = Field(ge=1e-3, le=300, description="Its frequency.")
    field_kV_cm: float = Field(
        ge=0, le=1e3, description="Its amplitude within the lattice, along the growth direction."
    )
