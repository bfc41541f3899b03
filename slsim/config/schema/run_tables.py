"""The tables of the config that say what to do with the device. Each command uses some of them."""

from typing import Annotated, Literal

from pydantic import Field

from slsim.config import limits
from slsim.config.schema.value_types import (
    ConfigTable,
    ElectricField,
    InitialPoint,
    LyapunovCount,
    Oscillator,
    PathText,
    Seed,
    Steps,
    Voltage,
)

SHORTEST_DURATION_NS = 1e-5


class Circuit(ConfigTable):
    """What lies between the source and the device."""

    series_resistance_ohm: float = Field(
        default=0.0, ge=0, le=1e30, description="A resistor in series. Needs `superlattice.area_um2`."
    )
    parallel_capacitance_pF: float = Field(
        default=0.0,
        ge=0,
        le=1e9,
        description="Across the device, behind the resistor. Needs the area too.",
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
    stop_V: Voltage | None = Field(
        default=None,
        description="The other end; required without `through_V`. Equal ends give one point.",
    )
    step_V: Voltage | None = Field(
        default=None,
        description="The step between voltages, with the sign of `stop_V` − `start_V`. "
        "Only a continuation and `through_V` can do without.",
    )
    direction: Literal["up", "down", "both"] = Field(
        default="both",
        description='`"up"` goes from start to stop, `"down"` the other way, and `"both"` there and back.',
    )
    through_V: tuple[Voltage, ...] | None = Field(
        default=None,
        description="Any path, such as `[0, 7, -7, 0]`, in place of `start_V`, `stop_V` and `direction`. It goes from "
        "each voltage to the next in steps of `step_V`, if that is given. A continuation covers its range.",
    )
    start_from: Literal["previous", "uniform"] = Field(
        default="previous",
        description="Where each point starts: at the one before, which gives hysteresis, or afresh from `initial`.",
    )
    method: Literal["relax", "quasi-static", "continuation"] = Field(
        default="relax",
        description="[Relax](commands.md#iv-sweep): jump to each voltage, and wait. Quasi-static: the limit of a slow "
        "sweep, whatever the step. Continuation: all stationary states.",
    )
    orbits: bool = Field(
        default=False,
        description="A continuation also [follows the oscillations](oscillations.md), stable and unstable, and names "
        "their bifurcations.",
    )
    probe_MHz: tuple[Annotated[float, Field(ge=0, le=1e7)], ...] | None = Field(
        default=None,
        description="Frequencies for the admittance and the impedance: a list, or a range such as "
        '`{ start = 1, stop = 1e4, points = 41, scale = "log" }`.',
    )
    initial: PathText | tuple[ElectricField, ...] = Field(
        default="uniform", description="The [field profile at the start](#starting-from-a-profile)."
    )
    initial_point: InitialPoint = -1
    max_steps_per_point: Steps = Field(default=400_000, description="Time steps after which a point is unsettled.")
    lyapunov: bool = Field(default=False, description="Also find the largest Lyapunov exponent.")
    lyapunov_count: LyapunovCount = 1
    oscillator: Oscillator = False

    @property
    def ends_V(self) -> tuple[float, float]:
        """The start and the stop, or the lowest and the highest voltage of a path."""
        return (min(self.through_V), max(self.through_V)) if self.through_V else (self.start_V, self.stop_V or 0.0)


class Measurement(ConfigTable):
    """The instrument that took a measured curve. It counts in a fit, and for curves drawn under a sweep's result."""

    current_offset_A: float = Field(
        default=0.0, ge=-1e3, le=1e3, description="What it reads at no current. A fit can vary it. Needs the area."
    )
    compliance_A: float | None = Field(
        default=None, gt=0, le=1e3, description="Readings of 99 % of this size or more are left out. Needs the area."
    )
    window_V: tuple[Annotated[float, Field(ge=0, le=1e5)], ...] | None = Field(
        default=None,
        description="`[low, high]`: only points whose voltage has a size in this range count. The sweep visits all.",
    )


class Transient(ConfigTable):
    """A run in time, under exactly one drive: `voltage_V`, `waveform_ns_V` or `current_A_cm2`."""

    voltage_V: Voltage | None = Field(default=None, description="A constant voltage.")
    duration_ns: float = Field(ge=SHORTEST_DURATION_NS, le=1e30, description="Length of the run.")
    samples: int = Field(
        default=3001, ge=2, le=limits.SAMPLES, description="Stored times, evenly spaced, both ends included."
    )
    until: Literal["end", "settled", "switched"] = Field(
        default="end",
        description='`"settled"` stops as soon as the state is known, and `"switched"` when the [domain wall has moved]'
        "(switching.md). `duration_ns` is then the limit.",
    )
    switch_field_kV_cm: ElectricField | None = Field(
        default=None, description="The field that a barrier must cross; by default the middle of the starting fields."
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
    oscillator: Oscillator = False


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


class Boundaries(ConfigTable):
    """The plane in which the [Hopf and fold curves](boundaries.md) are traced."""

    key: str = Field(
        description='A key of the device or the circuit that takes a real number, such as `"superlattice.doping_cm2"`.'
    )
    start: float = Field(ge=-1e30, le=1e30, description="One end of that key's range, in its unit.")
    stop: float = Field(ge=-1e30, le=1e30, description="The other end.")
    scale: Literal["linear", "log"] = Field(default="linear", description="The scale of that range.")
    start_V: Voltage = Field(default=0.0, description="One end of the voltage's range.")
    stop_V: Voltage = Field(description="The other end.")
    continuations: int = Field(
        default=5, ge=2, le=1000, description="At how many evenly spread values of the key the curves are sought."
    )


class Solver(ConfigTable):
    """Accuracy and effort of the time integration."""

    rtol: float = Field(default=1e-6, ge=1e-12, le=1e-2, description="Relative error allowed in one time step.")
    max_steps: Steps = Field(default=1_000_000_000, description="Time steps after which a run fails.")
