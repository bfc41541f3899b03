"""The config file's tables and keys, in the user's units. What spans several keys is checked in rules.py."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr

from slsim.config import limits
from slsim.config.kinds import CONTACT_KINDS, MODEL_KINDS, TUNNELING_KINDS
from slsim.config.value_types import (
    BarrierWidth,
    ContactDoping,
    ElectricField,
    Gap,
    HalfWidth,
    InitialPoint,
    Level,
    LyapunovCount,
    Mass,
    PathText,
    Permittivity,
    Seed,
    SheetDoping,
    SomeLayers,
    Steps,
    Voltage,
    WellWidth,
    one_of,
)

Command = Literal["coeffs", "iv-sweep", "transient"]

_DEVICE = ("superlattice", "materials", "contacts", "model", "layers", "disorder")
TABLES_OF: dict[Command, tuple[str, ...]] = {
    "coeffs": (*_DEVICE, "coeffs"),
    "iv-sweep": (*_DEVICE, "circuit", "sweep", "solver"),
    "transient": (*_DEVICE, "circuit", "transient", "noise", "solver"),
}

DEFAULT_BAND_NUMBERS = {
    "well_mass": 0.067,
    "barrier_mass": 0.067,
    "barrier_height_eV": 1.0,
    "well_permittivity": 12.9,
    "barrier_permittivity": 10.06,
}
SHORTEST_DURATION_NS = 1e-5
INITIAL_WORDS = ("uniform", "domains")
FIRST_LAYER = {"well_width_nm": 1, "barrier_width_nm": 0, "doping_cm2": 1}  # the last is always N


class ConfigTable(BaseModel):
    """A table of the config. It cannot be changed, and takes no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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


class Noise(ConfigTable):
    """Random fluctuations of the currents through the barriers, and of the source's voltage."""

    shot: bool = Field(default=False, description="Shot noise in every barrier. Needs `superlattice.area_um2`.")
    voltage_rms_V: float = Field(
        default=0.0, ge=0, le=1e5, description="Standard deviation of the Gaussian noise on the source's voltage."
    )
    bandwidth_MHz: float | None = Field(
        default=None, gt=0, le=1e7, description="Bandwidth of the source's noise; required with `voltage_rms_V`."
    )
    seed: Seed = Field(default=1, description="The same seed gives the same trace.")

    @property
    def is_on(self) -> bool:
        return self.shot or self.voltage_rms_V > 0


class Circuit(ConfigTable):
    """What lies between the source and the device."""

    series_resistance_ohm: float = Field(
        default=0.0, ge=0, le=1e30, description="A resistor in series. Needs `superlattice.area_um2`."
    )


class Coeffs(ConfigTable):
    """The fields at which the coefficients are stored."""

    start_kV_cm: ElectricField | None = Field(default=None, description="Lowest field; by default below zero.")
    stop_kV_cm: ElectricField | None = Field(
        default=None, description="Highest field; by default past the second resonance."
    )
    points: int = Field(default=901, ge=2, le=limits.COEFFS_POINTS, description="Number of evenly spaced fields.")


class Sweep(ConfigTable):
    """The voltages of a current-voltage curve."""

    start_V: Voltage = Field(default=0.0, description="One end of the range.")
    stop_V: Voltage = Field(description="The other end. Equal ends give one point, which a continuation refuses.")
    step_V: Voltage | None = Field(
        default=None, description="The step of a relaxed sweep, with the sign of `stop_V` − `start_V`. Required there."
    )
    direction: Literal["up", "down", "both"] = Field(
        default="both", description="Up is from start to stop, down from stop to start; both is one, then the other."
    )
    start_from: Literal["previous", "uniform"] = Field(
        default="previous",
        description="Where each point starts: at the one before, which gives hysteresis, or afresh from `initial`.",
    )
    method: Literal["relax", "continuation"] = Field(
        default="relax",
        description="Relax: hold each voltage until it has settled. Continuation: trace all stationary states.",
    )
    initial: PathText | tuple[ElectricField, ...] = Field(
        default="uniform", description="The [field profile at the start](#starting-from-a-profile)."
    )
    initial_point: InitialPoint = -1
    max_steps_per_point: Steps = Field(default=400_000, description="Time steps after which a point is unsettled.")
    lyapunov: bool = Field(default=False, description="Also find the largest Lyapunov exponent.")
    lyapunov_count: LyapunovCount = 1


class Transient(ConfigTable):
    """A run in time, under exactly one drive: `voltage_V`, `waveform_ns_V` or `current_A_cm2`."""

    voltage_V: Voltage | None = Field(default=None, description="A constant voltage.")
    duration_ns: float = Field(ge=SHORTEST_DURATION_NS, le=1e30, description="Length of the run.")
    samples: int = Field(
        default=3001, ge=2, le=limits.SAMPLES, description="Stored times, evenly spaced, both ends included."
    )
    until: Literal["end", "settled"] = Field(
        default="end", description='`"settled"` stops as soon as the state is known, with `duration_ns` as the limit.'
    )
    initial: PathText | tuple[ElectricField, ...] = Field(
        default="uniform", description="The [field profile at the start](#starting-from-a-profile)."
    )
    initial_point: InitialPoint = -1
    initial_wall: int | None = Field(
        default=None,
        ge=1,
        le=limits.WELLS,
        description='With `initial = "domains"`: the first barrier of the high field. By default the middle one.',
    )
    ac_amplitude_V: float = Field(
        default=0.0,
        ge=0,
        le=1e5,
        description="Amplitude A of a sine, A sin(2πft + φ), on top of the voltage or the waveform.",
    )
    ac_frequency_MHz: float | None = Field(default=None, gt=0, le=1e7, description="Its frequency f; required.")
    ac_phase_deg: float = Field(default=0.0, ge=-720, le=720, description="Its phase φ at time 0.")
    waveform_ns_V: tuple[tuple[Annotated[float, Field(ge=0, le=1e30)], Voltage], ...] | None = Field(
        default=None,
        description="Corners `[[time, voltage], ...]` of a piecewise-linear voltage, in order from time 0. "
        "A repeated time is a step, and the last value holds.",
    )
    current_A_cm2: float | None = Field(
        default=None, ge=-1e9, le=1e9, description="A fixed current density. It allows no sine and no series resistor."
    )
    lyapunov: bool = Field(
        default=False, description="Also find the largest Lyapunov exponent. Not with a waveform or noise."
    )
    lyapunov_count: LyapunovCount = 1


class Solver(ConfigTable):
    """Accuracy and effort of the time integration."""

    rtol: float = Field(default=1e-6, ge=1e-12, le=1e-2, description="Relative error allowed in one time step.")
    max_steps: Steps = Field(default=1_000_000_000, description="Time steps after which a run fails.")


@dataclass(frozen=True)
class Remarks:
    """What was noticed while a config was read. Configs that differ only in this are equal."""

    warnings: tuple[str, ...] = field(default=(), compare=False)


class Config(ConfigTable):
    """All that describes a run, as the tables and keys of docs/config.md."""

    superlattice: Superlattice
    materials: Materials = Materials()
    contacts: Contacts = Contacts()
    model: Model = Model()
    layers: Layers | None = None
    disorder: Disorder | None = None
    circuit: Circuit = Circuit()
    coeffs: Coeffs = Coeffs()
    sweep: Sweep | None = None
    transient: Transient | None = None
    noise: Noise | None = None
    solver: Solver = Solver()

    _remarks: Remarks = PrivateAttr(default_factory=Remarks)

    def layer_values(self, name: str) -> tuple[float, ...]:
        """Give the value of a key of [layers] for every well or barrier, before any disorder."""
        given = getattr(self.layers, name, None) or {}
        if isinstance(given, tuple):
            return given
        nominal = getattr(self.superlattice, name)
        return tuple(
            given.get(str(number), nominal) for number in range(FIRST_LAYER[name], self.superlattice.wells + 1)
        )
